"""A planning request with the onboard model at hand: where burns lead, and their sensitivities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.onboard import FiniteBurn, Hold, onboard_model
from fsw.dynamics.transition import difference_steps, linear_path
from fsw.dynamics.turning import Turning
from fsw.guidance.plan import Burn, Plan
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets import target_model
from fsw.guidance.targets.base import TargetError, TargetModel
from fsw.guidance.targets.mean_elements import ElementError, MeanElementTarget
from fsw.vehicle.control_set import ControlSet
from fsw.vehicle.propulsion import NO_THRUSTER, PropulsionModel
from interfaces import wording
from interfaces.astro.arrays import Array, State
from interfaces.astro.averaging import secular_rates
from interfaces.astro.elements import Orbit
from interfaces.messages.targets import Target
from interfaces.messages.telecommands import Goal
from interfaces.timebase import to_s


@dataclass(frozen=True)
class Linearisation:
    """The path that some burns give, and how a small impulse on it would change the miss."""

    error: TargetError
    states: Array
    """At the times asked for."""

    transitions: Array
    """[time, 6, 6]: the state transition matrix from now to each time."""

    effects: Array
    """[time, 6, 3]: the change of the miss in m for 1 m/s on each RTN axis at each time."""

    impulses: Array
    """[time, 6, 3]: the change of the state now that does the same as that 1 m/s."""


class Problem:
    def __init__(self, request: PlanningRequest) -> None:
        self.request = request
        self.limits = request.vehicle.limits
        self.thruster = request.vehicle.thruster or NO_THRUSTER
        self.turning = Turning.of(request.vehicle)
        self.propulsion = PropulsionModel(
            self.thruster,
            request.mass_kg,
            request.thrust_scale,
            self.turning if self.thruster.body_directions else None,
            max(2 * request.cycle_s, 1.0),
        )
        self.model = onboard_model(request.environment, request.epoch)
        self.earliest_s = request.earliest_s

    def date(self, time_s: float) -> str:
        return wording.date(self.request.epoch, time_s)

    @cached_property
    def goal(self) -> Goal:
        assert self.request.goal, "an avoidance or a manual burn has no goal"
        return self.request.goal

    @property
    def target(self) -> Target:
        return self.goal.target

    @cached_property
    def target_model(self) -> TargetModel[Any]:
        return target_model(self.goal)

    @property
    def orbit_target(self) -> MeanElementTarget[Any] | None:
        """The target if it is an orbit, and not a point."""
        return self.target_model if isinstance(self.target_model, MeanElementTarget) else None

    @cached_property
    def mean(self) -> Orbit:
        """The spacecraft's mean orbit at `earliest_s`."""
        return self.model.mean(self.model.advanced(self.request.own, self.earliest_s))

    @cached_property
    def period_s(self) -> float:
        return revolution_s(self.mean, self.model.environment.j2)

    @cached_property
    def controls(self) -> ControlSet:
        return ControlSet(self.propulsion, self.limits, self.mean, self.period_s)

    @property
    def fired(self) -> tuple[FiniteBurn, ...]:
        """The burns before any that a plan adds, flown or ordered."""
        return self.request.fired or self.request.own.firings

    @property
    def deadline_s(self) -> float:
        """When the last burn must have ended; infinite with no deadline, holding or gliding."""
        by_ns = self.request.goal.by_ns if self.request.goal and not self.request.glide else None
        return math.inf if by_ns is None or self.request.holding else to_s(by_ns)

    @property
    def lapse_s(self) -> float:
        """When the goal is expected to be replaced, or the run to end. It binds no law."""
        until_ns = self.request.purpose.until_ns
        return math.inf if until_ns is None else to_s(until_ns)

    @property
    def propellant_left_m_s(self) -> float:
        ratio = self.request.mass_kg / self.request.vehicle.dry_mass_kg
        return max(self.thruster.exhaust_speed_m_s * math.log(ratio), 0.0)

    @property
    def budget_left_m_s(self) -> float:
        budget_m_s = self.limits.dv_budget_m_s
        return math.inf if budget_m_s is None else max(budget_m_s - self.request.spent_m_s, 0.0)

    @property
    def fuel_left_m_s(self) -> float:
        return min(self.budget_left_m_s, self.propellant_left_m_s)

    def without(self, **eased: object) -> "Problem":
        """The same problem with these keys of the thruster or of the limits changed."""
        vehicle = self.request.vehicle
        parts = {
            name: part.model_copy(update={k: v for k, v in eased.items() if hasattr(part, k)})
            for name, part in (("thruster", self.thruster), ("limits", self.limits))
        }
        return Problem(replace(self.request, vehicle=vehicle.model_copy(update=parts)))

    def with_holds(self, holds: Sequence[Hold]) -> "Problem":
        """The same problem for a body that flies these from `earliest_s` on."""
        if not holds:
            return self
        own, from_s = self.request.own, self.earliest_s
        later = (replace(h, start_s=max(h.start_s, from_s)) for h in holds if h.end_s > from_s)
        return Problem(replace(self.request, own=replace(own, holds=(*own.holds, *later))))

    def arrival_s(self, plan: Plan) -> float:
        if plan.arrival_s is not None:
            return plan.arrival_s
        if self.request.goal and self.target_model.due_s is not None:
            return self.deadline_s
        own = self.request.own
        firings = self.propulsion.firings(plan.burns) or own.firings
        return max([own.time_s, *(firing.end_s for firing in firings)])

    def path(self, burns: Sequence[Burn], times_s: ArrayLike) -> Array:
        """The spacecraft's states at these times if it flies these burns."""
        return self.model.path(self.request.own, times_s, self.propulsion.firings(burns))

    def aim(self, burns: Sequence[Burn], time_s: float) -> TargetError:
        """The target at this time, with the miss that these burns leave."""
        return self.aim_from(self.path(burns, [time_s])[0], time_s)

    def aim_from(self, state: State, time_s: float) -> TargetError:
        return self.target_model.error(self.model, self.request, time_s, state)

    def element_aim(self, burns: Sequence[Burn], time_s: float) -> ElementError:
        """Like `aim` for a target in elements; it also gives the mean orbits themselves."""
        return cast(ElementError, self.aim(burns, time_s))

    def linearise(
        self, burns: Sequence[Burn], times_s: ArrayLike, arrival_s: float
    ) -> Linearisation:
        """About the path with these burns. It holds all of the onboard model, J2 and drag too."""
        own, firings = self.request.own, self.propulsion.firings(burns)
        path = linear_path(self.model, own, np.append(times_s, arrival_s), firings)
        final, steps, impulses = path.states[-1], difference_steps(own.state), path.impulses()[:-1]
        aim = self.aim_from(final, arrival_s)
        gradient = np.transpose([aim.miss_of(final + step) - aim.miss_m for step in np.diag(steps)])
        effects = gradient / steps @ path.transitions[-1] @ impulses
        return Linearisation(aim, path.states[:-1], path.transitions[:-1], effects, impulses)


def revolution_s(orbit: Orbit, j2: float) -> float:
    """The time in which a spacecraft comes round to the same place on its mean orbit."""
    _, perigee_rate, anomaly_rate = secular_rates(orbit.a_m, orbit.e, math.cos(orbit.i_rad), j2)
    return math.tau / (anomaly_rate + perigee_rate * (1 - orbit.e) ** 4)
