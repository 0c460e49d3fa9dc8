"""The manual against the product."""

import re
from pathlib import Path

import pytest

from interfaces.config.flight import Parameters
from interfaces.messages.event_names import EVENT_NAMES

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def text_of(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_every_event_is_described():
    assert [name for name in EVENT_NAMES if f"`{name}`" not in text_of("faults.md")] == []


def test_every_parameter_is_given_with_its_default():
    for name, field in Parameters.model_fields.items():
        assert f"| `{name}` | {field.default:g} |" in text_of("flight.md")


def test_the_planning_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", text_of("planning.md"), re.DOTALL)[1], {})
    costs_m_s = [float(line.split()[1]) for line in capsys.readouterr().out.splitlines()]
    assert costs_m_s == pytest.approx([7546 * 5 / 7000 / 2] * 2, rel=0.01)  # Hohmann's v·Δa/2a
