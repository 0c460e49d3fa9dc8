"""Finds scenario files: the user's, or those that come with the package."""

import re
from os import PathLike
from pathlib import Path

from interfaces.files import InputError, suggestion

_FOLDER = Path(__file__).parent / "scenarios"


def bundled_scenarios() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_FOLDER.glob("*.toml"), key=lambda path: path.stem)}


def description(path: Path) -> str:
    """The first comment line."""
    comment = re.search(r"^#+\s*(.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
    return comment[1] if comment else ""


def find_scenario(source: str | PathLike[str]) -> Path:
    """A file that exists comes before a bundled name."""
    path, bundled = Path(source), bundled_scenarios()
    name = str(source).strip().casefold()
    if name in bundled and not path.is_file():
        return bundled[name]
    if re.fullmatch(r"[\w-]{1,64}", name) and not path.exists():
        raise InputError(
            f"{source}: there is no such file or bundled scenario; {suggestion(name, bundled)}"
        )
    return path
