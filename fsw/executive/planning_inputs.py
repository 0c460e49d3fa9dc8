"""Gathering what a law needs to know about one spacecraft and those around it."""

from collections.abc import Callable, Sequence

from fsw.actuation.command_queue import ThrusterCommandQueue
from fsw.dynamics.onboard import SpacecraftState
from fsw.executive.board import Board
from fsw.executive.goal_progress import GoalProgress
from fsw.guidance.request import PlanningRequest
from interfaces.messages.targets import ChangeTarget, chief_of
from interfaces.messages.telecommands import Goal
from interfaces.timebase import to_s

_LEAST_UPDATES = 2  # A lone state could be an outlier.
_SETTLED_UPDATES = 10

Forecast = Callable[[int], SpacecraftState]
"""A spacecraft, by its index, with all the burns that it has ordered or planned."""


class PlanningInputs:
    def __init__(
        self, board: Board, index: int, orders: ThrusterCommandQueue, forecast: Forecast
    ) -> None:
        self._board, self._index, self._orders, self._forecast = board, index, orders, forecast

    def own(self) -> SpacecraftState:
        return self._board.navigator.craft(self._index, self._orders.burns())

    def concerned(self, goal: Goal | None) -> list[int]:
        """The spacecraft itself, then the chief if the goal has one."""
        chief = goal and chief_of(goal.target)
        return [self._index, self._board.navigator.index[chief]] if chief else [self._index]

    def doubt(self, goal: Goal | None, to_burn: bool = True) -> str | None:
        """Why the estimates are too poor to burn on, or else to plan on; None if they will do."""
        navigator = self._board.navigator
        for index in self.concerned(goal):
            track, name = navigator.tracks[index], navigator.vehicles[index].name
            if not track["alive"]:
                return f"there is no estimate of {name}"
            if track["stale"]:
                return (
                    f"the estimate of {name} is {navigator.time_s - track['accepted_s']:.0f} s old"
                )
            if track["rejections"] > (track["updates"] >= _SETTLED_UPDATES):
                return f"the newest states of {name} disagree with its estimate"
            if to_burn and track["updates"] < _LEAST_UPDATES:
                return f"the estimate of {name} rests on a single state"
            sigma_m = navigator.sigmas(index).position_m
            if not sigma_m <= self._board.parameters.max_position_sigma_m:
                return f"the position of {name} is uncertain by {sigma_m:.0f} m"
        return None

    def situation(
        self, pursuit: GoalProgress, notice_ns: int, neighbours: Sequence[int]
    ) -> PlanningRequest:
        """For a job that starts now, and whose first burn comes `notice_ns` after its outcome."""
        board, navigator = self._board, self._board.navigator
        own, track = self.own(), navigator.tracks[self._index]
        mass_kg = own.firings[-1].final_mass_kg if own.firings else float(track["mass_kg"])
        concerned = self.concerned(pursuit.goal)
        reference = self._forecast(concerned[1]) if concerned[1:] else None
        if pursuit.coasting and isinstance(pursuit.goal.target, ChangeTarget):
            reference = pursuit.coasting = board.model.advanced(pursuit.coasting, own.time_s)
        sigmas = navigator.sigmas(*concerned)
        return PlanningRequest(
            epoch=board.config.epoch,
            environment=board.config.onboard,
            vehicle=navigator.vehicles[self._index],
            goal=pursuit.goal,
            own=own,
            mass_kg=mass_kg,
            earliest_s=to_s(
                max(board.now_ns + board.planning_ns + notice_ns, self._orders.free_ns)
            ),
            reference=reference,
            neighbours=tuple(self._forecast(i) for i in neighbours if navigator.is_tracked(i)),
            spent_m_s=navigator.spent_m_s(self._index, mass_kg),
            thrust_scale=float(track["thrust_scale"]),
            passes_flown=pursuit.passes,
            placed_s=pursuit.placed_s,
            holding=pursuit.is_holding,
            lead_s=to_s(board.lead_ns),
            a_sigma_m=sigmas.a_m,
            position_sigma_m=sigmas.position_m,
        )
