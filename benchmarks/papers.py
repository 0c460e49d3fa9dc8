"""Fly the papers' cases, each by its own law and by `optimal` on the same vehicle.

python -m benchmarks.papers [ROW ...]
"""

import math
import sys
from typing import Any, NamedTuple

import numpy as np

from benchmarks.manual import Table
from fsw.dynamics.gauss import Nonsingular
from fsw.guidance.papers.n_impulse.hill_map import hill_matrix
from fsw.guidance.papers.rendezvous.costates import extremal
from groundsim.run import FlightProcess, fly
from groundsim.scenario import load_scenario
from interfaces.astro.elements import Classical, Orbit, wrap
from interfaces.astro.frames import to_hill

TABLE = Table(
    "papers", "Row", "Case", "The paper prints", "Its law here", "`optimal`", "Larger miss"
)


class Case(NamedTuple):
    label: str
    scenario: str
    printed: str = ""
    overrides: dict[str, Any] = {}  # noqa: RUF012 (a default, never changed)
    for_optimal: dict[str, Any] | None = {}  # noqa: RUF012 (None leaves `optimal` out)


_GIMBALLED = {"spacecraft.deputy.thruster.layout": "gimballed"}
# The papers' thrusters have no errors, so `optimal` keeps no time to mend any.
_IDEAL = {f"spacecraft.chaser.thruster.{key}": 0 for key in ("thrust_sigma", "pointing_sigma_deg")}
_NO_RADIAL = _IDEAL | {"spacecraft.chaser.limits": {"radial_thrust": False}}
_THREE_DAYS = {"duration_s": 3 * 86400}
_VADDI = {
    "vaddi-pco": "Establish a 1 km PCO",
    "vaddi-gco": "Establish a 1 km GCO",
    "vaddi-pco-resize": "PCO from 1 km to 2 km",
    "vaddi-gco-resize": "GCO from 1 km to 2 km",
}
_BY_IMPULSES = {4: "19.427 m/s", 8: "18.858 m/s", 12: "20.009 m/s", 36: "17.987 m/s"}
CASES = {
    "opm": Case("Inclination, by 0.0582°", "opm", "7.7114 m/s"),
    "ipm": Case("a by 8 km, and e", "ipm", "5.0508 m/s"),
    "anderson-1": Case("Inclination, by 0.001°", "anderson-1", "0.05376 m/s"),
    "anderson-1-perturbed": Case("The same, perturbed", "anderson-1-perturbed", "0.05379 m/s"),
    "anderson-2": Case("Circularise from e = 0.01", "anderson-2", "15.70 m/s"),
    "anderson-3": Case("Five elements, N = 72", "anderson-3", "17.63 m/s"),
    "anderson-3-perturbed": Case("The same, perturbed", "anderson-3-perturbed", "17.66 m/s"),
    **{
        f"anderson-3-n{n}": Case(f"N = {n}", "anderson-3", printed, {"goal.0.impulses": n}, None)
        for n, printed in _BY_IMPULSES.items()
    },
    **{name: Case(f"{label}, three axes", name) for name, label in _VADDI.items()},
    **{
        f"{name}-gimballed": Case(f"{label}, gimballed", name, "", _GIMBALLED)
        for name, label in _VADDI.items()
    },
    "vaddi-four-deputies": Case("Four deputies", "vaddi-four-deputies", "Equal fuel", {}, None),
    "vaddi-keeping": Case("Keep a 1 km PCO for 3 days", "vaddi-keeping", "", _THREE_DAYS),
    "vaddi-keeping-drag": Case("At 400 km, with drag", "vaddi-keeping-drag", "", _THREE_DAYS),
    "sengupta": Case("Rendezvous from 89 km, no radial thrust", "sengupta", "", {}, _NO_RADIAL),
    "sengupta-pulses": Case("The same, in pulses", "sengupta-pulses", "", {}, None),
    "sengupta-radial": Case(
        "Radial thrust allowed", "sengupta", "", {"goal.0.weights": [1, 1, 1]}, _IDEAL
    ),
    "basilisk": Case("Basilisk's reconfiguration", "optimal-basilisk"),
}
COSTATES = {
    "costates-linear": (False, "70.45, -14.86, 2.89, 36.91, 25.97, 0.00"),
    "costates-second-order": (True, "71.01, -14.83, 3.14, 37.33, 26.45, 0.23"),
}
ROWS = [*CASES, "hill-map", *COSTATES]


def hill_map_errors_m() -> tuple[float, float]:
    """The largest miss in a day of the linear map and of HCW, on Anderson's 2012 Table 1."""
    chief, deputy = (
        Orbit.from_classical(Classical(42164e3, e, math.radians(i_deg), 0, 0, 0))
        for e, i_deg in ((1e-4, 0.001), (1.1e-4, 0.002))
    )
    x, y, z, *velocity = to_hill(chief.to_state(), deputy.to_state())
    u, v, w = np.array(velocity) / chief.rate_rad_s
    mapped_m, hcw_m = [], []
    for angle in np.linspace(0, math.tau, 145):
        states = [orbit._replace(mean_longitude_rad=angle).to_state() for orbit in (chief, deputy)]
        exact_m = to_hill(*states)[:3]
        chief_now, deputy_now = map(Nonsingular.from_state, states)
        differences = np.subtract(deputy_now, chief_now)
        differences[5] = wrap(differences[5])
        mapped_m.append(math.dist((hill_matrix(chief_now) @ differences)[:3], exact_m))

        sin, cos = math.sin(angle), math.cos(angle)
        radial_m = (4 - 3 * cos) * x + sin * u + 2 * (1 - cos) * v
        along_m = 6 * (sin - angle) * x + y - 2 * (1 - cos) * u + (4 * sin - 3 * angle) * v
        hcw_m.append(math.dist((radial_m, along_m, cos * z + sin * w), exact_m))
    return max(mapped_m), max(hcw_m)


def flown(process: FlightProcess, name: str, overrides: dict[str, Any]) -> tuple[str, float]:
    """The fuel in words, and the true miss: at arrival, or its RMS while kept."""
    (goal,) = fly(load_scenario(name, overrides | {"expect": []}), process=process).goals
    if goal.dv_per_day_m_s is None:
        fuel = ", ".join(f"{member.dv_m_s:#.5g}" for member in goal.members) + " m/s"
    else:
        fuel = f"{goal.dv_per_day_m_s:.3f} m/s a day"
    miss_m = goal.error_m if goal.slot_rms_m is None else goal.slot_rms_m
    return fuel if goal.met else f"{fuel}, {goal.outcome}", miss_m


def cells(process: FlightProcess, row: str) -> tuple[str, ...]:
    if row == "hill-map":
        mapped_m, hcw_m = hill_map_errors_m()
        ours = f"{1e3 * mapped_m:.1f} mm; HCW {hcw_m:.2f} m"
        return "Error of the Hill map in a day", "Order 1 mm; HCW 100 times more", ours, "", ""
    if row in COSTATES:
        second_order, printed = COSTATES[row]
        ends = np.array([7.46, 9.64, 5.53, 5.00, -13.81, 1.41]) * 1e-3, np.zeros(6)
        path = extremal(0.2, (0.1068, 3.6257), ends, np.array([1e-6, 1, 1]), second_order)
        ours = ", ".join(f"{1e3 * value:.2f}" for value in path.costates[0])
        return "First costates × 1000", printed, ours, "", ""
    case, own, best = CASES[row], ("", 0.0), ("", 0.0)
    if load_scenario(case.scenario).goals[0].law != "optimal":
        own = flown(process, case.scenario, case.overrides)
    if case.for_optimal is not None:
        overrides = case.overrides | case.for_optimal | {"goal.0.law": "optimal"}
        best = flown(process, case.scenario, overrides)
    return case.label, case.printed, own[0], best[0], f"{max(own[1], best[1]):.3f} m"


def main(rows: list[str]) -> None:
    if unknown := sorted(set(rows) - set(ROWS)):
        sys.exit(f"there is no row {unknown[0]}; choose from {', '.join(ROWS)}")
    with FlightProcess() as process:
        for row in rows or ROWS:
            TABLE.write(f"`{row}`", *cells(process, row))


if __name__ == "__main__":
    main(sys.argv[1:])
