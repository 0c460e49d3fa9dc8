"""Shuts the isolation valve after a burn that cannot wait for navigation to find a stuck valve."""

from fsw.navigation.navigator import Navigator
from fsw.navigation.state import WATCHED
from fsw.navigation.thrust_states import LONGEST_DELAY_S
from fsw.planning.settings import Settings
from fsw.vehicle.command_queue import ThrusterCommandQueue
from interfaces.timebase import NEVER_NS, to_ns


def guard_valve(
    navigator: Navigator, index: int, settings: Settings, queue: ThrusterCommandQueue, now_ns: int
) -> int:
    """Returns when to ask again. It waits no longer than a stuck valve takes to find."""
    burn, valves = queue.last_fired, queue.valves
    if not (burn and queue.is_empty) or valves.is_moving or valves.state.is_shut_between_burns:
        return NEVER_NS
    over_ns = to_ns(burn.end_s + LONGEST_DELAY_S)
    if queue.is_isolation_asked:
        if now_ns < over_ns:
            return over_ns
        queue.shut_between_burns()
        return NEVER_NS
    finding_ns = (settings.parameters.stuck_after + 1) * settings.cycle_ns
    patience_ns = max(finding_ns, to_ns(LONGEST_DELAY_S))
    heard_ns = to_ns(navigator.status(index).accepted_s)
    is_recent = heard_ns < over_ns + finding_ns
    if not (is_recent or navigator.states[index].phase == WATCHED):
        return NEVER_NS
    if now_ns < (shut_ns := max(heard_ns + patience_ns, over_ns)):
        # Weak thrust is watched for hours. A stale estimate wakes the executive meanwhile.
        return shut_ns if is_recent else NEVER_NS
    queue.shut_between_burns()
    return NEVER_NS
