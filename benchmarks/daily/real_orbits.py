"""`groundsim daily` on real flights: GRACE-B's GPS fixes, and SPOT-5's two small burns."""

import csv
from datetime import datetime, timedelta
from pathlib import Path

import ccsds_ndm
import numpy as np
import tomli_w

from benchmarks.cells import share
from benchmarks.manual import Table
from benchmarks.navigation.real_orbits import GRACE, RECEIVERS, SPOT, read, with_noise
from groundsim.daily.run import run_day
from groundsim.daily.sheet import COLUMNS
from groundsim.run import FlightProcess
from groundsim.scenario.orbit_files import truth_propagator
from interfaces.astro.frames import rtn_basis
from interfaces.ephemeris.reading import read_entries, read_tables
from interfaces.ephemeris.timescales import parse_instants

PREDICTIONS = Table(
    "daily-predictions",
    "Satellite",
    "Starts",
    "Worst error: median, most",
    "RTN error, RMS",
    "Stated σ",
)
BURNS = Table("daily-burns", "Against", "Worst error in size", "In stated σ")
SEEDS = 2
SENTINEL = {"name": "sentinel-3a", "mass_kg": 1130, "drag_area_m2": 7.0, "srp_area_m2": 15.0}
_HOURS = 12
_KEYS = "x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s"


def predictions(flights: Path, folder: Path, process: FlightProcess) -> None:
    """GRACE-B has one day, so a later start has less to predict and an earlier one less to fit."""
    times, fixes = read(flights / "grace_b_2010-07-27_fixes_l1.csv", "itrf")
    spans_h = [(max(end - _HOURS, 0), end) for end in (_HOURS, *range(6, 20, 1))]
    _predicted(
        flights / "grace_b_2010-07-27.csv", GRACE, times, fixes, "itrf", spans_h, folder, process
    )
    precise = flights / "sentinel3a_2018-12-25.csv"
    times, orbit = read(precise, "gcrf")
    fixes = with_noise(orbit, 60.0, *RECEIVERS["1.85 m lasting 5 minutes, 12 mm/s"], seed=0)
    spans_h = [(end - _HOURS, end) for end in range(_HOURS, 61, 4)]
    _predicted(precise, SENTINEL, times, fixes, "gcrf", spans_h, folder, process)


def burns(flights: Path, folder: Path, process: FlightProcess, seeds: int) -> None:
    times, orbit = read(flights / "spot5_2010-06-27_burns.csv", "gcrf")
    with (flights / "spot5_2010-06-28_burns.csv").open() as file:
        records = list(csv.DictReader(file))
    recorded_m_s, sheet = float(records[0]["dv_along_recorded_mps"]), folder / "burns.csv"
    starts = (datetime.fromisoformat(r["mid_burn_utc"]) - timedelta(seconds=1.25) for r in records)
    rows = (f"spot-5,{start.isoformat()},2.5,0,{recorded_m_s},0" for start in starts)
    sheet.write_text("\n".join([",".join(COLUMNS), *rows]))
    vehicle, day = SPOT | {"thruster": {"thrust_n": 14, "isp_s": 220}}, slice(1080, 2520)

    def along(fixes, sheets):
        found = _run(vehicle, times[day], fixes[day], "gcrf", folder, process, burns=sheets)
        pairs = ((a.achieved_rtn_m_s[1], a.sigma_rtn_m_s[1]) for a in found.findings.assessments)
        return 1e3 * np.array(list(pairs)).reshape(-1, 2)

    precise = along(orbit, [sheet])[:, 0]
    print(f"SPOT-5: recorded {1e3 * recorded_m_s:.2f} mm/s; with no noise {precise.round(2)}")
    pairs = []
    for label, receiver in RECEIVERS.items():
        for kind, sheets in ("commanded", [sheet]), ("unannounced", []):
            runs = [
                along(with_noise(orbit, 60.0, *receiver, seed), sheets) for seed in range(seeds)
            ]
            pairs += (found := [run for run in runs if len(run) == 2])
            print(f"  {label}, {kind}: both burns found in {len(found)} of {seeds}", flush=True)
    sizes, sigmas = np.moveaxis(pairs, 2, 0)
    truths = {"Its precise orbit": precise, "The operator's record": 1e3 * recorded_m_s}
    for title, truth in truths.items():
        errors = np.abs(sizes - truth)
        worst = share((errors / truth).max()), f"{(errors / sigmas).max():.1f}"
        BURNS.write(title, *worst, publish=seeds == SEEDS)


def _run(vehicle, times, fixes, frame, folder, process, **keys):
    (scenario := folder / "scenario.toml").write_text(tomli_w.dumps({"spacecraft": [vehicle]}))
    rows = (
        ",".join([time.isoformat(), *map(str, fix)]) for time, fix in zip(times, fixes, strict=True)
    )
    (table := folder / "fixes.csv").write_text(
        "\n".join([f"# Frame: {frame}", f"utc,{_KEYS}", *rows])
    )
    keys |= {"days": _HOURS / 24, "frame": "GCRF", "report": False}
    return run_day(str(scenario), [table], folder / "day", process, **keys)


def _predicted(precise, vehicle, times, fixes, frame, spans_h, folder, process) -> None:
    truth = read_tables(precise, read_entries(precise))[0]
    hours = np.array([(time - times[0]).total_seconds() / 3600 for time in times])
    errors_m, sigmas_m = np.full((2, len(spans_h), 60 * _HOURS + 1, 3), np.nan)
    for k, span_h in enumerate(spans_h):
        rows = slice(*np.searchsorted(hours, span_h))
        _run(vehicle, times[rows], fixes[rows], frame, folder, process)
        data = (
            ccsds_ndm.Oem.from_file(str(folder / "day" / f"{vehicle['name']}.oem")).segments[0].data
        )
        instants_ns = parse_instants([state.epoch for state in data.state_vector], "UTC")
        true = truth.states_at(instants_ns[instants_ns <= truth.last_ns], truth_propagator)
        for row, (axes, s, c) in enumerate(
            zip(rtn_basis(true), data.state_vector, data.covariance_matrix, strict=False)
        ):
            covariance = [
                [c.cx_x, c.cy_x, c.cz_x],
                [c.cy_x, c.cy_y, c.cz_y],
                [c.cz_x, c.cz_y, c.cz_z],
            ]
            errors_m[k, row] = axes @ (1e3 * np.array([s.x, s.y, s.z]) - true[row, :3])
            sigmas_m[k, row] = 1e3 * np.sqrt(np.diag(axes @ covariance @ axes.T))
    worst_m = np.nanmax(np.linalg.norm(errors_m, axis=2), axis=1)
    late = (np.sqrt(np.nanmean(a[:, 8 * 60 :] ** 2, axis=(0, 1))) for a in (errors_m, sigmas_m))
    PREDICTIONS.write(
        f"`{vehicle['name']}`",
        len(spans_h),
        f"{np.median(worst_m):.1f} m, {worst_m.max():.1f} m",
        *(f"{r:.2f}, {t:.1f}, {n:.2f} m" for r, t, n in late),
    )
