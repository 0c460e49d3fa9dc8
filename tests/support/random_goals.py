"""Seeded random orbits, targets, thrusters and limits, as a guidance problem or as a scenario."""

import math
from dataclasses import dataclass, replace

import numpy as np

from interfaces.config.environment import Environment
from tests.support import situations

MASS_KG = 150.0
NOISE = {
    "position_m": 2.0,
    "velocity_m_s": 0.005,
    "relative_position_m": 0.1,
    "relative_velocity_m_s": 0.0005,
}
THRUST_ERRORS = {"thrust_sigma": 0.01, "pointing_sigma_deg": 0.5}
VEHICLE_LIMITS = "directions", "slew", "warm-up", "sunlight", "duty"
_ORBITS_TO_FLY = 14


@dataclass(frozen=True)
class RandomGoal:
    elements: dict
    gravity_degree: int
    start: dict | None
    """A slot about the chief; with None there is no chief."""

    target: dict
    thruster: dict
    limits: dict
    by_s: float | None
    tolerance_m: float

    def problem(self, law="optimal"):
        environment = Environment(gravity_degree=self.gravity_degree)
        mean = situations.orbit(**self.elements)
        own = chief = situations.state_of_mean(mean, environment)
        if self.start:
            own = situations.state_on_slot(mean, environment, **self.start)
        return situations.problem(
            own,
            self.target,
            chief=chief if self.start else None,
            environment=environment,
            mass_kg=MASS_KG,
            thruster=situations.Thruster(**self.thruster),
            limits=situations.Limits(**self.limits),
            by_s=self.by_s,
            tolerance_m=self.tolerance_m,
            law=law,
        )

    def scenario(self, noisy):
        orbit = self.elements | {"mean": True}
        own = {
            "name": "own",
            "mass_kg": MASS_KG,
            "orbit": {"chief": "chief", **self.start} if self.start else orbit,
            "thruster": self.thruster,
            "limits": self.limits,
            "errors": THRUST_ERRORS if noisy else {},
        }
        chief = {"name": "chief", "mass_kg": MASS_KG, "orbit": orbit}
        period_s = situations.orbit(**self.elements).period_s
        goal = {"spacecraft": "own", "target": self.target, "tolerance_m": self.tolerance_m}
        return {
            "name": "random",
            "duration_s": round(self.by_s + 600 if self.by_s else _ORBITS_TO_FLY * period_s),
            "output_s": 600,
            "environment": {"gravity_degree": self.gravity_degree},
            "spacecraft": [chief, own] if self.start else [own],
            "goal": [goal | ({"by_s": self.by_s} if self.by_s else {})],
        } | ({"navigation": NOISE} if noisy else {})


def random_goal(seed, limited=True):
    """A goal with room enough to be met; without `limited`, only thrust_n holds it back."""
    draw = _Draw(seed)
    e = draw.pick(0.0, 0.0, draw(0, 0.01), draw(0, 0.3), draw(0.3, 0.7))
    perigee_km = draw.pick(draw(6800, 7500), draw(6800, 7500), draw(7500, 42000 * (1 - e)))
    elements = {
        "a_km": perigee_km / (1 - e),
        "e": e,
        "i_deg": draw.pick(0.0, 63.435, 90.0, 98.0, draw(1, 179), draw(1, 179), 180.0),
        **{key: draw(0, 360) for key in ("raan_deg", "argp_deg", "mean_anomaly_deg")},
    }
    mean, size_m = situations.orbit(**elements), 10 ** draw(2, 3.7)
    target = _target(draw, elements, size_m)
    start = _slot(draw, elements, size_m) if "chief" in target else None
    period_s, impulse_n_s = mean.period_s, MASS_KG * size_m * mean.rate_rad_s
    burning_s = period_s * 10 ** draw(-3, -0.8)
    thruster = {
        "thrust_n": impulse_n_s / burning_s,
        "isp_s": 220.0,
        "layout": draw.pick("gimballed", "gimballed", "three-axis"),
    }
    has_deadline = target["kind"] == "hill" or draw(0, 1) < 0.3
    by_s = round(period_s * draw(2.5, 5)) if has_deadline else None
    limits = {}
    if limited:
        thruster |= {
            "min_impulse_n_s": draw.pick(0.0, MASS_KG * mean.rate_rad_s * draw(0.02, 0.2)),
            "min_gap_s": draw.pick(0.0, period_s * draw(0, 0.03), period_s * draw(0, 0.15)),
            **draw.pick({}, {"max_burn_s": burning_s * draw(0.4, 1)}),
        }
        closes_s, closed_s = draw(0, period_s), draw(0.05, 0.35) * period_s
        closed = [[t, t + closed_s] for t in (closes_s + period_s * np.arange(40)).tolist()]
        limits = {"radial_thrust": draw.pick(True, True, False), "no_burn_s": draw.pick([], closed)}
        if target["kind"] == "formation":
            limits["keep_out_m"] = draw.pick(0.0, 0.2 * size_m * (1 - e) ** 2)
    return RandomGoal(elements, draw.pick(0, 6, 6), start, target, thruster, limits, by_s, 10.0)


def with_vehicle_limit(goal, seed, *kinds):
    """The same goal with no deadline but a `hill` target's, on a vehicle with these limits too."""
    draw, period_s = _Draw(seed + 10_000), situations.orbit(**goal.elements).period_s
    along, across, up = ([[s * (k == j) for j in range(3)] for s in (1, -1)] for k in (1, 2, 0))
    canted = [[0, 1, 1], [0, 1, -1], [0, -1, 0.5], [0, -1, -0.5]]
    thrusters = {
        "directions": {"directions": draw.pick(along + across, along + across + up, canted)},
        "slew": {"slew_deg_s": 180 / (period_s * draw(0.02, 0.2))},
        "warm-up": {"warm_up_s": period_s * draw(0.02, 0.2)},
    }
    limits = {"sunlight": {"sunlit_only": True}, "duty": {"max_duty": 10 ** draw(-1.7, -0.7)}}
    for kind in kinds:
        goal = replace(
            goal,
            thruster=goal.thruster | thrusters.get(kind, {}),
            limits=goal.limits | limits.get(kind, {}),
        )
    return replace(goal, by_s=goal.by_s if goal.target["kind"] == "hill" else None)


def _slot(draw, elements, size_m):
    return {
        "shape": draw.pick("pco", "gco"),
        "radius_m": size_m * draw(0.7, 2),
        "phase_deg": draw(0, 360),
        "phase_origin": "node" if elements["i_deg"] % 180 else "x-axis",
    }


def _target(draw, elements, size_m):
    a_km, e, i_deg = elements["a_km"], elements["e"], elements["i_deg"]
    da_km, de = size_m / 1e3, size_m / 1e3 / a_km
    di_deg = math.degrees(de) * draw(0.3, 1) * (1 if i_deg < 90 else -1)
    relative = {"chief": "chief"}
    return draw.pick(
        {"kind": "formation", **relative, **_slot(draw, elements, size_m)},
        {"kind": "formation", **relative, **_slot(draw, elements, size_m)},
        {"kind": "hill", **relative, "position_m": draw.vector(3, size_m)},
        {
            "kind": "ei-vectors",
            **relative,
            "eccentricity_m": draw.vector(2, size_m),
            "inclination_m": draw.vector(2, size_m),
            "phase_origin": "x-axis",
        },
        {"kind": "differences", **relative, "de": de, "di_deg": di_deg},
        {"kind": "change", **draw.pick({"di_deg": di_deg}, {"da_km": -da_km, "de": de})},
        {"kind": "elements", "a_km": a_km + da_km, **draw.pick({}, {"e": e})},
        {"kind": "elements", "e": e + de, "i_deg": i_deg + di_deg},
    )


class _Draw:
    def __init__(self, seed):
        self._random = np.random.default_rng(seed)

    def __call__(self, low, high):
        return float(self._random.uniform(low, high))

    def pick(self, *choices):
        return choices[self._random.integers(len(choices))]

    def vector(self, length, size):
        return (size * self._random.normal(size=length)).tolist()
