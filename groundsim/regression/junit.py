"""JUnit XML, which CI systems show as a list of tests."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from groundsim.regression.cases import Case

_TAGS = {"failed": "failure", "bad input": "error", "broke": "error", "skipped": "skipped"}


def write_junit(path: Path, cases: Sequence[Case]) -> None:
    tags = Counter(_TAGS.get(case.verdict) for case in cases)
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(
        root,
        "testsuite",
        name="groundsim",
        tests=str(len(cases)),
        failures=str(tags["failure"]),
        errors=str(tags["error"]),
        skipped=str(tags["skipped"]),
        time=f"{sum(case.wall_s for case in cases):.3f}",
    )
    for case in cases:
        element = ElementTree.SubElement(
            suite,
            "testcase",
            classname=case.kind,
            name=_legal(case.name),
            time=f"{case.wall_s:.3f}",
        )
        if tag := _TAGS.get(case.verdict):
            text = _legal(case.text)
            ElementTree.SubElement(element, tag, message=text.partition("\n")[0]).text = text
    ElementTree.indent(root)
    path.parent.mkdir(parents=True, exist_ok=True)
    ElementTree.ElementTree(root).write(path, encoding="utf-8", xml_declaration=True)


def _legal(text: str) -> str:
    """XML cannot hold control characters, even escaped."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text)
