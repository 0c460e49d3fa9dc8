"""A transfer window: the time in which to arrive, and how well some burns do in it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from fsw.guidance.constraints import check_plan, open_spans_s
from fsw.guidance.constraints.abort import safe_for_s
from fsw.guidance.constraints.half_spaces import KeepOutSteering, Prices
from fsw.guidance.impulsive.terminal import TerminalConstraint
from fsw.guidance.plan import Burn, NoPlanError, Plan
from fsw.guidance.problem import Problem
from interfaces.astro.arrays import Array

HILL_BURN_ORBITS = 48  # before the deadline; a far one is no reason to start now
_SHORT_WINDOW_ORBITS = 0.3  # In less time, the time itself sets what a metre costs.
_ARRIVAL_DELAY_ORBITS = 1 / 24  # after the last burn, so that correction can move it
_STUCK_VALVE_COSTS = 0.06  # of the manoeuvre, for each burn: the isolation valve also covers it


@dataclass(frozen=True)
class Window:
    problem: Problem
    end_s: float
    burns_end_s: float = math.inf
    """The burns are over by then, if that is sooner."""

    cost_m_s: float = 0.0
    """About what the whole manoeuvre takes. It sets what a preference is worth."""

    must_arrive: bool = True
    heeds_neighbours: bool = True

    @property
    def last_burn_s(self) -> float:
        return min(self.burns_end_s, self.end_s)

    @property
    def orbits(self) -> float:
        return (self.end_s - self.problem.earliest_s) / self.problem.period_s

    @cached_property
    def rate_rad_s(self) -> float:
        """The Δv that moves the spacecraft by a metre, roughly."""
        hurry = max(1.0, _SHORT_WINDOW_ORBITS / max(self.orbits, 1e-4))
        return hurry * self.problem.mean.rate_rad_s

    @cached_property
    def terminal(self) -> TerminalConstraint:
        return TerminalConstraint(self.problem, self.end_s, self.rate_rad_s, self.must_arrive)

    @cached_property
    def steering(self) -> KeepOutSteering | None:
        problem, limits = self.problem, self.problem.limits
        if not (self.heeds_neighbours and limits.keep_out_m and problem.request.neighbours):
            return None
        breach_m_s = limits.keep_out_m * problem.mean.rate_rad_s
        prices = Prices(stuck_valve=min(_STUCK_VALVE_COSTS * self.cost_m_s / breach_m_s, 1.0))
        if limits.passive_safety_s:  # A limit is worth more margin than a preference.
            prices = prices._replace(margin=prices.lost_burn)
        if safe_for_s(problem):
            prices = prices._replace(stalled_neighbour=Prices().margin)
        return KeepOutSteering(problem, prices)

    @cached_property
    def spans_s(self) -> list[tuple[float, float]]:
        return self.spans_about_s(())

    def spans_about_s(self, burns: Sequence[Burn]) -> list[tuple[float, float]]:
        """The time that is open to burn in. Burns change the period, and so move the eclipses."""
        spans_s = open_spans_s(self.problem, self.last_burn_s, burns)
        if self.problem.target_model.due_s is None:
            return spans_s
        first_s = self.end_s - HILL_BURN_ORBITS * self.problem.period_s
        return [(max(a, first_s), b) for a, b in spans_s if b > first_s]

    def arrival_s(self, burns: Sequence[Burn]) -> float:
        """The soonest that these burns may be taken to arrive."""
        if not burns:
            return self.end_s
        last_s = self.problem.propulsion.firings(burns)[-1].end_s
        ready_s = min(last_s + _ARRIVAL_DELAY_ORBITS * self.problem.period_s, self.end_s)
        return self.problem.target_model.arrival_s(ready_s, self.end_s)

    def evaluate(self, burns: Sequence[Burn], arrival_s: float) -> "Iterate":
        miss_m = self.terminal.miss_m(self.problem.aim(burns, arrival_s))
        intrusion = self.steering.intrusion(burns, arrival_s) if self.steering else (0.0, 0.0, True)
        return Iterate(self, tuple(burns), arrival_s, miss_m, *intrusion)


@dataclass(frozen=True)
class Iterate:
    """Some burns, and how they do on the onboard model."""

    window: Window
    burns: tuple[Burn, ...]
    arrival_s: float
    miss_m: Array
    """On the terminal constraint's rows."""

    intrusion_m_s: float
    """The price of passing too near a neighbour, as planned or after a lost burn,"""

    stuck_valve_m_s: float
    """and after a stuck valve."""

    is_clear: bool
    """Of every keep-out that is a limit."""

    too_small: tuple[Burn, ...] = ()
    """Burns that it needs, but that are under the minimum impulse."""

    bound_m_s: float | None = None

    @cached_property
    def cost_m_s(self) -> float:
        return self.window.problem.propulsion.cost_m_s(self.burns)

    @property
    def penalty_m_s(self) -> float:
        return self.intrusion_m_s + self.stuck_valve_m_s

    @cached_property
    def merit_m_s(self) -> float:
        miss_m_s = self.window.terminal.prices.price_m_s(self.miss_m)
        return self.cost_m_s + miss_m_s + self.penalty_m_s

    @property
    def error_m(self) -> float:
        return self.window.terminal.error_m(self.miss_m)

    @property
    def arrives(self) -> bool:
        return self.window.terminal.is_met(self.miss_m, self.cost_m_s)

    @property
    def succeeds(self) -> bool:
        """It is clear, and arrives or would but for the minimum impulse."""
        return self.is_clear and (self.arrives or bool(self.too_small))

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """The less the better. No preference is worth a failure, or more fuel than there is."""
        is_unaffordable = self.cost_m_s > self.window.problem.fuel_left_m_s
        return not self.succeeds, is_unaffordable, self.merit_m_s

    def check(self) -> None:
        """Raise NoPlanError unless it keeps every limit."""
        check_plan(self.window.problem, Plan(self.burns, self.arrival_s))

    @cached_property
    def is_allowed(self) -> bool:
        try:
            self.check()
        except NoPlanError:
            return False
        return True
