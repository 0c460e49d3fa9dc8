"""The forces that the flight side uses when it is not told which, and a model in plain words."""

from interfaces.config.environment import Atmosphere, Environment, Nrlmsise

DEFAULT_ONBOARD = Environment(
    gravity_field="itu-grace16",
    gravity_degree=40,  # With less, the gravity that is left out spoils an estimate of drag.
    gravity_order=40,
    earth_orientation=True,
    third_bodies=("sun", "moon"),
    solar_pressure=True,
    atmosphere="standard",
)
"""It serves every orbit, since the flight side skips the terms that a high one cannot feel."""

PLANNING_DEGREE = 20
"""Plans stop at this degree of gravity. The rest moves a low orbit by metres, and costs time."""


def describe_forces(environment: Environment, on_board: bool = False) -> str:
    """One line for a report, such as "gravity 6×0 (EGM96), Sun, no drag"."""
    degree, air = environment.gravity_degree, environment.atmosphere
    notes = environment.gravity_field.upper()
    if on_board and degree > PLANNING_DEGREE:
        notes += f"; plans use degree {PLANNING_DEGREE}"
    parts = [f"gravity {degree}×{environment.gravity_order} ({notes})"]
    parts = parts if degree >= 2 else ["point-mass gravity"]
    parts += ["solid tides"] * environment.solid_tides
    parts += ["Earth orientation"] * environment.earth_orientation
    parts += [body.title() for body in environment.third_bodies]
    parts += ["solar pressure"] * environment.solar_pressure
    if isinstance(air, Nrlmsise):
        parts.append("NRLMSISE-00")
    elif air:
        parts.append(f"{'exponential' if isinstance(air, Atmosphere) else air} atmosphere")
    else:
        parts.append("no drag")
    return ", ".join(parts)
