"""The two ways to keep time: in lock-step, or by the wall clock."""

import time
from collections.abc import Callable

from groundsim.run.flight_side import FlightSide
from groundsim.run.simulation import Simulation
from groundsim.scenario.model import Scenario
from interfaces.messages.cycles import MAX_COAST_STATES, Reply
from interfaces.timebase import to_ns, to_s

Listener = Callable[[Reply], None]

_MOST_CYCLES = 8192  # In a coast. By then the round trip costs nothing beside the cycles.
_MOST_TELEMETRY = 1024  # Messages in one reply.
_FEWEST_CYCLES = 16  # In a coast, however often the flight side cuts one short.
_LONGEST_POLL_S = 0.2  # Between looks at whether the flight process is alive.
_PACED_STEP_S = 0.1  # The wall time that one exchange of a paced flight may stand for.


def longest_coast(scenario: Scenario) -> int:
    """In cycles. It bounds the size of a coast and of its reply."""
    count = len(scenario.spacecraft)
    outputs = max(scenario.output_s / scenario.cycle_s, 1) * _MOST_TELEMETRY / count
    count += sum(craft.body is not None for craft in scenario.spacecraft)  # Its attitude.
    return min(_MOST_CYCLES, MAX_COAST_STATES // count, int(outputs))


def lock_step(
    simulation: Simulation,
    flight: FlightSide,
    listen: Listener,
    most: int,
    pace: float | None = None,
) -> None:
    """Each exchange carries as many cycles as the flight side expects to stay quiet for.

    With a `pace` it is the same flight, at no more than that many times the wall clock's speed.
    """
    replies: list[Reply] = []
    if pace:
        most = min(most, max(to_ns(_PACED_STEP_S * pace) // simulation.cycle_ns, 1))
    allowed, quiet_cycles = most, 1
    is_packed = most > 1 and len(flight.peers) == 1  # Several would each have to try it first.
    try:
        while not simulation.is_over:
            began_s = time.monotonic()
            flight.restart(simulation.restarts_due())
            inputs = simulation.inputs(min(allowed, quiet_cycles), is_packed)
            flight.send(inputs)
            while replies:  # The last round's paperwork is done while the flight side computes.
                listen(replies.pop(0))
            simulation.work_ahead()

            replies = flight.replies_to(inputs)
            now_ns = replies[0].time_ns
            # After a surprise, less truth is computed ahead, since it may be thrown away again.
            was_cut_short = simulation.settle(now_ns)
            allowed = min(max(allowed // 4, _FEWEST_CYCLES) if was_cut_short else 2 * allowed, most)
            for reply in replies:
                simulation.obey(reply, now_ns)
            quiet_ns = min(reply.quiet_until_ns for reply in replies) - now_ns
            quiet_cycles = max(-(-quiet_ns // simulation.cycle_ns), 1)
            if pace:  # Time that was lost is not made up, or the flight would race after a stall.
                due_s = began_s + to_s(simulation.next_ns - inputs.time_ns) / pace
                time.sleep(max(due_s - time.monotonic(), 0.0))
    finally:
        for reply in replies:
            listen(reply)


def real_time(simulation: Simulation, flight: FlightSide, listen: Listener, rate: float) -> None:
    """Nobody waits. A command takes effect at the mission time at which it arrives."""
    start_s = time.monotonic()
    while not simulation.is_over:
        flight.restart(simulation.restarts_due())
        inputs = simulation.inputs()
        flight.send(inputs)
        simulation.settle(inputs.time_ns)

        due_s = start_s + to_s(simulation.next_ns) / rate
        while True:
            replies = flight.poll(min(max(due_s - time.monotonic(), 0.0), _LONGEST_POLL_S))
            clock_ns = to_ns((time.monotonic() - start_s) * rate)
            for reply in replies:
                simulation.obey(reply, min(max(clock_ns, inputs.time_ns), simulation.next_ns))
                listen(reply)
            if not replies and time.monotonic() >= due_s:
                break
