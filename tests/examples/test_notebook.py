import pytest

from tests.support.service import ROOT

pytestmark = pytest.mark.extra


def test_the_notebook_runs_and_its_results_show_themselves(tmp_path, monkeypatch):
    import nbformat
    from nbclient import NotebookClient

    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    notebook = nbformat.read(ROOT / "examples/tour.ipynb", as_version=4)
    NotebookClient(notebook, timeout=900).execute(cwd=tmp_path)

    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    assert [output for output in outputs if output.output_type == "error"] == []
    shown = [output.get("data", {}).get("text/html", "") for output in outputs]
    assert sum("<iframe" in html for html in shown) == 3  # the flight, the budget and the lifetime
    assert any("<th>start_utc</th>" in html for html in shown)
