"""Fills in from the states what a scenario leaves out: the cycle, the forces and the noise."""

import math
from contextlib import suppress
from typing import Any

import numpy as np

from groundsim.open_loop.sampling import LONGEST_CYCLE_NS, spacing_ns
from groundsim.scenario.orbit_files import truth_propagator
from groundsim.truth.space_weather import AVERAGE_AP, AVERAGE_F107
from interfaces.astro.frames import rtn_basis
from interfaces.config.environment import Environment, Nrlmsise
from interfaces.ephemeris import fitting
from interfaces.ephemeris.arcs import Arc
from interfaces.ephemeris.noise import ORBIT_RAD, fit_of_an_orbit, nearest
from interfaces.ephemeris.orbit_fit import FINE_FORCES, Fit, coasting, fit_orbit, inliers, radian_of
from interfaces.ephemeris.smoother import smooth
from interfaces.files import validate
from interfaces.schema import Count, Model, NotNegative
from interfaces.timebase import to_s

_ORBITS = 3  # Of these one is likely to hold no burn, and they show a receiver's slow errors.
_MEDIAN_SIGMAS = 0.6745
_UPSET_RATIO = 2.0  # Noise that is this much larger over them all is a burn's doing.
# No truth is flown, so the recorded weather is neither read nor warned of.
_AVERAGE_AIR = {"model": "nrlmsise00", "f107": AVERAGE_F107, "ap": AVERAGE_AP}


class Traits(Model):
    """What the first revolutions of a table show of its source."""

    forces: Environment | None
    """Those of a simple simulator; None for the real world."""

    model_error_m_s2: NotNegative
    position_noise_m: NotNegative
    velocity_noise_m_s: NotNegative
    tail_ratio: NotNegative
    """The RMS step of the position's error over what its median implies: 1 for Gaussian noise."""

    spacing_ns: Count


def sample_of(arc: Arc) -> Arc:
    """The rows that `traits_of` needs, at full rate."""
    last_ns = nearest(arc.instants_ns, arc.states, arc.first_ns, _ORBITS * ORBIT_RAD)[0][-1]
    count = int(np.searchsorted(arc.instants_ns, last_ns, "right"))
    return Arc(arc.instants_ns[:count], arc.states[:count], arc.first_ns, int(last_ns))


def traits_of(arc: Arc, data: dict[str, Any], source: str) -> Traits:
    """The scenario's forces stand if they fit. Raises ValueError if no orbit does."""
    stated = validate(Environment, data.get("environment", {}), f"{source}: environment")
    is_simple = "environment" in data and not stated.preset
    candidate = stated.model_copy(update={"atmosphere": None})
    models = [candidate] * is_simple + [FINE_FORCES, *fitting.MODELS]
    path, sample = coasting(truth_propagator), sample_of(arc)
    table, fits, failures = (sample.instants_ns, sample.states), [], []
    for about_ns in np.linspace(sample.first_ns, sample.last_ns, _ORBITS).astype(int).tolist():
        try:
            fits.append(fit_of_an_orbit(path, models, *table, about_ns))
        except ValueError as error:
            failures.append(error)
    if not fits:
        raise failures[0]
    fit = min(fits, key=lambda fit: fit.noise_m)
    noise = smooth(fit)
    excess_m = math.sqrt(max(fit.noise_m**2 - noise.position_noise_m**2, 0.0))
    with suppress(ValueError):
        rows = nearest(*table, sample.first_ns, _ORBITS * ORBIT_RAD)
        longer = smooth(fit_orbit(path, fit.forces, *rows))
        noise = longer if longer.position_noise_m < _UPSET_RATIO * noise.position_noise_m else noise

    forces = None if fit.forces in (FINE_FORCES, fitting.REAL_FORCES) else fit.forces
    return Traits(
        forces=candidate if is_simple and fit.forces == candidate else forces,
        model_error_m_s2=_rounded(min(excess_m / to_s(radian_of(sample.states)) ** 2, 1.0)),
        position_noise_m=_rounded(noise.position_noise_m),
        velocity_noise_m_s=_rounded(noise.velocity_noise_m_s),
        tail_ratio=_rounded(_tail_ratio(fit)),
        spacing_ns=spacing_ns(sample),
    )


def cycle_s_for(spacing_ns: int) -> float:
    """The longest that divides the spacing."""
    return max(to_s(spacing_ns) / math.ceil(spacing_ns / LONGEST_CYCLE_NS), 0.001)


def with_defaults(data: dict[str, Any], traits: Traits, source: str) -> dict[str, Any]:
    """The scenario's tables, completed to suit such states."""
    # Each spacecraft's noise is taken to be its own.
    if isinstance(navigation := data.get("navigation", {}), dict):
        sigmas = {"position_m": traits.position_noise_m, "velocity_m_s": traits.velocity_noise_m_s}
        for key, sigma in sigmas.items():
            if not navigation.keys() & {"preset", key, f"relative_{key}"}:
                navigation = navigation | {f"relative_{key}": _rounded(math.sqrt(2) * sigma)}
        data = data | {"navigation": navigation}
    if traits.forces is None:  # The flight side then chooses its own forces, as it would in flight.
        return data | {"environment": {"preset": "real", "atmosphere": _AVERAGE_AIR}}

    # A simple simulator made the states, and real forces on board would only mislead.
    stated = validate(Environment, data.get("environment", {}), f"{source}: environment")
    forces = traits.forces.model_dump(exclude_defaults=True)
    air = stated.model_dump(include={"atmosphere"}, exclude_none=True)
    if "onboard" not in data and isinstance(flight := data.get("flight", {}), dict):
        known_air = {"atmosphere": "standard"} if isinstance(stated.atmosphere, Nrlmsise) else air
        tuning = {"model_error_m_s2": traits.model_error_m_s2}
        data = data | {"onboard": forces | known_air, "flight": tuning | flight}
    return data | {"environment": forces | air}


def _tail_ratio(fit: Fit) -> float:
    kept = inliers(fit.residuals)
    axes = rtn_basis(fit.trajectory.states[fit.rows[kept]])
    steps_m = np.abs(np.diff(np.einsum("nij,nj->ni", axes, fit.residuals[kept, :3]), axis=0))
    typical_m = np.median(steps_m, axis=0) / _MEDIAN_SIGMAS
    return max(float(np.mean(np.sqrt(np.mean(steps_m**2, axis=0)) / (typical_m + 1e-3))), 1.0)


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
