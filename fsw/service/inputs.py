"""Checks, cuts and runs the flight core's inputs: a `Cycle`, or a `Coast` of many."""

from fsw.core import FlightCore
from fsw.service.peers import RefusedError
from interfaces.messages.cycles import Coast, Cycle, Reply
from interfaces.timebase import to_ns

MAX_GAP_DAYS = 30
_MAX_GAP_NS = to_ns(MAX_GAP_DAYS * 86400)


def check_time(inputs: Cycle | Coast, last_ns: int | None) -> None:
    """A wild time would keep the core busy for long, and it could never go back."""
    if last_ns is not None and inputs.time_ns - last_ns > _MAX_GAP_NS:
        raise RefusedError("unexpected", f"time_ns is over {MAX_GAP_DAYS} days after the last")


def run_core(core: FlightCore, inputs: Cycle | Coast) -> Reply:
    return core.step(inputs) if inputs.type == "cycle" else core.coast(inputs)


def up_to(inputs: Cycle | Coast, end_ns: int, cycle_ns: int) -> Cycle | Coast:
    """The cycles that are not later than `end_ns`, and always the first."""
    return inputs if isinstance(inputs, Cycle) else inputs.up_to(end_ns, cycle_ns)


def after(inputs: Cycle | Coast, time_ns: int, cycle_ns: int) -> Coast | None:
    """The cycles that are left when the core has taken those up to `time_ns`."""
    if isinstance(inputs, Cycle):
        return None
    taken = max((time_ns - inputs.time_ns) // cycle_ns + 1, 1)
    states = inputs.state_array()[taken:].tobytes()
    rest = {"time_ns": inputs.time_ns + taken * cycle_ns, "states": states, "thrusters": ()}
    return inputs.model_copy(update=rest) if states else None
