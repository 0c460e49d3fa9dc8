"""Keeps a name in a CSV cell from being taken for a formula."""

import re

_FORMULA = re.compile(r"'*\s*[=+\-@]")


def csv_text(text: str) -> str:
    """With the apostrophe that stops a spreadsheet from running it, if it needs one."""
    return f"'{text}" if _FORMULA.match(text) else text


def name_from_csv(cell: str) -> str:
    """The inverse of `csv_text`."""
    return cell.removeprefix("'") if _FORMULA.match(cell) else cell
