"""One spacecraft's part in a group that is steered along the track."""

from fsw.executive.executive import Executive
from fsw.guidance.drag.ability import is_steered
from fsw.guidance.drag.holds import hold_for
from fsw.guidance.drag.state import DragShare
from interfaces.messages.crosslink import Steering
from interfaces.timebase import to_s


def steering_of(executive: Executive) -> Steering | None:
    """Its part in the group's motion, while it plays one."""
    progress = executive.progress
    if not (progress and is_steered(executive.inputs.vehicle, progress.goal)):
        return None
    is_left_out = executive.pointing.is_stuck and not executive.leader
    if executive.goals.is_avoiding or executive.is_shadow or is_left_out:
        return None
    is_flown = bool(executive.sequencer.state.manoeuvre) and not executive.awaits_approval
    return progress.as_steering(is_flown)


def steers_by_drag(executive: Executive) -> bool:
    return bool((body := executive.inputs.vehicle.body) and body.steer_drag)


def is_busy(executive: Executive) -> bool:
    """Whether one that steers by drag has a reason not to do so for its followers."""
    if not steers_by_drag(executive):
        return False
    events = executive.state.conjunctions.events
    return bool(
        executive.progress
        or executive.goals.is_avoiding
        or executive.is_safe
        or executive.is_shadow
        or executive.pointing.is_stuck
        or any(event.is_delicate(executive.now_ns) for event in events)
    )


def turn_for_followers(chief: Executive, asked: DragShare | None) -> None:
    state, pointing, now_ns = chief.state, chief.pointing, chief.now_ns
    asked = None if is_busy(chief) else asked
    if asked == state.helped:
        return
    state.helped, state.quiet_until_ns = asked, now_ns
    if asked:
        holds = hold_for(pointing.vehicle, asked, pointing.away_s(to_s(now_ns)))
        pointing.hold(holds, asked.start_s)
    elif not chief.goals.is_avoiding:
        pointing.release()
    chief.wake()
