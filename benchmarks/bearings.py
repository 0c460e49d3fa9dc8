"""Navigation on bearings alone: the approach from 30 km, and GRACE's pass of 2005.

    python -m benchmarks.bearings approach [--seeds N]
    python -m benchmarks.bearings grace FOLDER [--seeds N]

FOLDER has the precise orbits `grace_a_2005-12-10.csv` and `grace_b_2005-12-10.csv`.
"""

import argparse
import math
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from benchmarks.manual import Table
from benchmarks.navigation.real_orbits import GRACE, read, with_noise
from fsw.core import FlightCore
from fsw.dynamics.rough_transition import rough_linear_path
from groundsim import fly, load
from groundsim.hardware.optics import Optics
from groundsim.scenario.priors import roughened
from interfaces.astro.frames import rtn_basis
from interfaces.config.flight import FlightConfig
from interfaces.ephemeris.frames import to_gcrf
from interfaces.ephemeris.timescales import instant_of
from interfaces.ephemeris.tle import tle_entries
from interfaces.messages.cycles import Cycle
from interfaces.messages.navigation import NavigationState
from interfaces.messages.telecommands import TYPICAL_SIGMAS_RTN_M, Telecommand, Track
from interfaces.timebase import to_ns

APPROACH = Table("bearings-approach", "Figure", "Value")
PASS = Table("bearings-grace", "Figure", "Value")
CAMERA = {"sigma_deg": 0.02, "every_s": 30, "bias_deg": 0.01, "false_share": 0.02}
SEEDS = {"approach": 50, "grace": 20}
EPOCH = datetime(2024, 3, 1, tzinfo=UTC)
DAY_S, ORBIT_S = 86400.0, 5700.0
GRACE_ROWS = 900  # five hours, which hold the pass
# A made-up satellite at 520 km, on a sun-synchronous orbit with long eclipses.
TLE = (
    "1 99999U 20001A   24061.00000000  .00005000  00000-0  26000-3 0  9997\n"
    "2 99999  97.5000 320.0000 0010000  90.0000 270.0000 15.15000000 10005"
)


def approach(seed: int, is_seen: bool = True) -> dict:
    """From 30 km behind to a 100 m safe ellipse. The truth is off the TLE as a catalogue's is."""
    elements = tle_entries(TLE)[0].read()
    errors_m = np.random.default_rng(seed).normal(size=(2, 3)) * TYPICAL_SIGMAS_RTN_M
    state = roughened(elements.state_at(elements.first_ns, None, None), errors_m).tolist()
    client = {
        "name": "client",
        "mass_kg": 300,
        "drag_area_m2": 2.0,
        "srp_area_m2": 2.5,
        "errors": {"drag_scale": 1.2},
        "orbit": {"position_m": state[:3], "velocity_m_s": state[3:]},
    }
    servicer = {
        "name": "servicer",
        "mass_kg": 150,
        "drag_area_m2": 1.05,
        "srp_area_m2": 1.5,
        "orbit": {"chief": "client", "shape": "along-track", "offset_m": -30_000},
        "thruster": {"thrust_n": 1, "isp_s": 220, "min_impulse_n_s": 0.01},
        "errors": {"thrust_scale": 0.97, "thrust_sigma": 0.015, "pointing_sigma_deg": 0.5},
        "limits": {"keep_out_m": 50},
    }
    ellipse = {"eccentricity_m": [0, 100], "inclination_m": [0, 100]}
    goal = {
        "spacecraft": "servicer",
        "target": {"kind": "ei-vectors", "chief": "client"} | ellipse,
        "by_s": 4.9 * DAY_S,
    }
    keys = {
        "epoch": EPOCH,
        "duration_s": 5 * DAY_S,
        "output_s": 600,
        "cycle_s": 30,
        "seed": seed,
        "environment": {"preset": "real"},
        "spacecraft": [client, servicer],
        "goal": [goal],
    }
    if is_seen:
        client["cooperative"] = False
        servicer["camera"] = CAMERA
        keys["navigation"] = {"preset": "gnss"}
        keys["telecommand"] = [{"action": {"kind": "track", "object": "client", "tle": TLE}}]
    return keys


def relative_errors(results):
    """Times; on the client's RTN axes the gap, its error and its σ; and the range's error."""
    seen, own = results.estimates("client"), results.estimates("servicer")
    times_s, rows, own_rows = np.intersect1d(seen["t_s"], own["t_s"], return_indices=True)
    client, servicer = (results.states(name, times_s) for name in ("client", "servicer"))
    believed_m = np.transpose([seen[f"{k}_m"][rows] - own[f"{k}_m"][own_rows] for k in "xyz"])
    true_m, axes = (client - servicer)[:, :3], rtn_basis(client)
    sigmas_m = np.transpose([seen[f"relative_sigma_{k}_m"][rows] for k in "rtn"])
    shares = np.linalg.norm(believed_m, axis=1) / np.linalg.norm(true_m, axis=1) - 1
    on_axes = (np.einsum("tij,tj->ti", axes, each) for each in (true_m, believed_m - true_m))
    return times_s, *on_axes, sigmas_m, shares


def flown(seed: int) -> dict:
    results = fly(load(approach(seed)))
    times_s, gaps_m, errors_m, sigmas_m, shares = relative_errors(results)
    # The first burns are the probe and the one that starts the drift. An orbit shows them.
    drift = next(b for b in results.burns if abs(b.dv_t_m_s) > 0.2 * b.dv_m_s)
    after = np.abs(shares[times_s > drift.start_s + ORBIT_S])
    met = next((e.time_ns / 1e9 for e in results.events if e.name == "goal-met"), math.inf)
    return {
        "passed": results.passed,
        "days": met / DAY_S,
        "dv_m_s": results.spacecraft["servicer"].dv_m_s,
        "nearest_m": np.linalg.norm(gaps_m, axis=1).min(),
        "first_share": after[0],
        "shares": after,
        "inside": np.abs(errors_m) < 3 * sigmas_m,
        "unsafe": sum(
            e.name == "not-passively-safe" and e.severity != "info" for e in results.events
        ),
    }


def approaches(seeds: int, perfect_m_s: float | None) -> None:
    runs = []
    for seed in range(1, seeds + 1):
        runs.append(run := flown(seed))
        brief = {key: np.round(np.mean(value), 4).item() for key, value in run.items()}
        print(seed, brief, flush=True)
    # The same vehicles and burn errors, with exact fixes of both. Its plans take minutes.
    perfect_m_s = perfect_m_s or fly(load(approach(1, is_seen=False))).spacecraft["servicer"].dv_m_s
    each = {key: [run[key] for run in runs] for key in runs[0]}
    ratios, shares = np.divide(each["dv_m_s"], perfect_m_s), 100 * np.concatenate(each["shares"])
    first, inside = (
        100 * np.array(each["first_share"]),
        100 * np.vstack(each["inside"]).mean(axis=0),
    )
    rows = {
        "Flights that passed": f"{sum(each['passed'])} of {seeds}",
        "Days to the ellipse, at most": f"{max(each['days']):.2f}",
        "Δv with exact fixes of both, m/s": f"{perfect_m_s:.3f}",
        "Δv over that: median, largest": f"{np.median(ratios):.2f}, {ratios.max():.2f}",
        "Least distance, m": f"{min(each['nearest_m']):.0f}",
        "Warnings that a lost burn would be unsafe": sum(each["unsafe"]),
        "Range error an orbit after the drift starts, %: RMS, largest": (
            f"{np.sqrt(np.mean(first**2)):.1f}, {first.max():.1f}"
        ),
        "Range error from then on, %: RMS": f"{np.sqrt(np.mean(shares**2)):.1f}",
        "Share of that time within 2 %": f"{100 * np.mean(shares < 2):.0f} %",
        "Share of all the time inside 3σ: R, T, N": ", ".join(f"{s:.1f} %" for s in inside),
    }
    APPROACH.replace(list(rows.items()), publish=seeds == SEEDS["approach"])


def foreseen_pass(folder: Path, seed: int) -> dict:
    """GRACE-B has noisy fixes and a camera. Its estimate an orbit before the pass is carried on."""
    times, own = read(folder / "grace_b_2005-12-10.csv", "itrf")
    other = read(folder / "grace_a_2005-12-10.csv", "itrf")[1]
    instants_ns = np.array([instant_of(time) for time in times[:GRACE_ROWS]])
    own, other = (to_gcrf("ITRF", instants_ns, each[:GRACE_ROWS]) for each in (own, other))
    times_s = (instants_ns - instants_ns[0]) / 1e9
    fine_s = np.arange(0, times_s[-1])
    gaps_m = CubicHermiteSpline(times_s, (other - own)[:, :3], (other - own)[:, 3:])(fine_s)
    distances_m = np.linalg.norm(gaps_m, axis=1)
    closest_s = fine_s[distances_m.argmin()]

    fleet = [GRACE | {"name": "a", "cooperative": False}, GRACE | {"name": "b", "camera": CAMERA}]
    anywhere = {"orbit": {"altitude_km": 460}}  # The sensors are given the real orbits.
    keys = {"epoch": times[0], "cycle_s": times_s[1]}
    scenario = load(
        keys | {"duration_s": 1, "seed": seed, "spacecraft": [c | anywhere for c in fleet]}
    )
    optics, core = Optics(scenario), FlightCore(FlightConfig(**keys, spacecraft=fleet))
    errors_m = np.random.default_rng(seed).normal(size=(2, 3)) * TYPICAL_SIGMAS_RTN_M
    prior = roughened(other[0], errors_m).tolist()
    track = Telecommand(
        id="a", action=Track(object="a", position_m=prior[:3], velocity_m_s=prior[3:])
    )
    fixes = with_noise(own, times_s[1], 1.85, 0.012, 300.0, seed).tolist()
    for k in np.flatnonzero(times_s <= closest_s - ORBIT_S).tolist():
        time_ns, truth = to_ns(times_s[k]), np.array([[other[k], own[k]]])
        fix = NavigationState(
            spacecraft="b",
            time_ns=time_ns,
            position_m=fixes[k][:3],
            velocity_m_s=fixes[k][3:],
            position_sigma_m=1.85,
            velocity_sigma_m_s=0.012,
        )
        seen = optics.sightings(np.array([time_ns]), truth, (), ())
        core.step(
            Cycle(time_ns=time_ns, navigation=[fix], sightings=seen, telecommands=[track] * (not k))
        )

    navigator = core._navigator
    a, b, ahead_s = navigator.craft(0), navigator.craft(1), np.arange(times_s[k], times_s[-1], 5.0)
    path, model = rough_linear_path(navigator.model, a, ahead_s), navigator.model
    own_m = model.path(b, ahead_s)[:, :3]
    # The least distance is far from linear in the state, so its σ is from a sample.
    draws = np.random.default_rng(0).multivariate_normal(
        np.zeros(6), navigator.relative_covariance(0, 1)[:6, :6], 300
    )
    gaps_m = path.states[:, :3] - own_m
    sample_m = np.linalg.norm(gaps_m[..., None] + path.transitions[:, :3] @ draws.T, axis=1)
    miss_m = np.linalg.norm(gaps_m, axis=1).min()
    return {
        "true_m": distances_m.min(),
        "error_m": miss_m - distances_m.min(),
        "sigma_m": np.sqrt(np.mean((sample_m.min(axis=0) - miss_m) ** 2)),
    }


def passes(folder: Path, seeds: int) -> None:
    runs = [foreseen_pass(folder, seed) for seed in range(1, seeds + 1)]
    errors_m, sigmas_m = (np.array([run[key] for run in runs]) for key in ("error_m", "sigma_m"))
    rows = {
        "True closest approach, m": f"{runs[0]['true_m']:.1f}",
        "Error of the forecast, m: RMS, largest": (
            f"{np.sqrt(np.mean(errors_m**2)):.0f}, {np.abs(errors_m).max():.0f}"
        ),
        "Its stated σ, m: median": f"{np.median(sigmas_m):.0f}",
        "Forecasts inside their 3σ": f"{(np.abs(errors_m) < 3 * sigmas_m).sum()} of {seeds}",
        "Largest error over its σ": f"{np.abs(errors_m / sigmas_m).max():.1f}",
    }
    PASS.replace(list(rows.items()), publish=seeds == SEEDS["grace"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("part", choices=SEEDS)
    parser.add_argument("folder", type=Path, nargs="?")
    parser.add_argument("--seeds", type=int)
    parser.add_argument("--perfect", type=float, help="the Δv with exact fixes, if it is known")
    options = parser.parse_args()
    seeds = options.seeds or SEEDS[options.part]
    if options.part == "approach":
        approaches(seeds, options.perfect)
    elif options.folder:
        passes(options.folder, seeds)
    else:
        parser.error("grace needs the folder of the orbits")


if __name__ == "__main__":
    main()
