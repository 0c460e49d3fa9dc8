"""The faults of a scenario that act on the true motion itself."""

import math
from collections.abc import Iterator

import numpy as np

from groundsim.hardware.streams import stream
from groundsim.scenario.model import Fault, Scenario
from groundsim.truth.disturbances import Disturbance, Timeline, timeline_of
from interfaces.timebase import to_ns, to_s

_IMPULSE_NS = 1_000_000_000  # How long an unloading lasts, and a burn with no duration.


def disturbances_of(scenario: Scenario, name: str) -> Timeline | None:
    """They follow from the scenario alone, so a result folder need not store them."""
    return timeline_of(_disturbances(scenario, name))


def _disturbances(scenario: Scenario, name: str) -> Iterator[Disturbance]:
    for index, fault in enumerate(scenario.faults):
        if not fault.strikes(name):
            continue
        if fault.kind == "density-scale":
            yield Disturbance(fault.start_ns, fault.end_ns, density_scale=fault.value or 0.0)
        elif fault.kind in ("unannounced-burn", "wheel-unloading"):
            directions = stream(scenario.seed, "disturbance", name, str(index))
            for start_ns, span_ns in _spans_ns(fault, scenario.end_ns):
                towards = directions.normal(size=3)
                dv_m_s = fault.dv_rtn_m_s or (fault.value or 0.0) * towards / math.hypot(*towards)
                radial, transverse, normal = (np.array(dv_m_s) / to_s(span_ns)).tolist()
                yield Disturbance(start_ns, start_ns + span_ns, (radial, transverse, normal))


def _spans_ns(fault: Fault, end_ns: int) -> Iterator[tuple[int, int]]:
    if fault.every_s is None:
        yield fault.start_ns, to_ns(fault.duration_s or 0.0) or _IMPULSE_NS
        return
    for start_ns in range(fault.start_ns, min(fault.end_ns, end_ns), to_ns(fault.every_s)):
        yield start_ns, _IMPULSE_NS
