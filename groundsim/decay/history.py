"""Fits a spacecraft's drag to a history of its element sets or states."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from os import PathLike
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from groundsim.averaged import Areas, AveragedModel
from groundsim.decay.spread import Fit
from groundsim.scenario import Scenario
from groundsim.scenario.model import Spacecraft
from groundsim.scenario.orbit_files import truth_propagator
from groundsim.truth.fleet import Body
from groundsim.truth.world import World
from interfaces import wording
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.elements import Orbit
from interfaces.config.environment import Environment
from interfaces.ephemeris.arcs import Ephemeris
from interfaces.ephemeris.element_sets import ElementSet
from interfaces.ephemeris.entries import Entry, Source, named
from interfaces.ephemeris.reading import blaming, read_entries
from interfaces.ephemeris.timescales import instant_of
from interfaces.timebase import NS_PER_S

_MOST_SAMPLES = 100
_SGP4_FORCES = Environment(gravity_degree=4, earth_orientation=True)  # Its states have no others.
_NOISE_M = 10.0  # of a mean semi-major axis in a low orbit, at best
_BOOST_IN_NOISES = 20.0
_JUMP_RAD = math.radians(2)
_MOST_ERROR = 0.5
_MOST_M2_KG = 100.0  # A bare film has about this.
_TRIAL_M2_KG = 0.01


class Sample(NamedTuple):
    time_s: float
    orbit: Orbit


def fitted(
    path: str | PathLike[str],
    scenario: Scenario,
    fleet: Sequence[Spacecraft],
    model: AveragedModel,
    areas: Mapping[str, Areas],
) -> tuple[str, Fit]:
    """Which of these spacecraft the history is of, and its drag. Raises InputError."""
    entries = read_entries(path, scenario.epoch)
    with blaming(path):
        name = _owner(entries, fleet)
        return name, _fit(model, _samples(entries, scenario), areas[name])


def _samples(entries: Sequence[Entry], scenario: Scenario) -> list[Sample]:
    """Mean orbits, evenly through the history."""
    epoch_ns = instant_of(scenario.epoch)
    sources = {ns: source for e in entries for source in [e.read()] for ns in _instants(source)}
    instants_ns = np.array(sorted(sources))
    if len(instants_ns) < 2:
        raise ValueError("it has one orbit; a history needs two or more, some days apart")
    if len(instants_ns) > _MOST_SAMPLES:
        even_ns = np.linspace(0, instants_ns[-1] - instants_ns[0], _MOST_SAMPLES)
        places = np.searchsorted(instants_ns - instants_ns[0], even_ns - 1e3)
        instants_ns = instants_ns[np.unique(places)]
    samples = []
    for instant_ns in instants_ns.tolist():
        source, time_s = sources[instant_ns], (instant_ns - epoch_ns) / NS_PER_S
        forces = _SGP4_FORCES if isinstance(source, ElementSet) else scenario.environment
        body = Body(source.state_at(instant_ns, truth_propagator, forces), 1.0)
        samples.append(Sample(time_s, World(forces, scenario.epoch).mean_orbit(body, time_s)))
    for before, after in pairwise(samples):
        if abs(after.orbit.i_rad - before.orbit.i_rad) > _JUMP_RAD:
            angles = (f"{math.degrees(each.orbit.i_rad):.1f}°" for each in (before, after))
            raise ValueError(
                f"it is of two objects: on {wording.date(scenario.epoch, after.time_s)[:10]}"
                f" the inclination jumps from {' to '.join(angles)}; keep one"
            )
    return samples


def _fit(model: AveragedModel, samples: Sequence[Sample], areas: Areas) -> Fit:
    """Each interval gives the Cd·A/m that explains its fall. Raises ValueError if none does.

    The fit is the slope of their sum over time, in which a sample's error cancels between its two
    intervals, and the steep last days count for no more than others.
    """
    noise_m = _NOISE_M * (samples[0].orbit.a_m / EARTH_RADIUS_M) ** 3
    falls = [
        (before, after)
        for before, after in pairwise(samples)
        if after.orbit.a_m - before.orbit.a_m < _BOOST_IN_NOISES * noise_m
    ]
    boosts = len(samples) - 1 - len(falls)
    if 2 * boosts > len(falls):
        raise ValueError(
            f"its orbit rises in {boosts} of {wording.counted(len(samples) - 1, 'interval')}, so it"
            " is of two objects or of one under thrust; keep a stretch in which one object coasts"
        )
    spans_s = np.array([after.time_s - before.time_s for before, after in falls])
    drags = np.array([_explaining(model, *pair, areas) for pair in falls])
    times_s, sums = np.cumsum(np.r_[0, spans_s]), np.cumsum(np.r_[0, drags * spans_s])
    fall_m = sum(before.orbit.a_m - after.orbit.a_m for before, after in falls)
    slope, error = 0.0, math.inf
    if fall_m > 0 and np.isfinite(drags).all():
        slope, intercept = np.polyfit(times_s, sums, 1)
        scatter = np.std(sums - slope * times_s - intercept) / abs(slope * times_s[-1])
        error = math.sqrt(2) * max(scatter, noise_m / fall_m)
    if slope <= 0 or error > _MOST_ERROR:
        raise ValueError(
            f"its orbit falls by {wording.length(max(fall_m, 0))} in {wording.span(times_s[-1])},"
            " which does not show the scenario's air at work; give a longer history"
        )
    return Fit(float(slope), error, (samples[0].time_s, samples[-1].time_s), len(samples), boosts)


def _explaining(model: AveragedModel, before: Sample, after: Sample, areas: Areas) -> float:
    """Negative for a rise, as noise may give; NaN if no drag explains it."""

    def above_m(drag_m2_kg: float) -> float:
        trial = areas._replace(drag_m2_kg=drag_m2_kg)
        path = model.coast(before.orbit, trial, before.time_s, after.time_s)
        return float(path.a_m[-1] if math.isinf(path.reentry_s) else 0.0) - after.orbit.a_m

    if (fall_m := above_m(0.0)) <= 0:
        effect_m = fall_m - above_m(_TRIAL_M2_KG)
        return _TRIAL_M2_KG * fall_m / effect_m if effect_m > 0 else math.nan
    most = _TRIAL_M2_KG
    while above_m(most) > 0:
        if (most := 4 * most) > _MOST_M2_KG:
            return math.nan
    return float(brentq(above_m, 0.0, most, rtol=1e-4))


def _instants(source: Source) -> list[int]:
    if not isinstance(source, Ephemeris):
        return [source.first_ns]
    return [
        ns for arc in source.arcs for ns in arc.instants_ns[arc.covers(arc.instants_ns)].tolist()
    ]


def _owner(entries: Sequence[Entry], fleet: Sequence[Spacecraft]) -> str:
    objects = {next(filter(None, (*e.names[1:], *e.names)), ""): e.label for e in entries}
    labels = list(objects.values())
    if len(labels) > 1:
        shown = ", ".join(labels[:5]) + (", ..." if len(labels) > 5 else "")
        raise ValueError(f"it is of {len(labels):,} objects ({shown}); keep the history of one")
    found = [c for c in fleet if named(entries, c.name) or named(entries, c.object_id or c.name)]
    if len(found) != 1 and len(fleet) > 1:
        raise ValueError(
            f"it is of {labels[0]}, which names none of the spacecraft; give one that object_id, or"
            " choose it with --spacecraft"
        )
    return (found or fleet)[0].name
