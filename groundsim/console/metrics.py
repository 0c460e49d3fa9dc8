"""The same state for Prometheus, in its base units."""

from collections.abc import Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from groundsim.console.moment import Moment, Source
from groundsim.console.views.states import states
from interfaces.messages.telemetry import Mode, Severity, Telemetry
from interfaces.timebase import to_s

_COUNTS = {
    "cycles": ("cycles", "Cycles that the service has run."),
    "overruns": ("cycle_overruns", "Real-time cycles that took more than their period."),
    "skipped": ("cycles_skipped", "Real-time cycles left out to catch up."),
    "late": ("cycles_late", "Inputs that came after their cycle had run."),
    "refused": ("messages_refused", "Messages that the service refused."),
}
_FIGURES = {
    "goal_error_meters": "Distance from the goal's target.",
    "goal_tolerance_meters": "The goal's tolerance.",
    "propellant_grams": "Propellant left.",
    "delta_v_meters_per_second": "Delta-v spent so far.",
    "semi_major_axis_meters": "The mean semi-major axis.",
    "navigation_age_seconds": "Mission time since the last good navigation state.",
    "thrust_scale_ratio": "Estimated thrust over rated thrust.",
    "drag_scale_ratio": "Estimated drag over modelled drag.",
    "collision_probability": "The highest of the conjunctions that are held.",
    "plan_awaits_approval": "1 while a plan waits for approval.",
}


def exposition(source: Source) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Collector(source))
    return generate_latest(registry)


class _Collector(Collector):
    def __init__(self, source: Source) -> None:
        self._source = source

    def collect(self) -> list[Metric]:
        """While the service is silent its figures are left out, so that they go stale."""
        link = self._source.link()
        metrics = [
            _gauge("up", "1 while the service answers.", link.state in ("live", "idle")),
            _gauge("cycling", "1 while the service runs cycles.", link.state == "live"),
            _gauge("link_age_seconds", "Wall time since the service last answered.", link.age_s),
        ]
        with self._source.moment() as moment:
            if moment and link.state != "lost":
                metrics += [*_of_the_service(moment), *_of_the_fleet(moment)]
        return metrics


def _of_the_service(moment: Moment) -> Iterator[Metric]:
    health, logbook = moment.status.health, moment.logbook
    yield _gauge("mission_time_seconds", "Since the epoch.", to_s(health.time_ns or 0))
    for key, (name, text) in _COUNTS.items():
        yield CounterMetricFamily(f"orbitkeeper_{name}", text, getattr(health, key))
    for key in ("p50", "p99", "max"):
        seconds = getattr(health, f"cycle_{key}_s")
        yield _gauge(f"cycle_{key}_seconds", f"Wall time of a cycle: {key}.", seconds)
    events = CounterMetricFamily("orbitkeeper_events", "Events heard.", labels=["severity"])
    for severity in get_args(Severity):
        events.add_metric([severity], logbook.counts[severity])
    yield events
    alarms = _family("alarms", "Alarms that are not acknowledged.", "severity")
    errors = sum(alarm.is_error for alarm in logbook.alarms.values())
    alarms.add_metric(["error"], errors)
    alarms.add_metric(["warning"], len(logbook.alarms) - errors)
    yield alarms


def _of_the_fleet(moment: Moment) -> Iterator[Metric]:
    levels = _family("state_level", "0 nominal, 1 notice, 2 caution, 3 critical.", "spacecraft")
    for name, state in states(moment).items():
        levels.add_metric([name], state.level)
    modes = _family("mode", "1 for the mode that it is in.", "spacecraft", "mode")
    for name, own in moment.status.modes.items():
        for mode in get_args(Mode):
            modes.add_metric([name, mode], mode == own)
    families = [_family(name, text, "spacecraft") for name, text in _FIGURES.items()]
    for name, telemetry in moment.telemetry.items():
        figures = _figures(telemetry)
        for key, family in zip(_FIGURES, families, strict=True):
            if (figure := figures[key]) is not None:
                family.add_metric([name], figure)
    yield from (levels, modes, *families)


def _figures(telemetry: Telemetry) -> dict[str, float | None]:
    left_kg = telemetry.propellant_kg
    return {
        "goal_error_meters": telemetry.error_m,
        "goal_tolerance_meters": telemetry.tolerance_m,
        "propellant_grams": None if left_kg is None else 1e3 * left_kg,
        "delta_v_meters_per_second": telemetry.dv_m_s,
        "semi_major_axis_meters": telemetry.mean.a_m,
        "navigation_age_seconds": to_s(telemetry.navigation_age_ns),
        "thrust_scale_ratio": telemetry.thrust_scale,
        "drag_scale_ratio": telemetry.drag_scale,
        "collision_probability": max([0, *(c.probability or 0 for c in telemetry.conjunctions)]),
        "plan_awaits_approval": telemetry.awaits_approval is not None,
    }


def _gauge(name: str, text: str, value: float) -> Metric:
    return GaugeMetricFamily(f"orbitkeeper_{name}", text, value)


def _family(name: str, text: str, *labels: str) -> GaugeMetricFamily:
    return GaugeMetricFamily(f"orbitkeeper_{name}", text, labels=labels)
