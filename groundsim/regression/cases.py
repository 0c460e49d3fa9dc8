"""Finds the scenarios and recordings in a folder, and tries each."""

import subprocess
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from groundsim.errors import RunError
from groundsim.run import FlightProcess, fly
from groundsim.run.process import FSW_COMMAND
from groundsim.scenario import load_scenario, scenario_data
from interfaces.files import InputError

Verdict = Literal["passed", "skipped", "failed", "bad input", "broke"]

_REPLAY_VERDICTS: dict[int, Verdict] = {0: "passed", 1: "failed", 2: "bad input"}


class Case(NamedTuple):
    name: str
    kind: Literal["scenario", "recording"]
    verdict: Verdict
    text: str
    wall_s: float


def find_files(root: Path, out: Path | None) -> list[Path]:
    """In name order, leaving out hidden folders and this command's own results."""
    if not root.exists():
        raise InputError(f"{root}: there is no such folder; check the path")
    found = [
        path
        for path in (sorted(root.rglob("*")) if root.is_dir() else [root])
        if path.suffix.lower() in (".toml", ".mcap")
        and path.is_file()
        and not any(part.startswith(".") for part in path.relative_to(root).parts)
        and not (out and _is_result(path, root, out))
    ]
    if not found:
        raise InputError(f"{root}: no scenario (.toml) or recording (.mcap) here; check the path")
    return found


def run_cases(root: Path, out: Path | None, tolerance: float | None) -> Iterator[Case]:
    paths = find_files(root, out)
    with FlightProcess() as process:
        for path in paths:
            name = path.relative_to(root) if root.is_dir() else Path(path.name)
            is_recording, start_s = path.suffix.lower() == ".mcap", time.monotonic()
            if is_recording:
                verdict, text = _replay(path, tolerance)
            else:
                verdict, text = _fly(path, out and out / name.with_suffix(""), process)
            wall_s = time.monotonic() - start_s
            yield Case(
                name.as_posix(), "recording" if is_recording else "scenario", verdict, text, wall_s
            )


def _is_result(path: Path, root: Path, out: Path) -> bool:
    is_inside = out.resolve() in path.resolve().parents
    return is_inside and not root.resolve().is_relative_to(out.resolve())


def _fly(path: Path, out: Path | None, process: FlightProcess) -> tuple[Verdict, str]:
    try:
        if not _is_meant_as_a_scenario(path):
            return "skipped", "not a scenario: it has no duration_s and no orbit"
        results = fly(load_scenario(path), out, report=out is not None, process=process)
    except InputError as error:
        return "bad input", str(error)
    except RunError as error:
        return "broke", str(error)
    return ("passed", "") if results.passed else ("failed", "\n".join(results.summary.problems))


def _is_meant_as_a_scenario(path: Path) -> bool:
    data, _ = scenario_data(path)
    fleet = data.get("spacecraft")
    has_orbit = isinstance(fleet, list) and any(isinstance(c, dict) and "orbit" in c for c in fleet)
    return has_orbit or bool(data.keys() & {"duration_s", "goal", "expect"})


def _replay(path: Path, tolerance: float | None) -> tuple[Verdict, str]:
    options = [] if tolerance is None else [f"--tolerance={tolerance!r}"]
    replay = subprocess.run(
        [*FSW_COMMAND, "replay", str(path.resolve()), *options],
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        check=False,
    )
    text = replay.stderr if replay.returncode == 0 else replay.stdout + replay.stderr
    return _REPLAY_VERDICTS.get(replay.returncode, "broke"), text.strip()
