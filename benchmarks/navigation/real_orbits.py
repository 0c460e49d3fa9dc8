"""The filter on real flights: GRACE-B's GPS fixes, and SPOT-5's two small burns."""

import csv
from datetime import datetime
from pathlib import Path

import numpy as np

from benchmarks.cells import share
from benchmarks.manual import Table
from fsw.core import FlightCore
from interfaces.astro.frames import rtn_basis
from interfaces.config.flight import FlightConfig
from interfaces.messages.cycles import Cycle
from interfaces.messages.navigation import NavigationState
from interfaces.timebase import to_ns

GRACE_FIXES = Table("grace", "Onboard model", "Error, RMS", "RTN", "Stated σ", "Alarms")
SPOT_BURNS = Table(
    "spot",
    "Noise on an axis",
    "Burns found",
    "Worst error in size",
    "Median time to the event",
    "Other alarms",
)
GRACE = {"name": "grace-b", "mass_kg": 480, "drag_area_m2": 1.0, "srp_area_m2": 3.0}
SPOT = {"name": "spot-5", "mass_kg": 3000, "drag_area_m2": 17.0, "srp_area_m2": 25.0}
SPOT_BURN_M_S = 0.01174
# The σ of position and velocity on an axis, and the position error's correlation time.
RECEIVERS = {
    "2 m and 5 mm/s, white": (2.0, 0.005, 0.0),
    "1.85 m lasting 5 minutes, 12 mm/s": (1.85, 0.012, 300.0),
    "2 m lasting 20 minutes, 5 cm/s": (2.0, 0.05, 1200.0),
}


def read(path: Path, frame: str) -> tuple[list[datetime], np.ndarray]:
    with path.open() as file:
        rows = list(csv.DictReader(file))
    keys = [f"{frame}_{key}" for key in ("x_m", "y_m", "z_m", "vx_mps", "vy_mps", "vz_mps")]
    times = [datetime.fromisoformat(row["utc"]) for row in rows]
    return times, np.array([[float(row[key]) for key in keys] for row in rows])


def with_noise(orbit, step_s, position_m, velocity_m_s, correlation_s, seed):
    noise = np.random.default_rng(seed).standard_normal(orbit.shape)
    kept = np.exp(-step_s / (correlation_s or 1e-9))
    for k in range(1, len(noise)):
        noise[k, :3] = kept * noise[k - 1, :3] + np.sqrt(1 - kept**2) * noise[k, :3]
    return orbit + noise * np.repeat([position_m, velocity_m_s], 3)


def filtered(vehicle, times, states, sigmas, frame, has_velocity=True, **keys):
    """The telemetry and the alarms, from a configuration that gives no hint but the sigmas."""
    cycle_s = (times[1] - times[0]).total_seconds()
    config = FlightConfig(
        epoch=times[0], cycle_s=cycle_s, telemetry_s=cycle_s, spacecraft=[vehicle], **keys
    )
    core, replies = FlightCore(config), []
    for time, state in zip(times, states.tolist(), strict=True):
        fix = NavigationState(
            spacecraft=vehicle["name"],
            time_ns=to_ns((time - times[0]).total_seconds()),
            position_m=state[:3],
            velocity_m_s=state[3:] if has_velocity else None,
            position_sigma_m=sigmas[0],
            velocity_sigma_m_s=sigmas[1],
            frame=frame,
        )
        replies.append(core.step(Cycle(time_ns=fix.time_ns, navigation=[fix])))
    alarms = [event for reply in replies for event in reply.events if event.severity != "info"]
    return [each for reply in replies for each in reply.telemetry], alarms


def grace(folder: Path) -> None:
    truth = dict(zip(*read(folder / "grace_b_2010-07-27.csv", "gcrf"), strict=True))
    times, fixes = read(folder / "grace_b_2010-07-27_fixes_l1.csv", "itrf")
    small = {"gravity_degree": 20, "gravity_order": 20, "third_bodies": ("sun", "moon")}
    for label, keys in (
        ("The default", {}),
        ("The default, with positions alone", {"has_velocity": False}),
        ("EGM96 20×20, Sun and Moon", {"onboard": small}),
        ("J2 to J6", {"onboard": {"gravity_degree": 6}}),
    ):
        telemetry, alarms = filtered(GRACE, times, fixes, (1.86, 0.0038), "itrf", **keys)
        by_time = {to_ns((time - times[0]).total_seconds()): s for time, s in truth.items()}
        telemetry = [each for each in telemetry if each.time_ns in by_time]
        true = np.array([by_time[each.time_ns] for each in telemetry])
        misses_m = np.array([each.position_m for each in telemetry]) - true[:, :3]
        errors_m = np.sqrt(np.mean((rtn_basis(true) @ misses_m[..., None])[..., 0] ** 2, axis=0))
        sigmas_m = np.sqrt(np.mean(np.square([t.position_sigma_rtn_m for t in telemetry]), axis=0))
        axes = (f"{r:.2f}, {t:.2f}, {n:.2f} m" for r, t, n in (errors_m, sigmas_m))
        GRACE_FIXES.write(label, f"{np.linalg.norm(errors_m):.2f} m", *axes, len(alarms))


def spot(folder: Path, seeds: int | None) -> None:
    publish, seeds = not seeds, seeds or 3
    times, orbit = read(folder / "spot5_2010-06-27_burns.csv", "gcrf")
    with (folder / "spot5_2010-06-28_burns.csv").open() as file:
        burns = [datetime.fromisoformat(row["mid_burn_utc"]) for row in csv.DictReader(file)]
    burns_s = np.array([(burn - times[0]).total_seconds() for burn in burns])
    for label, (position_m, velocity_m_s, correlation_s) in RECEIVERS.items():
        errors, delays_s, others = [], [], 0
        for seed in range(seeds):
            step_s = (times[1] - times[0]).total_seconds()
            fixes = with_noise(orbit, step_s, position_m, velocity_m_s, correlation_s, seed)
            unfound = [0, 1]
            for alarm in filtered(SPOT, times, fixes, (position_m, velocity_m_s), "gcrf")[1]:
                since_s = alarm.time_ns / 1e9 - burns_s
                burn = next((k for k in unfound if 0 < since_s[k] < 3000), None)
                if alarm.name != "manoeuvre-detected" or burn is None:
                    others += 1
                    continue
                unfound.remove(burn)
                errors.append(alarm.figures.dv_m_s / SPOT_BURN_M_S - 1)
                delays_s.append(since_s[burn])
        SPOT_BURNS.write(
            label,
            f"{len(errors)} of {2 * seeds}",
            share(max(map(abs, errors), default=0), 0),
            f"{np.median(delays_s or [0]) / 60:.0f} min",
            others,
            publish=publish,
        )
