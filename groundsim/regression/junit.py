"""JUnit XML, which CI systems show as a list of tests."""

import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree

from groundsim.regression.cases import Case
from interfaces.files import InputError

_TAGS = {"failed": "failure", "bad input": "error", "broke": "error", "skipped": "skipped"}


def claim(path: Path) -> None:
    """Raises InputError, before any case is run, unless the path is free or holds earlier XML."""
    nearest = next(each for each in (path, *path.absolute().parents) if each.exists())
    if nearest.is_dir() == (nearest == path) or not os.access(nearest, os.W_OK):
        raise InputError(f"{path}: no file can be written there; name another with --junit")
    if not path.is_file():
        return
    with path.open("rb") as file:
        head = file.read(500)
    if head.strip() and b"<testsuite" not in head:
        raise InputError(f"{path}: it exists and is not JUnit XML; name another file with --junit")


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
