"""Fly the papers' cases and rewrite the table of paper against ours in docs/guidance.md.

Run it from the project's root: python benchmarks/papers.py
"""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from fsw.dynamics.gauss import Nonsingular
from fsw.guidance.laws.n_impulse.hill_map import hill_matrix
from fsw.guidance.laws.rendezvous.costates import extremal
from groundsim.run import FlightProcess, fly
from groundsim.scenario import load_scenario
from interfaces.astro.elements import Classical, Orbit, wrap
from interfaces.astro.frames import to_hill

PAGE = Path(__file__).parent.parent / "docs" / "guidance.md"
BEGIN, END = "<!-- begin: benchmarks/papers.py -->", "<!-- end: benchmarks/papers.py -->"


class Case(NamedTuple):
    label: str
    scenario: str
    published: str
    overrides: dict[str, Any] = {}  # noqa: RUF012 (a default, never changed)


_GIMBALLED = {"spacecraft.deputy.thruster.layout": "gimballed"}
_THREE_AXIS = {"spacecraft.deputy.thruster.layout": "three-axis"}
_VADDI = [
    ("establish a 1 km PCO", "vaddi-pco", "1.583 m/s"),
    ("establish a 1 km GCO", "vaddi-gco", "1.442 m/s"),
    ("PCO from 1 km to 2 km", "vaddi-pco-resize", "3.540 m/s"),
    ("GCO from 1 km to 2 km", "vaddi-gco-resize", "1.537 m/s"),
]
CASES = [
    Case("Fumentì, OPM", "opm", "7.7114 m/s"),
    Case("Fumentì, IPM", "ipm", "5.0508 m/s"),
    Case("Anderson 1, inclination", "anderson-1", "0.05376 m/s"),
    Case("Anderson 1, perturbed", "anderson-1-perturbed", "0.05379 m/s"),
    Case("Anderson 2, circularise", "anderson-2", "15.70 m/s"),
    Case("Anderson 3, general", "anderson-3", "17.63 m/s"),
    Case("Anderson 3, perturbed", "anderson-3-perturbed", "17.66 m/s"),
    *(
        Case(f"Anderson 3, N = {count}", "anderson-3", published, {"goal.0.impulses": count})
        for count, published in (
            (4, "19.427 m/s"),
            (8, "18.858 m/s"),
            (12, "20.009 m/s"),
            (36, "17.987 m/s"),
        )
    ),
    *(Case(f"Vaddi, {label}", name, published) for label, name, published in _VADDI),
    *(Case(f"Vaddi, {label}, gimballed", name, "", _GIMBALLED) for label, name, _ in _VADDI),
    Case("Vaddi, four deputies", "vaddi-four-deputies", "the same fuel each"),
    Case("Keeping a 1 km PCO", "vaddi-keeping", ""),
    Case("Keeping it at 400 km, with drag", "vaddi-keeping-drag", ""),
    Case("Sengupta, throttled", "sengupta", ""),
    Case("Sengupta, pulses", "sengupta-pulses", ""),
    Case("Anderson 3, general", "optimal-anderson", "17.63 m/s"),
    *(
        Case(f"Vaddi, {label}", name.replace("vaddi", "optimal"), published, _THREE_AXIS)
        for label, name, published in _VADDI
    ),
    *(
        Case(f"Vaddi, {label}, gimballed", name.replace("vaddi", "optimal"), "")
        for label, name, _ in _VADDI
    ),
    Case("Sengupta, least fuel", "optimal-sengupta", ""),
    Case("Sengupta, least fuel, no radial thrust", "optimal-sengupta-no-radial", ""),
    Case("Basilisk's reconfiguration", "optimal-basilisk", "3.876 m/s (Basilisk 2.12.1)"),
    Case("Keeping a 1 km PCO", "pco-keeping", ""),
]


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


def flown_rows() -> Iterator[tuple[str, ...]]:
    with FlightProcess() as process:
        for case in CASES:
            scenario = load_scenario(case.scenario, case.overrides)
            (goal,) = fly(scenario, process=process).goals
            if goal.dv_per_day_m_s is not None:
                fuel, miss = f"{goal.dv_per_day_m_s:.3f} m/s a day", f"{goal.slot_rms_m:.1f} m RMS"
            else:
                fuel = ", ".join(f"{member.dv_m_s:#.5g}" for member in goal.members) + " m/s"
                miss = f"{goal.error_m:.3f} m" if goal.met else goal.outcome
            yield case.label, f"`{case.scenario}`", f"`{goal.law}`", case.published, fuel, miss


def computed_rows() -> Iterator[tuple[str, ...]]:
    mapped_m, hcw_m = hill_map_errors_m()
    ours = f"{1e3 * mapped_m:.1f} mm; HCW {hcw_m:.2f} m"
    yield "Anderson, error of the Hill map", "", "", "order 1 mm; HCW 100 times more", ours, ""

    ends = np.array([7.46, 9.64, 5.53, 5.00, -13.81, 1.41]) * 1e-3, np.zeros(6)
    for label, second_order, published in (
        ("linear", False, "70.45, -14.86, 2.89, 36.91, 25.97, 0.00"),
        ("second-order", True, "71.01, -14.83, 3.14, 37.33, 26.45, 0.23"),
    ):
        path = extremal(0.2, (0.1068, 3.6257), ends, np.array([1e-6, 1, 1]), second_order)
        ours = ", ".join(f"{1e3 * value:.2f}" for value in path.costates[0])
        yield f"Sengupta, {label} costates × 1000", "", "", published, ours, ""


def main() -> None:
    lines = ["| Case | Scenario | Law | Published | Ours | Miss |", "| --- " * 6 + "|"]
    for rows in (flown_rows(), computed_rows()):
        for row in rows:
            lines.append(f"| {' | '.join(row)} |")
            print(lines[-1], flush=True)
    before, rest = PAGE.read_text(encoding="utf-8").split(BEGIN)
    page = "\n".join([before + BEGIN, *lines, END + rest.split(END)[1]])
    PAGE.write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
