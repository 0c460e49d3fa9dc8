"""A planning request with the onboard model at hand: where burns lead, and their sensitivities."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from fsw.actuation.propulsion import PropulsionModel
from fsw.dynamics.onboard import FiniteBurn, onboard_model
from fsw.guidance.plan import Burn, Plan
from fsw.guidance.request import PlanningRequest
from fsw.guidance.targets import target_model
from fsw.guidance.targets.base import TargetError
from fsw.guidance.targets.mean_elements import ElementError
from interfaces.astro.arrays import Array, State
from interfaces.astro.averaging import secular_rates
from interfaces.astro.elements import Orbit
from interfaces.astro.frames import rtn_basis
from interfaces.timebase import to_s

_DIFFERENCE_STEP_SHARE = 2e-7  # of a and of the speed: above rounding, and still linear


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
        assert request.vehicle.thruster
        self.request = request
        self.goal = request.goal
        self.target = request.goal.target
        self.target_model = target_model(request.goal)
        self.limits = request.vehicle.limits
        self.thruster = request.vehicle.thruster
        self.propulsion = PropulsionModel(self.thruster, request.mass_kg, request.thrust_scale)
        self.model = onboard_model(request.environment, request.epoch)
        self.earliest_s = request.earliest_s

    @cached_property
    def mean(self) -> Orbit:
        """The spacecraft's mean orbit at `earliest_s`."""
        return self.model.mean(self.model.advanced(self.request.own, self.earliest_s))

    @cached_property
    def period_s(self) -> float:
        return revolution_s(self.mean, self.model.environment.j2)

    @cached_property
    def directions(self) -> Array | None:
        """[direction, 3]: the unit RTN vectors along which it may thrust; None if along any."""
        if self.thruster.directions is None:
            return None
        given = np.array(self.thruster.directions)
        usable = given if self.limits.radial_thrust else given[given[:, 0] == 0]
        return np.unique(usable / np.linalg.norm(usable, axis=1, keepdims=True), axis=0)

    @property
    def fired(self) -> tuple[FiniteBurn, ...]:
        """The burns before any that a plan adds, flown or ordered."""
        return self.request.fired or self.request.own.firings

    @property
    def deadline_s(self) -> float:
        """When the last burn must have ended; infinite with no deadline, and once holding."""
        by_ns = self.goal.by_ns
        return math.inf if by_ns is None or self.request.holding else to_s(by_ns)

    @property
    def lapse_s(self) -> float:
        """When the goal is expected to be replaced, or the run to end. It binds no law."""
        return math.inf if self.goal.until_ns is None else to_s(self.goal.until_ns)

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

    def arrival_s(self, plan: Plan) -> float:
        if plan.arrival_s is not None:
            return plan.arrival_s
        if self.target_model.is_timed:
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
        own = self.request.own
        sizes = _DIFFERENCE_STEP_SHARE * self.mean.a_m * np.repeat([1.0, self.mean.rate_rad_s], 3)
        starts = np.array(own.state) + np.vstack([np.zeros(6), np.diag(sizes), -np.diag(sizes)])
        times_s = np.append(times_s, arrival_s)
        order = np.argsort(times_s, kind="stable")
        paths = np.empty((len(times_s), len(starts), 6))
        paths[order] = self.model.paths(own, starts, times_s[order], self.propulsion.firings(burns))
        transitions = (paths[:, 1:7] - paths[:, 7:]).transpose(0, 2, 1) / (2 * sizes)

        states, final = paths[:-1, 0], paths[-1, 0]
        aim = self.aim_from(final, arrival_s)
        gradient = (
            np.array([aim.miss_of(final + nudge) - aim.miss_m for nudge in np.diag(sizes)]).T
            / sizes
        )
        kicks = np.zeros((len(states), 6, 3))
        kicks[:, 3:] = rtn_basis(states).transpose(0, 2, 1)
        impulses = np.linalg.solve(transitions[:-1], kicks)
        effects = gradient @ transitions[-1] @ impulses
        return Linearisation(aim, states, transitions[:-1], effects, impulses)


def revolution_s(orbit: Orbit, j2: float) -> float:
    """The time in which a spacecraft comes round to the same place on its mean orbit."""
    _, perigee_rate, anomaly_rate = secular_rates(orbit.a_m, orbit.e, math.cos(orbit.i_rad), j2)
    return math.tau / (anomaly_rate + perigee_rate * (1 - orbit.e) ** 4)
