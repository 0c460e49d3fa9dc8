"""`groundsim daily` from start to finish."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from groundsim.daily import folder
from groundsim.daily.day import Day
from groundsim.daily.inputs import load_inputs
from groundsim.daily.sheet import read_sheet
from groundsim.daily.work import work_the_day
from groundsim.formats.writing import frame_for_export
from groundsim.run.process import FlightProcess
from groundsim.terminal import logged_warnings
from interfaces.ephemeris.reading import blaming
from interfaces.ephemeris.timescales import instant_of, parse_instants
from interfaces.files import InputError

MOST_DAYS = 28


def run_day(
    scenario: str,
    fixes: Sequence[Path],
    out: Path,
    process: FlightProcess,
    *,
    after: Path | None = None,
    burns: Sequence[Path] = (),
    days: float = 3.0,
    frame: str = "EME2000",
    not_before: str | None = None,
    fixes_frame: str | None = None,
    fixes_epoch: str | None = None,
    report: bool = True,
) -> Day:
    """Writes nothing unless all goes well. Raises InputError or RunError."""
    if not 0 < days <= MOST_DAYS:
        raise InputError(f"--days must be above 0 and at most {MOST_DAYS}")
    if not (fixes or after):
        raise InputError("there are no fixes; name their files, or yesterday's folder with --after")
    frame = frame_for_export(frame)
    yesterday = Day.load(after) if after else None
    folder.check(out, after)
    with logged_warnings() as warnings, tempfile.TemporaryDirectory(prefix="groundsim-") as name:
        inputs = load_inputs(scenario, fixes, yesterday, fixes_frame, fixes_epoch)
        names, epoch, draft = inputs.scenario.names, inputs.scenario.epoch, Path(name)
        commanded = [burn for path in burns for burn in read_sheet(path, names, epoch)]
        with blaming("--not-before"):
            free_ns = int(parse_instants([not_before], "UTC")[0]) if not_before else 0
        free_ns -= instant_of(epoch)
        if free_ns > inputs.last_ns + MOST_DAYS * 86400 * 10**9:
            raise InputError(f"--not-before is over {MOST_DAYS} days after the last fix; check it")
        if after and yesterday and yesterday.service:
            folder.take_restart_file(after, draft)
        work = work_the_day(inputs, yesterday, commanded, days, free_ns, process, draft)
        findings = work.day.findings.model_copy(update={"warnings": tuple(warnings)})
        work = replace(work, day=work.day.model_copy(update={"findings": findings}))
        folder.write(work, draft, frame)
        if report:
            from groundsim.report.tracking import write_tracking_report

            write_tracking_report(draft)
        folder.publish(draft, out)
    return work.day
