"""The files of a day's folder. They are made aside, and replace nothing but an earlier day's."""

import csv
import math
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import tomli_w

from groundsim.daily.day import Assessment, Manoeuvre
from groundsim.daily.flight import CONFIG, RESTART
from groundsim.daily.sheet import COLUMNS, cells_of, rounded
from groundsim.daily.work import Work
from groundsim.formats import writing
from groundsim.formats.names import csv_text, file_stems
from groundsim.formats.prediction import covariance_matrices, prediction_text
from groundsim.results import folder as files
from groundsim.results.columns import BurnRow
from groundsim.results.writer import ResultWriter
from groundsim.scenario.model import Spacecraft
from groundsim.scoring.log import FlightLog
from interfaces import wording
from interfaces.files import InputError
from interfaces.timebase import to_s

SHEET, ASSESSMENT, UNANNOUNCED = "manoeuvres.csv", "assessment.csv", "unannounced.csv"
OUTLOOK, RESIDUALS = "outlook.csv", "residuals.csv"

_MARK = "# Written by `groundsim daily`: the scenario as used, with times from the first fix.\n"
_OURS = {SHEET, ASSESSMENT, UNANNOUNCED, OUTLOOK, RESIDUALS, RESTART, files.DAY}
_MESSAGE = re.compile(r".*\.(oem|opm)")
_AXES = "r", "t", "n"


def check(out: Path, after: Path | None) -> None:
    """Raises InputError unless `out` may be written."""
    if after and out.resolve().is_relative_to(after.resolve()):
        raise InputError(f"{out}: that is in yesterday's folder, which stays; choose another")
    files.replaceable(out, _MARK, _is_ours)


def publish(draft: Path, out: Path) -> None:
    """`day.json` goes first and comes last, so a folder that has one is whole."""
    with files.blaming_the_folder(out):
        out.mkdir(parents=True, exist_ok=True)
        for path in sorted(files.replaceable(out, _MARK, _is_ours), key=_rank, reverse=True):
            path.unlink()
        for path in sorted(filter(_is_ours, draft.iterdir()), key=_rank):
            shutil.copyfile(path, out / path.name)


def take_restart_file(after: Path, draft: Path) -> None:
    for name in CONFIG, RESTART:
        try:
            shutil.copyfile(after / name, draft / name)
        except OSError as error:
            raise InputError(f"{after / name}: {error.strerror}; run that day again") from None


def write(work: Work, draft: Path, frame: str) -> None:
    scenario, findings = work.inputs.scenario, work.day.findings
    epoch, stems = scenario.epoch, file_stems(scenario.names)
    span = {"duration_s": max(to_s(findings.end_ns), *(g.at_s + 1 for g in scenario.goals), 1)}
    used = scenario.model_copy(update=span | {"telecommands": (), "conjunctions": ()})
    (draft / files.SCENARIO).write_text(_MARK + tomli_w.dumps(used.to_data()), encoding="utf-8")

    log = FlightLog()
    with ResultWriter(draft, scenario.names) as writer:
        for reply in work.replies:
            log.add(reply)
            writer.add_estimates(reply.telemetry)
        writer.write_log(list(_flown(work)), log)
    (draft / files.TRUTH).unlink()

    for craft in scenario.spacecraft:
        if prediction := work.predictions.get(craft.name):
            oem = prediction_text(prediction, epoch, frame, "With the burns of the sheet.")
            (draft / f"{stems[craft.name]}.oem").write_text(oem, encoding="utf-8")
            (draft / f"{stems[craft.name]}.opm").write_text(_opm(work, craft), encoding="utf-8")

    _table(draft / SHEET, COLUMNS, (cells_of(burn, epoch) for burn in findings.sheet))
    sigmas = [f"sigma_{axis}_m_s" for axis in _AXES]
    titles = *COLUMNS, *(f"achieved_{axis}_m_s" for axis in _AXES), *sigmas
    commanded = (entry for entry in findings.assessments if entry.is_commanded)
    _table(
        draft / ASSESSMENT, titles, ([*cells_of(e.burn, epoch), *_figures(e)] for e in commanded)
    )
    rows = (
        [*cells_of(entry.as_achieved, epoch), *_figures(entry)[3:]]
        for entry in findings.assessments
        if not entry.is_commanded
    )
    _table(draft / UNANNOUNCED, (*COLUMNS, *sigmas), rows)
    rows = (
        [name, wording.date(epoch, to_s(burn.nominal_ns)), *rounded(burn.dv_rtn_m_s)]
        for name, outlook in findings.outlooks.items()
        for burn in outlook.burns
    )
    _table(draft / OUTLOOK, ("spacecraft", "middle_utc", *COLUMNS[3:]), rows)
    rows = (
        [to_s(time_ns), name, *misses_m]
        for name, (times_ns, residuals_m) in work.residuals.items()
        for time_ns, misses_m in zip(times_ns.tolist(), residuals_m.round(3).tolist(), strict=True)
    )
    _table(draft / RESIDUALS, ("t_s", "spacecraft", *(f"{axis}_m" for axis in _AXES)), rows)
    (draft / files.DAY).write_text(work.day.model_dump_json() + "\n", encoding="utf-8")


def _opm(work: Work, craft: Spacecraft) -> str:
    """With the mass and the drag as estimated, and the burns as they are expected to go."""
    prediction = work.predictions[craft.name]
    rows = [
        row for reply in work.replies for row in reply.telemetry if row.spacecraft == craft.name
    ]
    mass_kg, burns = rows[-1].mass_kg if rows else craft.mass_kg, []
    vehicle = craft.model_copy(update={"mass_kg": mass_kg})
    if rows and craft.drag_coefficient:
        drag_m2_kg = craft.drag_m2_kg * rows[-1].drag_scale
        area = {"drag_area_m2": drag_m2_kg * mass_kg / craft.drag_coefficient}
        sphere = {"body": None, "srp_area_m2": craft.mean_srp_area_m2}  # An OPM knows no other.
        vehicle = vehicle.model_copy(update=area | sphere)
    for burn in prediction.burns:
        share = min((burn.end_ns - prediction.start_ns) / max(burn.end_ns - burn.start_ns, 1), 1)
        start_ns, dv_m_s = (
            max(burn.start_ns, prediction.start_ns),
            [share * dv for dv in burn.dv_rtn_m_s],
        )
        propellant_kg = _propellant_kg(craft, mass_kg, dv_m_s)
        mass_kg -= propellant_kg
        span_s = to_s(burn.end_ns - start_ns)
        burns.append(writing.Manoeuvre(to_s(start_ns), span_s, dv_m_s, propellant_kg))
    return writing.opm_text(
        vehicle,
        work.day.epoch,
        to_s(prediction.start_ns),
        prediction.states[0],
        burns,
        "The estimate at the last fix, and the burns of the sheet. DRAG_AREA is fitted to the air"
        " of flight.toml, not to the day's weather.",
        covariance_matrices(prediction)[0],
    )


def _flown(work: Work) -> Iterator[BurnRow]:
    """As achieved, for `groundsim export`."""
    fleet = {craft.name: craft for craft in work.inputs.scenario.spacecraft}
    for order, entry in enumerate(work.day.findings.assessments, 1):
        burn: Manoeuvre = entry.as_achieved
        craft, dv_m_s = fleet[burn.spacecraft], burn.dv_rtn_m_s
        cost_m_s = craft.thruster.cost(dv_m_s) if craft.thruster else math.hypot(*dv_m_s)
        times_s = to_s(burn.start_ns), to_s(burn.duration_ns)
        propellant_kg = _propellant_kg(craft, craft.mass_kg, dv_m_s)
        yield BurnRow(craft.name, *times_s, *dv_m_s, propellant_kg, cost_m_s, order)


def _propellant_kg(craft: Spacecraft, mass_kg: float, dv_m_s: Sequence[float]) -> float:
    return craft.thruster.propellant_kg(mass_kg, dv_m_s) if craft.thruster else 0.0


def _figures(entry: Assessment) -> Sequence[float | str]:
    if not (entry.achieved_rtn_m_s and entry.sigma_rtn_m_s):
        return [""] * 6
    return rounded((*entry.achieved_rtn_m_s, *entry.sigma_rtn_m_s))


def _table(path: Path, titles: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [csv_text(cell) if isinstance(cell, str) else cell for cell in row]
            for row in (titles, *rows)
        )


def _is_ours(path: Path) -> bool:
    if _MESSAGE.fullmatch(path.name) and path.is_file():
        return writing.is_ours(path)
    return files.is_ours(path) or (path.name in _OURS and path.is_file())


def _rank(path: Path) -> int:
    return (path.name == files.DAY) - (path.name == files.SCENARIO)
