"""The replay itself."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import msgpack

from fsw.core import FlightCore
from fsw.service.inputs import run_core, up_to
from fsw.service.replay.compare import Difference, differences
from fsw.service.replay.what_if import apply_changes
from interfaces import wording
from interfaces.codec import MalformedMessage, encode
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError
from interfaces.messages.cycles import Coast, Cycle, Reply
from interfaces.recording import Entry, Recording, Topic
from interfaces.timebase import to_ns, to_s


@dataclass
class ReplayResult:
    exchanges: int = 0
    end_ns: int = 0
    first_difference: Difference | None = None
    first_command_difference: Difference | None = None


def replay(
    recording: Recording,
    tolerance: float = 0.0,
    changes: Sequence[str] = (),
    commands_only: bool = False,
    from_ns: int = 0,
) -> ReplayResult:
    """Stops at the first difference. With changes or `commands_only`, it goes on until a thruster
    command differs: up to there the recorded navigation is what this core would have seen.

    With `from_ns`, it begins at the first snapshot from then on.
    """
    config = apply_changes(recording.config, changes) if changes else recording.config
    core, result = FlightCore(config), ReplayResult()
    until_commands, same_wording = commands_only or bool(changes), recording.is_of_this_build
    for entry, output in _since(recording, from_ns):
        if entry.topic == Topic.STATE:
            core = _restore(recording, config, entry)
            continue
        inputs = _decode(recording, entry, Cycle, Coast)
        if output is None:
            run_core(core, inputs)  # The core failed here; let it fail again.
            break
        if until_commands:
            inputs = up_to(inputs, output.time_ns, to_ns(config.cycle_s))
        reply = run_core(core, inputs)
        result.exchanges, result.end_ns = result.exchanges + 1, reply.time_ns
        if encode(reply) == output.data:
            continue
        recorded = _decode(recording, output, Reply)
        found = differences(recorded, reply, tolerance, same_wording)
        commands = (item for item in found if item.field.startswith("commands"))
        result.first_command_difference = next(commands, None)
        first = result.first_command_difference if commands_only else next(iter(found), None)
        result.first_difference = result.first_difference or first
        if result.first_command_difference or (found and not until_commands):
            break
    if not result.exchanges and _is_seen_from_outside(recording):
        raise InputError(
            f"{recording.path}: a simulator made it, in real time, so it does not show how the"
            " service took the messages; replay the one from `fsw serve --record`"
        )
    return result


def _is_seen_from_outside(recording: Recording) -> bool:
    """The service puts its replies on `OUTPUT`. Only a simulator notes them as traffic."""
    sent = (entry for entry in recording if entry.topic == Topic.SENT)
    return any(isinstance(_decode(recording, entry, object), Reply) for entry in sent)


def _since(recording: Recording, from_ns: int) -> Iterator[tuple[Entry, Entry | None]]:
    has_begun = not from_ns
    for entry, output in _exchanges(recording):
        has_begun |= entry.topic == Topic.STATE and entry.time_ns >= from_ns
        if has_begun:
            yield entry, output
    if not has_begun:
        raise InputError(
            f"{recording.path}: it has no snapshot at or after {_date(recording, from_ns)}"
            " to begin from; one is recorded only after an upgrade or a gap"
        )


def _exchanges(recording: Recording) -> Iterator[tuple[Entry, Entry | None]]:
    """Each input with its output. A snapshot has none, nor has an input that the core died on."""
    waiting: Entry | None = None
    for entry in recording:
        if entry.topic == Topic.STATE:
            yield entry, None
        elif entry.topic == Topic.INPUT and waiting is None:
            waiting = entry
        elif entry.topic == Topic.OUTPUT and waiting is not None:
            yield waiting, entry
            waiting = None
        elif entry.topic in (Topic.INPUT, Topic.OUTPUT):
            raise _damaged(recording, entry, "inputs and outputs do not alternate")
    if waiting and not recording.is_cut_off:
        yield waiting, None


def _restore(recording: Recording, config: FlightConfig, entry: Entry) -> FlightCore:
    if config != recording.config:
        raise InputError(
            f"{recording.path}: it goes on in mid-flight from a state that already holds the "
            "configuration; use --set on a recording that has the whole flight"
        )
    try:
        return FlightCore.restore(config, msgpack.unpackb(entry.data))
    except ValueError as error:
        raise _damaged(recording, entry, str(error)) from None


def _decode(recording: Recording, entry: Entry, *kinds: type) -> Any:
    try:
        message = entry.message
    except MalformedMessage as error:
        raise _damaged(recording, entry, str(error)) from None
    if not isinstance(message, kinds):
        raise _damaged(recording, entry, f"a {message.type} is on {entry.topic}")
    return message


def _damaged(recording: Recording, entry: Entry, cause: str) -> InputError:
    return InputError(f"{recording.path}: damaged at {_date(recording, entry.time_ns)}: {cause}")


def _date(recording: Recording, time_ns: int) -> str:
    return wording.date(recording.config.epoch, to_s(time_ns), 3)
