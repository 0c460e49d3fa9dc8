"""A true spacecraft whose fixes and burn sheets can be written as an operator would have them."""

import csv
from datetime import UTC, datetime, timedelta

import numpy as np

from groundsim.truth.disturbances import Disturbance, timeline_of
from groundsim.truth.fleet import Body, Fleet
from interfaces.astro.elements import Orbit
from interfaces.config.environment import Environment

EPOCH = datetime(2024, 3, 1, tzinfo=UTC)
HOUR_S = 3600
ZONALS = Environment(gravity_degree=2)
LOW = Orbit(7e6, 1e-3, 0.0, 1.1, 0.3, 0.0).to_state()
SHEET = "spacecraft,start_utc,duration_s,dv_r_m_s,dv_t_m_s,dv_n_m_s"


def utc(time_s):
    return (EPOCH + timedelta(seconds=float(time_s))).isoformat()


def seconds(text):
    return (datetime.fromisoformat(text).replace(tzinfo=UTC) - EPOCH).total_seconds()


def true_states(times_s, burns=(), start=LOW, forces=ZONALS, areas_m2=(0.0, 0.0)):
    """A burn is its start, its length and its Δv on the RTN axes. The spacecraft weighs 100 kg."""
    pushes = timeline_of(
        Disturbance(round(1e9 * at_s), round(1e9 * (at_s + span_s)), tuple(np.divide(dv, span_s)))
        for at_s, span_s, dv in burns
    )
    fleet = Fleet(forces, EPOCH, [Body(start, 100.0, *areas_m2, pushes)])
    return fleet.advance(np.rint(1e9 * np.asarray(times_s)).astype(np.int64))[:, 0, :6]


def noisy(states, seed=0):
    return states + np.random.default_rng(seed).normal(size=states.shape) * np.repeat([2, 0.01], 3)


def write_fixes(path, times_s, states):
    titles = ["utc", "x_m", "y_m", "z_m", "vx_m_s", "vy_m_s", "vz_m_s"][: 1 + states.shape[1]]
    rows = ([utc(time_s), *state] for time_s, state in zip(times_s, states.tolist(), strict=True))
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([titles, *rows])
    return path


def write_sheet(path, burns, name="sat"):
    rows = (",".join(map(str, (name, utc(at_s), span_s, *dv))) for at_s, span_s, dv in burns)
    path.write_text("\n".join([SHEET, *rows]))
    return path


def read_rows(path):
    with path.open() as file:
        return list(csv.DictReader(file))


def vector(row, stem):
    return np.array([float(row[f"{stem}_{axis}_m_s"]) for axis in "rtn"])


def burns_in(path):
    rows = read_rows(path)
    return [(seconds(r["start_utc"]), float(r["duration_s"]), vector(r, "dv")) for r in rows]
