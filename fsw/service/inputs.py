"""Cuts and runs the flight core's inputs: a `Cycle`, or a `Coast` of many."""

from fsw.core import FlightCore
from interfaces.messages.cycles import Coast, Cycle, Reply


def run_core(core: FlightCore, inputs: Cycle | Coast) -> Reply:
    return core.step(inputs) if inputs.type == "cycle" else core.coast(inputs)


def first_cycle(inputs: Cycle | Coast) -> Cycle:
    if isinstance(inputs, Cycle):
        return inputs
    return Cycle(
        sequence=inputs.sequence,
        time_ns=inputs.time_ns,
        navigation=inputs.first_states(),
        attitudes=inputs.first_attitudes(),
        sightings=inputs.sightings_until(inputs.time_ns),
        thrusters=inputs.thrusters,
        intents=inputs.intents,
    )


def up_to(inputs: Cycle | Coast, end_ns: int, cycle_ns: int) -> Cycle | Coast:
    """The cycles that are not later than `end_ns`, and always the first."""
    return inputs if isinstance(inputs, Cycle) else inputs.up_to(end_ns, cycle_ns)


def after(inputs: Cycle | Coast, time_ns: int, cycle_ns: int) -> Coast | None:
    """The cycles that are left when the core has taken those up to `time_ns`."""
    if isinstance(inputs, Cycle):
        return None
    taken = max((time_ns - inputs.time_ns) // cycle_ns + 1, 1)
    rest = {"time_ns": inputs.time_ns + taken * cycle_ns, "thrusters": ()}
    taken_ns = inputs.time_ns + (taken - 1) * cycle_ns
    rest |= {"sightings": tuple(each for each in inputs.sightings if each.time_ns > taken_ns)}
    rest |= inputs.packed(slice(taken, None))
    return inputs.model_copy(update=rest) if taken < inputs.cycles else None
