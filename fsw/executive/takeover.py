"""Brings an executive into line with what another release published of its flight."""

from fsw.executive.executive import Executive
from fsw.executive.states import Phase
from interfaces.messages.telemetry import GoalStatus, PlanReport

_REASON = "another release flew this goal"


def hold_goal(executive: Executive, until_ns: int) -> None:
    """Neither plan nor judge the goal in hand before this time."""
    goals = executive.goals
    if progress := goals.state.progress:
        if not (goals.is_avoiding or goals.state.phase is Phase.WAITING):
            goals.drop_plan(_REASON, "info")
        progress.plan_from(max(progress.retry_ns, until_ns))


def adopt_plan(executive: Executive, report: PlanReport) -> None:
    """The next plan gets a later number, so that no approval of this one can release it."""
    sequencer, progress = executive.state.sequencer, executive.goals.state.progress
    sequencer.plans = max(sequencer.plans, report.number)
    if progress and progress.id == report.goal:
        progress.adopt_plan()


def adopt_status(executive: Executive, status: GoalStatus) -> None:
    goals = executive.goals
    if not ((progress := goals.state.progress) and progress.id == status.goal):
        return
    progress.adopt_status(status)
    if status.state not in ("flying", "holding"):
        goals.give_up(status.state, status.reason)
    executive.wake()
