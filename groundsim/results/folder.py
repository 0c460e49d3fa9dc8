"""The files of a result folder, and the rule that a run replaces nothing but an earlier run."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import tomli_w

from groundsim.scenario.model import Scenario
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError

SCENARIO, SUMMARY, REPORT = "scenario.toml", "summary.json", "report.html"
TRUTH, ESTIMATES, BURNS = "truth.csv", "estimates.csv", "burns.csv"
EVENTS, MODES, PLANS, GOALS = "events.csv", "modes.csv", "plans.jsonl", "goals.jsonl"
WHOLE_EVENTS = "events.jsonl"  # With their figures.
ATTITUDES = "attitudes.csv"  # Only if a body turned.
DAY = "day.json"  # Only `groundsim daily` writes it.

_MARK = "# Written by `groundsim run`: the scenario as flown. The next run here replaces it.\n"
_OURS = {SCENARIO, SUMMARY, REPORT, TRUTH, ESTIMATES, BURNS, EVENTS, MODES, PLANS, GOALS}
_OURS |= {WHOLE_EVENTS, ATTITUDES}
_OF_A_PROCESS = re.compile(r"flight(-\d+)?\.toml|recording(-\d+)?(\.\d+)?\.mcap")
LEFT_BY_FILE_MANAGERS = {".DS_Store", "Thumbs.db", "desktop.ini"}


def process_files(folder: Path, index: int) -> tuple[Path, Path]:
    """The configuration and the recording of a flight process."""
    suffix = f"-{index + 1}" if index else ""
    return folder / f"flight{suffix}.toml", folder / f"recording{suffix}.mcap"


def prepare(folder: Path, scenario: Scenario) -> None:
    """Make the folder or clear an earlier run out of it. Raises InputError for anything else."""
    with blaming_the_folder(folder):
        folder.mkdir(parents=True, exist_ok=True)
        found = replaceable(folder, _MARK, is_ours)
        for path in sorted(found, key=lambda path: path.name == SCENARIO):  # The mark goes last.
            path.unlink()
        (folder / SCENARIO).write_text(_MARK + tomli_w.dumps(scenario.to_data()), encoding="utf-8")


def replaceable(folder: Path, mark: str, is_known: Callable[[Path], bool]) -> list[Path]:
    """Its files, if its scenario starts with the mark and all are known. Raises InputError."""
    with blaming_the_folder(folder):
        listed = folder.iterdir() if folder.exists() else ()
        found = sorted(path for path in listed if path.name not in LEFT_BY_FILE_MANAGERS)
        is_a_run = _is_marked(folder, mark)
        if foreign := [path for path in found if not (is_a_run and is_known(path))]:
            raise InputError(
                f"{folder}: it holds {foreign[0].name}, which is not from an earlier run;"
                " choose a new or empty folder"
            )
    return found


@contextmanager
def blaming_the_folder(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be the result folder ({error.strerror}); choose another"
        ) from None


def config_text(config: FlightConfig) -> str:
    data = config.model_dump(mode="json", exclude_none=True)
    return tomli_w.dumps(data | {"epoch": config.epoch})


def _is_marked(folder: Path, mark: str) -> bool:
    if not (folder / SCENARIO).is_file():
        return False
    with (folder / SCENARIO).open(encoding="utf-8", errors="replace") as file:
        return file.readline(len(mark)) == mark


def is_ours(path: Path) -> bool:
    is_named = path.name in _OURS or _OF_A_PROCESS.fullmatch(path.name) is not None
    return is_named and path.is_file() and not path.is_symlink()
