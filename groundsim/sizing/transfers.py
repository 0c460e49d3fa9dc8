"""Transfers, priced by the flight side's planner and then put into the true air."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from groundsim.scenario.model import Scenario, ScheduledGoal
from groundsim.scenario.telecommands import LimitHistory
from groundsim.scoring.geometry import Orbits
from groundsim.scoring.targets import judge_of
from groundsim.sizing.course import Course, rows
from groundsim.sizing.moment import scenario_at
from groundsim.sizing.planner import Planner
from groundsim.sizing.satellite import Satellite
from interfaces.astro.arrays import Array
from interfaces.config.flight import FlightConfig
from interfaces.config.vehicle import Limits, Vehicle
from interfaces.messages.targets import ChangeTarget, Target, chief_of
from interfaces.pricing import Transfer
from interfaces.timebase import to_ns

_DRAG_SAMPLES = 120
_WORTH_A_NEW_PLAN = 0.03  # of the Δv, in drag that the plan did not expect
_LEAST_AIR = 1e-3  # of the plan's
_MOST_COEFFICIENT = 100.0  # that a vehicle may have
_TANK = "propellant_kg", "dv_budget_m_s"
# What is lifted, in turn, to put a price on a goal that the flight side would refuse.
_LIFTED = (), _TANK, (*_TANK, "by_s", "keep_out_m", "law")


class Way(NamedTuple):
    """One spacecraft's transfer, with times since the scenario's epoch."""

    target: Target
    times_s: Array
    orbits: Orbits
    spent_m_s: Array
    is_met: bool
    trouble: str


class Priced(NamedTuple):
    way: Way | None
    refusal: str | None
    """With a way as well, that is its price with the limits lifted."""


class Pricing:
    def __init__(self, planner: Planner, scenario: Scenario, config: FlightConfig) -> None:
        self._planner, self._scenario, self._config = planner, scenario, config

    def transfers(
        self, goal: ScheduledGoal, fleet: Sequence[Satellite], time_s: float, lapse_s: float
    ) -> dict[str, Priced]:
        """For each member, from this time. The fleet has them, their chief and any neighbours."""
        moment, members = scenario_at(fleet, time_s), {s.craft.name: s for s in fleet}
        priced: dict[str, Priced] = {}
        refusals: dict[str, str | None] = {}
        for lifted in _LIFTED:
            request = self._request(goal, moment, time_s, lapse_s, lifted)
            for name, found in self._in_true_air(request, goal, members, time_s).items():
                if isinstance(found, Way):
                    priced.setdefault(name, Priced(found, refusals.get(name)))
                elif lifted:  # An empty tank is for the ledger to find.
                    refusals.setdefault(name, found)
            if len(priced) == len(goal.members):
                break
        return {name: priced.get(name) or Priced(None, refusals[name]) for name in goal.members}

    def _in_true_air(
        self,
        request: dict[str, Any],
        goal: ScheduledGoal,
        fleet: Mapping[str, Satellite],
        time_s: float,
    ) -> dict[str, Way | str]:
        """A plan that has the drag far wrong is made again, with an area that makes up for it."""
        is_by_drag = not any(fleet[name].craft.thruster for name in goal.members)
        for is_last in False, True:
            answer = self._planner.ask(request)
            found: dict[str, Way | str] = dict.fromkeys(goal.members, answer.error or "")
            factors: dict[str, float] = {}
            for name, transfer in answer.transfers.items():
                if transfer.refusal is not None:
                    found[name] = transfer.refusal
                    continue
                keys = judge_of(goal.target).open_keys(goal.target, len(goal.members))
                target = goal.target.model_copy(update={key: transfer.target[key] for key in keys})
                found[name], factor = _way(transfer, target, fleet[name], time_s, is_by_drag)
                if factor != 1:  # Those that steer by it share one air, with their chief.
                    factors |= dict.fromkeys(fleet if is_by_drag else [name], factor)
            if is_last or not factors:
                break
            crafts = (
                _with_drag(each, factors.get(each["name"], 1)) for each in request["spacecraft"]
            )
            request = request | {"spacecraft": list(crafts)}
        return found

    def _request(
        self,
        goal: ScheduledGoal,
        moment: Scenario,
        time_s: float,
        lapse_s: float,
        lifted: tuple[str, ...],
    ) -> dict[str, Any]:
        config, crafts = self._config, []
        for craft in moment.spacecraft:
            keys = craft.model_dump(mode="json", include={*Vehicle.model_fields} - {*lifted})
            keys["orbit"] = craft.orbit.model_dump(mode="json", exclude_none=True)
            keys = _with_drag(keys | {"drag_area_m2": craft.drag_area_m2}, craft.errors.drag_scale)
            crafts.append(keys | {"limits": self._limits(craft.name, time_s, lifted)})
        is_at_an_instant = goal.target.kind == "hill"
        left_out = {"at_s", "sent_s", "after", *lifted} - ({"by_s"} if is_at_an_instant else set())
        terms = goal.model_dump(mode="json", exclude=left_out, exclude_none=True)
        if "keep_out_m" in lifted:
            terms.pop("corridor", None)
        if "by_s" in terms:
            terms["by_s"] -= time_s
        return {
            "epoch": moment.epoch.isoformat(),
            "duration_s": None if "by_s" in lifted else lapse_s - time_s,
            "cycle_s": config.cycle_s,
            "flight": config.parameters.model_dump(mode="json"),
            "environment": config.onboard.model_dump(mode="json", exclude_none=True),
            "spacecraft": crafts,
            "goal": [terms],
        }

    def _limits(self, name: str, time_s: float, lifted: tuple[str, ...]) -> dict[str, Any]:
        first = next(v.limits for v in self._config.spacecraft if v.name == name)
        limits = LimitHistory(self._scenario, name, first).at(to_ns(time_s))
        if "keep_out_m" in lifted:
            limits = Limits(
                **limits.model_dump(include={"radial_thrust", "max_duty", "max_off_pointing"})
            )
        windows_s = [[start_s - time_s, end_s - time_s] for start_s, end_s in limits.no_burn_s]
        return limits.model_dump(mode="json", exclude={*lifted}) | {"no_burn_s": windows_s}


def _with_drag(craft: dict[str, Any], factor: float) -> dict[str, Any]:
    """A body's faces are the sunlight's too, so there the coefficient takes the factor."""
    if craft.get("body"):
        return craft | {
            "drag_coefficient": min(craft["drag_coefficient"] * factor, _MOST_COEFFICIENT)
        }
    return craft | {"drag_area_m2": craft["drag_area_m2"] * factor}


def _way(
    transfer: Transfer, target: Target, own: Satellite, time_s: float, is_by_drag: bool
) -> tuple[Way, float]:
    """And the factor on the plan's drag that would be worth a new plan, or 1."""
    points = transfer.waypoints
    times_s = time_s + np.array([point.time_s for point in points])
    spent_m_s = np.array([point.spent_m_s for point in points])
    orbits = Orbits.of([point.orbit for point in points])
    way = Way(target, times_s, orbits, spent_m_s, transfer.is_met, transfer.trouble)
    planned_m_s2 = np.array([point.drag_m_s2 for point in points])
    is_relative = chief_of(target) or isinstance(target, ChangeTarget)  # Its origin sinks too.
    if planned_m_s2.min() <= 0 or (not is_by_drag and (is_relative or not spent_m_s[-1])):
        return way, 1.0

    course = Course(own.forces.world.environment.j2, time_s, rows(orbits, [0]))
    course.add(times_s[1:], rows(orbits, slice(1, None)))
    edges_s = np.linspace(time_s, times_s[-1], _DRAG_SAMPLES + 1)
    middles_s, step_s = (edges_s[1:] + edges_s[:-1]) / 2, edges_s[1] - time_s
    along = course.at(middles_s)
    true_m_s = -step_s * (own.rates(along, edges_s).a_m_s * along.rate_rad_s / 2).sum()
    planned_m_s = step_s * np.exp(np.interp(middles_s, times_s, np.log(planned_m_s2))).sum()
    if is_by_drag:
        return way, max(float(f"{true_m_s / planned_m_s:.2g}"), _LEAST_AIR)
    if thruster := own.craft.thruster:  # Both are in its own pointing, which a body leaves to fire.
        firing_s = spent_m_s[-1] * float(own.mass_kg(time_s)) / thruster.thrust_n
        more = 1 + (own.firing_drag_ratio(time_s) - 1) * min(firing_s / (times_s[-1] - time_s), 1)
        true_m_s, planned_m_s = more * true_m_s, more * planned_m_s
    # More drag costs a climb as much as it saves a descent, by the share of thrust along the track.
    speeds_m_s = orbits.a_m * orbits.rate_rad_s
    share = np.clip((speeds_m_s[0] - speeds_m_s[-1] + planned_m_s) / spent_m_s[-1], -1, 1)
    change = share * (true_m_s - planned_m_s) / spent_m_s[-1]
    factor = float(f"{true_m_s / planned_m_s:.2g}") if abs(change) > _WORTH_A_NEW_PLAN else 1.0
    return way._replace(spent_m_s=spent_m_s * max(1 + change, 0.0)), max(factor, 0.0)
