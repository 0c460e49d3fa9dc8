"""The files of a result folder, and the rule that a run replaces nothing but an earlier run."""

import re
from pathlib import Path

import tomli_w

from groundsim.scenario.model import Scenario
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError

SCENARIO, SUMMARY, REPORT = "scenario.toml", "summary.json", "report.html"
TRUTH, ESTIMATES, BURNS = "truth.csv", "estimates.csv", "burns.csv"
EVENTS, MODES, PLANS, GOALS = "events.csv", "modes.csv", "plans.jsonl", "goals.jsonl"
WHOLE_EVENTS = "events.jsonl"  # With their figures.

_MARK = "# Written by `groundsim run`: the scenario as flown. The next run here replaces it.\n"
_OURS = {SCENARIO, SUMMARY, REPORT, TRUTH, ESTIMATES, BURNS, EVENTS, MODES, PLANS, GOALS}
_OURS |= {WHOLE_EVENTS}
_OF_A_PROCESS = re.compile(r"flight(-\d+)?\.toml|recording(-\d+)?(\.\d+)?\.mcap")
LEFT_BY_FILE_MANAGERS = {".DS_Store", "Thumbs.db", "desktop.ini"}


def process_files(folder: Path, index: int) -> tuple[Path, Path]:
    """The configuration and the recording of a flight process."""
    suffix = f"-{index + 1}" if index else ""
    return folder / f"flight{suffix}.toml", folder / f"recording{suffix}.mcap"


def prepare(folder: Path, scenario: Scenario) -> None:
    """Make the folder or clear an earlier run out of it. Raises InputError for anything else."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        found = sorted(p for p in folder.iterdir() if p.name not in LEFT_BY_FILE_MANAGERS)
        is_a_run = _holds_a_run(folder)
        if foreign := [path for path in found if not (is_a_run and _is_ours(path))]:
            raise InputError(
                f"{folder}: it holds {foreign[0].name}, which is not from an earlier run;"
                " choose a new or empty folder"
            )
        for path in sorted(found, key=lambda path: path.name == SCENARIO):  # The mark goes last.
            path.unlink()
        (folder / SCENARIO).write_text(_MARK + tomli_w.dumps(scenario.to_data()), encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be the result folder ({error.strerror}); choose another"
        ) from None


def config_text(config: FlightConfig) -> str:
    data = config.model_dump(mode="json", exclude_none=True)
    return tomli_w.dumps(data | {"epoch": config.epoch})


def _holds_a_run(folder: Path) -> bool:
    if not (folder / SCENARIO).is_file():
        return False
    with (folder / SCENARIO).open(encoding="utf-8", errors="replace") as file:
        return file.readline(len(_MARK)) == _MARK


def _is_ours(path: Path) -> bool:
    is_named = path.name in _OURS or _OF_A_PROCESS.fullmatch(path.name) is not None
    return is_named and path.is_file() and not path.is_symlink()
