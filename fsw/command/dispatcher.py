"""Telecommands: each gets exactly one result, and is carried out now or from the timeline."""

from collections.abc import Sequence

from fsw.command.actions import QUESTIONS, Actions
from fsw.command.timeline import Timeline
from fsw.executive.goal_progress import GoalProgress
from fsw.executive.refusal import RefusedError
from fsw.telemetry.outbox import LONGEST_TEXT, Outbox
from interfaces.messages.telecommands import Goal, Result, Telecommand

_REMEMBERED = 4096  # Results kept to answer repeats; far more than a ground pass sends.
_MOST_DUE_IN_A_CYCLE = 64  # From the timeline. The rest wait, so that the cycle stays short.


class Dispatcher:
    def __init__(
        self, outbox: Outbox, actions: Actions, timeline: Timeline, results: dict[str, Result]
    ) -> None:
        self._outbox, self._actions = outbox, actions
        self._timeline, self._results = timeline, results

    def run(self, telecommands: Sequence[Telecommand]) -> None:
        """Those on the timeline go first, as they were sent first."""
        room = self._run_timeline(_MOST_DUE_IN_A_CYCLE)
        for telecommand in telecommands:
            if result := self._results.get(telecommand.id) or self._take(telecommand):
                self._outbox.results.append(result)
            room = self._run_timeline(room)

    def _take(self, telecommand: Telecommand) -> Result | None:
        """None if the result comes in a later cycle."""
        outbox, action, reason = self._outbox, telecommand.action, ""
        is_later = bool(telecommand.after or (telecommand.at_ns or 0) > outbox.time_ns)
        try:
            if isinstance(action, QUESTIONS):
                if is_later:
                    raise RefusedError("its result is its answer, so it cannot wait for later")
                return self._actions.answer(telecommand)  # A repeat is answered afresh.
            if telecommand.id in self._timeline:  # It has waited so long that its result is gone.
                pass
            elif is_later:
                self._actions.prepare(telecommand)
                self._timeline.add(telecommand)
            else:
                self._actions.prepare(telecommand)()
        except Exception as error:
            reason = _reason(error)
            if not self._refuse_goal(telecommand, reason):
                text = f"{telecommand.id}: {reason}"
                outbox.throttled_event("", "warning", "command-refused", text)
        return self._remember(telecommand.id, reason)

    def _remember(self, command_id: str, reason: str) -> Result:
        result = self._results[command_id] = Result(
            id=command_id, time_ns=self._outbox.time_ns, accepted=not reason, reason=reason
        )
        if len(self._results) > _REMEMBERED:
            del self._results[next(iter(self._results))]
        return result

    def _run_timeline(self, room: int) -> int:
        """Returns for how many more the cycle has room."""
        outbox = self._outbox
        while room and (telecommand := self._timeline.take_due()):
            room -= 1
            if telecommand.id not in self._results:  # or a late repeat would be carried out again
                self._remember(telecommand.id, "")
            text = f"{telecommand.id}: {telecommand.action.kind}, from the timeline"
            outbox.event("", "info", "command-due", text)
            try:
                self._actions.prepare(telecommand)()
            except Exception as error:
                if not self._refuse_goal(telecommand, reason := _reason(error)):
                    outbox.event("", "error", "command-refused", f"{telecommand.id}: {reason}")
            self._timeline.settle()
        return room

    def _refuse_goal(self, telecommand: Telecommand, reason: str) -> bool:
        """Returns whether it was a goal for spacecraft that can say so."""
        if not isinstance(goal := telecommand.action, Goal):
            return False
        names = [name for name in telecommand.spacecraft if name in self._actions.fleet.executives]
        for name in dict.fromkeys(names):
            GoalProgress(telecommand.id, name, goal).announce(self._outbox, "refused", reason)
        return bool(names)


def _reason(error: Exception) -> str:
    """A defect that one telecommand meets must not stop the cycle, now or at each restart."""
    is_refusal = isinstance(error, RefusedError)
    text = str(error) if is_refusal else f"it failed with {type(error).__name__}: {error}"
    return text[:LONGEST_TEXT]
