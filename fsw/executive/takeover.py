"""Brings an executive into line with what another release published of its flight."""

from fsw.executive.executive import Executive
from fsw.executive.goal_progress import Stage
from fsw.executive.states import Phase
from interfaces.messages.telemetry import GoalStatus, PlanReport
from interfaces.timebase import to_s

_REASON = "another release flew this goal"


def hold_goal(executive: Executive, until_ns: int) -> None:
    """Neither plan nor judge the goal in hand before this time."""
    goals = executive.goals
    if progress := goals.state.progress:
        if not (goals.is_avoiding or goals.state.phase is Phase.WAITING):
            goals.drop_plan(_REASON, "info")
        progress.retry_ns = max(progress.retry_ns, until_ns)


def adopt_plan(executive: Executive, report: PlanReport) -> None:
    """The next plan gets a later number, so that no approval of this one can release it."""
    sequencer, progress = executive.state.sequencer, executive.goals.state.progress
    sequencer.plans = max(sequencer.plans, report.number)
    if progress and progress.id == report.goal and progress.stage is Stage.ACCEPTED:
        progress.stage = Stage.TRANSFER


def adopt_status(executive: Executive, status: GoalStatus) -> None:
    goals = executive.goals
    if not ((progress := goals.state.progress) and progress.id == status.goal):
        return
    if progress.stage is not Stage.UNASSIGNED:
        progress.goal = progress.goal.model_copy(update={"target": status.target})
    if status.arrival_ns is not None:
        if status.state == "flying":  # It is sent again at the first arrival, if the target drifts.
            progress.placed_s = to_s(status.arrival_ns)
        progress.arrival_ns = status.arrival_ns
    if status.passes >= progress.passes.count and status.error_m is not None:
        progress.passes.count, progress.passes.error_m = status.passes, status.error_m
    if status.state == "holding":
        progress.stage = Stage.KEEPING
    elif status.state != "flying":
        goals.give_up(status.state, status.reason)
    executive.wake()
