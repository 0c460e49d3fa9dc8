"""Fills in from the states what a scenario leaves out: the cycle, the forces and the noise."""

import math
from typing import Any

import numpy as np

from groundsim.open_loop.sampling import LONGEST_CYCLE_NS, spacing_ns
from groundsim.scenario.orbit_files import truth_propagator
from groundsim.truth.space_weather import AVERAGE_AP, AVERAGE_F107
from interfaces.config.environment import Environment
from interfaces.ephemeris import fitting
from interfaces.ephemeris.arcs import Arc
from interfaces.files import validate
from interfaces.timebase import NS_PER_S, to_s

_HOPS, _LONG_HOPS = 15, 7
_LONG_HOP_NS = 3000 * NS_PER_S
_FITS = 5
_FIT_NS = 5400 * NS_PER_S  # several times as long as a receiver's errors stay correlated
_PRECISE_M = 0.02  # Rows that agree so well come from a fitted orbit, not from a receiver.
_MEDIAN_MISS_SIGMAS = 1.538  # the median length of normal noise on three axes
_RECEIVER_TAILS = 1.4  # A real receiver's errors of velocity have an RMS above what a median says.
_NOISE_GROWTH = 6  # of a velocity error, over half a revolution
# No truth is flown, so the recorded weather is neither read nor warned of.
_AVERAGE_AIR = {"model": "nrlmsise00", "f107": AVERAGE_F107, "ap": AVERAGE_AP}
_FINE_FORCES = Environment(preset="real", gravity_degree=40, atmosphere=False, solid_tides=False)


def with_defaults(data: dict[str, Any], arc: Arc, source: str) -> dict[str, Any]:
    """The scenario's tables, completed to suit these states."""
    stated = validate(Environment, data.get("environment", {}), f"{source}: environment")
    models = (stated, *fitting.MODELS) if "environment" in data else fitting.MODELS
    misses_m = {model: _long_miss_m(model, arc) for model in models}
    model = min(misses_m, key=misses_m.__getitem__)
    is_as_stated = "environment" in data and misses_m[stated] <= 1.5 * misses_m[model] + 1e-3
    model = stated if is_as_stated else model
    is_real = model == fitting.REAL_FORCES and not is_as_stated
    position_m, velocity_m_s = _noise(_FINE_FORCES if is_real else model, arc)
    if is_real and position_m > _PRECISE_M:
        velocity_m_s *= _RECEIVER_TAILS

    step_ns = spacing_ns(arc)
    cycle_s = max(to_s(step_ns) / math.ceil(step_ns / LONGEST_CYCLE_NS), 0.001)
    defaults: dict[str, Any] = {"cycle_s": cycle_s, "output_s": cycle_s}
    # Each spacecraft's noise is taken to be its own.
    if isinstance(navigation := data.get("navigation", {}), dict):
        for key, sigma in ("position_m", position_m), ("velocity_m_s", velocity_m_s):
            if not navigation.keys() & {"preset", key, f"relative_{key}"}:
                navigation = navigation | {f"relative_{key}": _rounded(math.sqrt(2) * sigma)}
        data = data | {"navigation": navigation}
    if is_as_stated:
        return defaults | data
    if is_real:  # The flight side then chooses its own forces, as it would in flight.
        return defaults | data | {"environment": {"preset": "real", "atmosphere": _AVERAGE_AIR}}

    # A simple simulator made the states, and real forces on board would only mislead.
    forces = model.model_dump(exclude_defaults=True)
    if "onboard" not in data and isinstance(flight := data.get("flight", {}), dict):
        tuning = {"model_error_m_s2": _rounded(_model_error_m_s2(model, arc, velocity_m_s))}
        data = data | {"onboard": forces, "flight": tuning | flight}
    air = stated.model_dump(include={"atmosphere"}, exclude_none=True)
    return defaults | data | {"environment": forces | air}


def _long_miss_m(model: Environment, arc: Arc) -> float:
    if arc.states.shape[1] == 3:
        return _fit_noise_m(model, arc)
    return _misses(model, arc, _hops(arc, _LONG_HOP_NS, _LONG_HOPS))[0]


def _noise(model: Environment, arc: Arc) -> tuple[float, float]:
    """1σ on each axis. A coast of one row shows the quick errors, a longer fit the slow ones."""
    if arc.states.shape[1] == 3:
        return _fit_noise_m(model, arc), 0.0
    misses = _misses(model, arc, _hops(arc, 1, _HOPS))
    quick_m, quick_m_s = (miss / _MEDIAN_MISS_SIGMAS / math.sqrt(2) for miss in misses)
    if quick_m < _PRECISE_M or spacing_ns(arc) > LONGEST_CYCLE_NS:
        return quick_m, quick_m_s
    return max(quick_m, _fit_noise_m(model, arc)), quick_m_s


def _fit_noise_m(model: Environment, arc: Arc) -> float:
    noises_m = []
    for first, last in _hops(arc, max(_FIT_NS, 3 * spacing_ns(arc)), _FITS):
        rows = np.unique(np.linspace(first, last, 60, dtype=int))
        table = arc.instants_ns[rows], arc.states[rows, :3]
        try:
            noises_m.append(fitting.fit_orbit(truth_propagator, model, *table)[1])
        except ValueError:  # The stretch starts at an outage, or holds a jump.
            continue
    if not noises_m and arc.states.shape[1] == 3:
        raise ValueError("no orbit passes through the positions; check their frame and units")
    return float(np.median(noises_m or [0.0]))


def _model_error_m_s2(model: Environment, arc: Arc, noise_m_s: float) -> float:
    """What a long coast drifts beyond the noise is a force that the model lacks."""
    if arc.states.shape[1] == 3:
        return 0.0
    hops = _hops(arc, _LONG_HOP_NS, _LONG_HOPS)
    hop_ns = float(np.median([np.ptp(arc.instants_ns[list(hop)]) for hop in hops]))
    growth = _NOISE_GROWTH * _MEDIAN_MISS_SIGMAS * math.sqrt(2) if hop_ns > spacing_ns(arc) else 0
    drift_m_s = max(_misses(model, arc, hops)[1] - growth * noise_m_s, 0.0)
    return min(drift_m_s * NS_PER_S / hop_ns, 1.0)


def _misses(model: Environment, arc: Arc, hops: fitting.Hops) -> tuple[float, float]:
    return fitting.median_misses(truth_propagator, model, arc.instants_ns, arc.states, hops)


def _hops(arc: Arc, span_ns: int, count: int) -> fitting.Hops:
    """Spread evenly over the table's time, each at least so long if the table is."""
    instants_ns = arc.instants_ns
    room_ns = max(int(instants_ns[-1] - instants_ns[0]) - span_ns, 0)
    starts_ns = instants_ns[0] + np.linspace(0, room_ns, count).astype(np.int64)
    firsts = np.unique(np.minimum(np.searchsorted(instants_ns, starts_ns), len(instants_ns) - 2))
    lasts = np.searchsorted(instants_ns, instants_ns[firsts] + span_ns)
    return list(zip(firsts.tolist(), np.minimum(lasts, len(instants_ns) - 1).tolist(), strict=True))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
