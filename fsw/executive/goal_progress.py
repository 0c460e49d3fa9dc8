"""The goal in hand, and the decision after each pass: met, missed, or once more."""

import math
from dataclasses import dataclass
from typing import Literal

from fsw.dynamics.onboard import SpacecraftState
from fsw.guidance.request import PlanningRequest
from fsw.telemetry.outbox import LONGEST_TEXT, Outbox
from interfaces.astro.goal_error import drifts
from interfaces.messages.event_names import EventName
from interfaces.messages.targets import ChangeTarget
from interfaces.messages.telecommands import Goal
from interfaces.messages.telemetry import GoalState, GoalStatus
from interfaces.timebase import NEVER_NS, to_ns, to_s

_MOST_PASSES = 200
_MOST_STALLS = 4
_ORBITS_FOR_A_PASS = 2.5
_EVENTS: dict[GoalState, EventName] = {
    "flying": "goal-accepted",
    "refused": "goal-refused",
    "met": "goal-met",
    "holding": "goal-holding",
    "missed": "goal-missed",
    "replaced": "goal-replaced",
    "aborted": "goal-aborted",
}

Verdict = Literal["wait", "again", "done"]


@dataclass
class GoalProgress:
    id: str
    spacecraft: str
    goal: Goal
    group: tuple[str, ...]
    has_slot: bool = False  # A formation's slot is chosen once its members are all tracked.
    has_planned: bool = False
    passes: int = 0
    is_holding: bool = False
    coasting: SpacecraftState | None = None  # The orbit left behind at the first burn.
    coasting_sigma_m: float = 0.0  # Its doubt, which no later state can lessen.
    arrival_ns: int | None = None
    placed_s: float | None = None  # The first arrival, if the target drifts.
    error_m: float | None = None  # At arrival.
    velocity_error_m_s: float = 0.0
    latest_error_m: float | None = None
    least_error_m: float | None = None
    stalls: int = 0  # Passes in a row that brought it no nearer.
    setbacks: int = 0  # Plans in a row that failed or were dropped.
    retry_ns: int = 0
    trouble: str = ""  # The first thing that went wrong in this pass.

    def leave(self, situation: PlanningRequest) -> None:
        """Freeze the orbit that a `change` counts from."""
        self.coasting = situation.own
        if isinstance(self.goal.target, ChangeTarget):
            self.coasting_sigma_m = max(situation.a_sigma_m, situation.position_sigma_m)

    def verdict(
        self, error_m: float, sigma_m: float, waited_s: float, now_ns: int, period_s: float
    ) -> Verdict:
        """After a pass. It waits while navigation could still put the error on either side."""
        goal, tolerance_m = self.goal, self.goal.tolerance_m
        end_ns = min(NEVER_NS if ns is None else ns for ns in (goal.by_ns, goal.until_ns))
        orbits_left = to_s(end_ns - now_ns) / period_s
        is_last = self.passes + 1 >= (goal.passes or _MOST_PASSES) or orbits_left <= 0
        is_plain = not tolerance_m - 4 * sigma_m < error_m < tolerance_m + 10 * sigma_m
        is_pressed = not is_last and error_m > tolerance_m + 3 * sigma_m and orbits_left < 1.5
        is_lapsing = to_s((goal.until_ns or NEVER_NS) - now_ns) < period_s / 20
        if not (is_plain or is_pressed or is_lapsing or waited_s > period_s / 2):
            return "wait"

        is_nearer = self.least_error_m is None or error_m < 0.9 * self.least_error_m
        self.stalls = 0 if is_nearer else self.stalls + 1
        self.least_error_m = error_m if is_nearer else self.least_error_m
        self.passes, self.setbacks = self.passes + 1, 0
        if is_last or self.stalls >= _MOST_STALLS:
            return "done"
        if orbits_left > _ORBITS_FOR_A_PASS and not goal.keep:  # There is time to be sure.
            margin_m = 2 * math.hypot(sigma_m, self.coasting_sigma_m)
            tolerance_m = max(tolerance_m - margin_m, tolerance_m / 2)
        return "done" if error_m <= tolerance_m else "again"

    @property
    def is_within_tolerance(self) -> bool:
        is_near = self.error_m is not None and self.error_m <= self.goal.tolerance_m
        return is_near and self.velocity_error_m_s <= self.goal.allowed_velocity_error_m_s

    def why_it_stopped(self, now_ns: int) -> str:
        if self.stalls >= _MOST_STALLS:
            return f"{self.stalls} passes in a row brought it no nearer"
        if self.passes >= (self.goal.passes or _MOST_PASSES):
            limit = "passes allows" if self.goal.passes else "a goal is given"
            return f"{limit} no more than {self.passes}" + " passes" * (not self.goal.passes)
        is_late = self.goal.by_ns is not None and now_ns >= self.goal.by_ns
        return "the deadline has passed" if is_late else "the goal has lapsed"

    def arrive(self, outbox: Outbox, arrival_s: float, error_m: float) -> None:
        self.error_m = self.latest_error_m = error_m
        self.arrival_ns = to_ns(arrival_s)
        if self.placed_s is None and drifts(self.goal.target):
            self.placed_s = arrival_s
            self._send(outbox, "flying")  # The ground must count the drift from the same instant.

    def _send(self, outbox: Outbox, state: GoalState, reason: str = "") -> None:
        outbox.goals.append(
            GoalStatus(
                time_ns=outbox.time_ns,
                spacecraft=self.spacecraft,
                goal=self.id,
                state=state,
                target=self.goal.target,
                arrival_ns=self.arrival_ns,
                error_m=self.error_m,
                passes=self.passes,
                reason=reason[:LONGEST_TEXT],
            )
        )

    def announce(
        self, outbox: Outbox, state: GoalState, reason: str = "", is_judged: bool = False
    ) -> None:
        """Send the goal's new state, and an event that says it in words."""
        self._send(outbox, state, reason)
        text = f"goal {self.id}"
        if state == "flying":
            text += f": {self.goal.target.kind} by the {self.goal.law} law"
        elif is_judged:  # Otherwise the error is an old one, and not why the goal ended.
            passes = f"{self.passes} pass" + "es" * (self.passes != 1)
            text += f": {self.error_m:.3g} m from the target after {passes}"
        if state == "holding":
            text += "; keeping it"
        outbox.event(
            self.spacecraft,
            "error" if state in ("missed", "refused") else "info",
            "goal-met" if state == "holding" and self.is_within_tolerance else _EVENTS[state],
            f"{text}: {reason}" if reason else text,
        )
