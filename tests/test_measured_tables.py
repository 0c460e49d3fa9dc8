"""The manual's measured tables, and the benchmarks that write them."""

import ast
from pathlib import Path

import pytest

from benchmarks import manual
from benchmarks.manual import Table

ROOT = Path(__file__).parents[1]
PAGE = """Before.

<!-- measured trips: python -m benchmarks.trips -->
| Trip | Case | Δv |
| --- | --- | --- |
| up | A \\| B | 1 |
| down | Back | 2 |
<!-- end -->

| up | Another table | 1 |
"""


def declared():
    """Each `Table(...)` of the benchmarks. They are not imported, as some need other tools."""
    for path in sorted((ROOT / "benchmarks").rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "Table":
                name, *columns = map(ast.literal_eval, node.args)
                yield name, columns, path


def test_every_measured_table_has_one_benchmark_and_the_reverse():
    names = [match["name"] for _, match in manual.measured()]
    assert sorted(names) == sorted({name for name, _, _ in declared()})
    pages = "".join(page.read_text("utf-8") for page in manual.DOCS.rglob("*.md"))
    assert pages.count("\n<!-- measured ") == len(names), "a table's comments are malformed"


def test_each_table_has_its_benchmarks_columns_and_command():
    tables = {match["name"]: match for _, match in manual.measured()}
    for name, columns, path in declared():
        headings, *rows = map(manual.cells_of, tables[name]["lines"].splitlines())
        assert set(columns) <= set(headings), name
        assert {len(row) for row in rows} == {len(headings)}, name
        python, option, module, *_ = tables[name]["command"].split()
        assert (python, option) == ("python", "-m"), name
        assert ROOT.joinpath(*module.split(".")) in (path.with_suffix(""), path.parent), name


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(manual, "DOCS", tmp_path)
    (tmp_path / "page.md").write_text(PAGE, "utf-8")
    return tmp_path / "page.md"


def test_a_row_changes_only_its_own_measured_cells(page):
    Table("trips", "Trip", "Δv").write("up", 3)
    assert page.read_text("utf-8") == PAGE.replace("B | 1 |", "B | 3 |")


def test_a_new_row_is_appended(page):
    Table("trips", "Trip", "Case", "Δv", keys=2).write("up", "Again", 4)
    assert page.read_text("utf-8") == PAGE.replace("<!-- end", "| up | Again | 4 |\n<!-- end")


def test_replacing_removes_the_other_rows(page):
    Table("trips", "Trip", "Δv").replace([("down", 5)])
    expected = PAGE.replace("| up | A \\| B | 1 |\n", "").replace("Back | 2", "Back | 5")
    assert page.read_text("utf-8") == expected


def test_a_run_that_is_not_published_is_only_printed(page, capsys):
    Table("trips", "Trip", "Δv").write("up", 3, publish=False)
    assert page.read_text("utf-8") == PAGE
    assert capsys.readouterr().out == "| Trip | Δv |\n| up | 3 |\n"


def test_a_figure_is_printed_though_its_table_is_missing(page, capsys):
    with pytest.raises(LookupError, match="named walks"):
        Table("walks", "Walk", "Δv").write("far", 6)
    assert "| far | 6 |" in capsys.readouterr().out
