"""A campaign's folder. `runs.jsonl` is the record; the other results are made from it."""

import csv
import json
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w

from groundsim.campaign.design import Design
from groundsim.campaign.outcome import BROKEN, RunOutcome
from groundsim.campaign.worker import RELEASE
from groundsim.formats.names import csv_text
from groundsim.results.folder import LEFT_BY_FILE_MANAGERS
from groundsim.scenario.areas import with_areas_stated
from groundsim.scenario.loading import load_as_flown
from interfaces.files import InputError, parse_toml, read_text

FORMAT = 1
SCENARIO, JOURNAL, TABLE = "campaign.toml", "runs.jsonl", "runs.csv"
SUMMARY, REPORT = "summary.json", "report.html"

_MARK = "# Written by `groundsim campaign`: the scenario that every run here is drawn from.\n"
_FIGURES = [name for name in RunOutcome.model_fields if name not in ("run", "status")]


class Store:
    """Opens a new or empty folder, or one that holds this very campaign; else raises InputError.

    With `retry`, runs that crashed or hung count as not yet flown.
    """

    def __init__(self, folder: Path, design: Design, runs: int, retry: bool = False) -> None:
        self.folder, self.design, self.runs = folder, design, runs
        try:
            _claim(folder, design)
            self._outcomes = {
                run: outcome
                for run, outcome in read_journal(folder).items()
                if run < runs and not (retry and outcome.status in BROKEN)
            }
            self._start_journal()
            self.releases = _releases(folder / JOURNAL)
            for name in (SUMMARY, REPORT, TABLE):
                (folder / name).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"{folder}: cannot be the campaign's folder ({error.strerror}); choose another"
            ) from None
        self._tabled = 0
        self._extend_table([["run", "status", "draw", "seed", *design.keys, *_FIGURES]])

    def missing(self) -> list[int]:
        return [run for run in range(self.runs) if run not in self._outcomes]

    def outcomes(self) -> list[RunOutcome]:
        return [self._outcomes[run] for run in sorted(self._outcomes)]

    def add(self, outcome: RunOutcome) -> None:
        with (self.folder / JOURNAL).open("ab") as file:
            if self.releases[-1:] != [RELEASE]:
                file.write(_header())
                self.releases.append(RELEASE)
            file.write(outcome.model_dump_json(exclude_defaults=True).encode() + b"\n")
        self._outcomes[outcome.run] = outcome
        self._extend_table([])

    def _start_journal(self) -> None:
        path = self.folder / JOURNAL
        text = path.read_bytes() if path.exists() else b""
        with path.open("ab") as file:
            if b"\n" not in text:
                file.truncate(0)
                file.write(_header())
            elif not text.endswith(b"\n"):
                file.write(b"\n")  # A kill cut its last line short.

    def _extend_table(self, rows: list[list[Any]]) -> None:
        """The table is in run order, so it grows only as far as the first run still missing."""
        with (self.folder / TABLE).open("a", encoding="utf-8", newline="") as file:
            writer = csv.writer(file, lineterminator="\n")
            writer.writerows(map(_cell, row) for row in (*rows, *self._next_rows()))

    def _next_rows(self) -> Iterator[list[Any]]:
        while outcome := self._outcomes.get(self._tabled):
            run = self.design.run(outcome.run)
            figures = (getattr(outcome, name) for name in _FIGURES)
            yield [run.index, outcome.status, run.draw, run.seed, *run.values.values(), *figures]
            self._tabled += 1


def read_design(folder: Path) -> Design:
    if not _holds_a_campaign(folder):
        raise InputError(f"{folder}: no {SCENARIO} here; name the --out folder of a campaign")
    return Design(load_as_flown(folder / SCENARIO), str(folder / SCENARIO))


def read_journal(folder: Path) -> dict[int, RunOutcome]:
    """The last outcome of each run. A damaged line is passed over, so its run is flown again."""
    path = folder / JOURNAL
    head, has_head, body = (path.read_bytes() if path.exists() else b"").partition(b"\n")
    if not has_head:
        return {}
    try:
        header = json.loads(head)
        written_by = header["format"], header["release"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: line 1 is damaged; choose a new folder") from None
    if written_by[0] != FORMAT:
        raise InputError(
            f"{path}: its runs were flown by Orbitkeeper {written_by[1]}, and this is {RELEASE};"
            " use that release, or choose a new folder"
        )
    outcomes = {}
    for line in body.splitlines():
        with suppress(ValueError):
            outcome = RunOutcome.model_validate_json(line)
            outcomes[outcome.run] = outcome
    return outcomes


def _header() -> bytes:
    """The journal's first line. It comes again where another release goes on with the campaign."""
    return json.dumps({"format": FORMAT, "release": RELEASE}).encode() + b"\n"


def _releases(path: Path) -> list[str]:
    return re.findall(
        r'^{"format": \d+, "release": "(.*)"}$', path.read_text("utf-8", "replace"), re.M
    )


def _claim(folder: Path, design: Design) -> None:
    # The number of runs is left out, since a campaign may be extended.
    campaign = design.spec.model_dump(mode="json", exclude={"runs"}, exclude_defaults=True)
    text = _MARK + tomli_w.dumps(design.tables | {"campaign": campaign})
    path, unfinished = folder / SCENARIO, folder / f"{SCENARIO}.part"
    if _holds_a_campaign(folder):
        theirs, ours = (
            with_areas_stated(parse_toml(t, str(path))) for t in (read_text(path), text)
        )
        theirs["environment"] = load_as_flown(path).to_data().get("environment")
        if differing := sorted(key for key in theirs | ours if theirs.get(key) != ours.get(key)):
            raise InputError(
                f"{folder}: it holds another campaign, which differs in {', '.join(differing)};"
                " choose a new folder, or delete this one"
            )
        return
    folder.mkdir(parents=True, exist_ok=True)
    harmless = {*LEFT_BY_FILE_MANAGERS, unfinished.name}
    if foreign := sorted({found.name for found in folder.iterdir()} - harmless):
        raise InputError(
            f"{folder}: it holds {foreign[0]}, which is not from a campaign;"
            " choose a new or empty folder"
        )
    unfinished.write_text(text, encoding="utf-8")
    unfinished.replace(path)


def _holds_a_campaign(folder: Path) -> bool:
    if not (folder / SCENARIO).is_file():
        return False
    with (folder / SCENARIO).open(encoding="utf-8", errors="replace") as file:
        return file.readline(len(_MARK)) == _MARK


def _cell(value: object) -> object:
    if isinstance(value, bool):
        return int(value)
    return csv_text(value) if isinstance(value, str) else value
