"""Telemetry: every tracked spacecraft's mean elements and state of health, at fixed times."""

import math
from contextlib import suppress

import numpy as np

from fsw.executive.board import Board
from fsw.executive.executive import Executive
from fsw.navigation.readout import A_VARIANCE, read_out
from fsw.navigation.track import DRAG, NO_BASE
from interfaces.arrays import Array
from interfaces.messages.telemetry import MeanElements, Telemetry
from interfaces.timebase import to_ns, to_s

_MOST_IN_A_CYCLE = 256  # After a long gap, only the latest times are made up.


def report(board: Board, executives: dict[str, Executive], due_ns: int) -> int:
    """Send what has come due. Returns the next time."""
    navigator, period_ns = board.navigator, to_ns(board.config.telemetry_s)
    rows = [read_out(navigator.tracks, index) for index in range(len(navigator.vehicles))]
    times_ns = range(due_ns, board.now_ns + 1, period_ns)
    for time_ns in times_ns[-_MOST_IN_A_CYCLE:]:
        for index, vehicle in enumerate(navigator.vehicles):
            if navigator.is_tracked(index):
                with suppress(ValueError):  # An orbit that is not closed has no mean elements.
                    telemetry = _telemetry(
                        board, index, rows, executives.get(vehicle.name), time_ns
                    )
                    board.outbox.telemetry.append(telemetry)
    return times_ns[-1] + period_ns


def _telemetry(
    board: Board, index: int, rows: list[Array], executive: Executive | None, time_ns: int
) -> Telemetry:
    navigator, time_s = board.navigator, to_s(time_ns)
    track, row = navigator.tracks[index], rows[index]
    state = row[:6]
    if time_ns != board.now_ns:
        state = board.model.path(navigator.craft(index, since_s=time_s), [time_s])[0]
    mean = board.model.mean_of(state, time_s, track["solar_m2_kg"]).to_classical()
    base, mass_kg, rated_drag = (
        int(track["base"]),
        float(track["mass_kg"]),
        track["rated_drag_m2_kg"],
    )
    own = np.sqrt(row[A_VARIANCE:]).tolist()
    whole = own if base == NO_BASE else np.sqrt((row + rows[base])[A_VARIANCE:]).tolist()
    pursuit = executive.pilot.state.pursuit if executive else None
    return Telemetry(
        time_ns=time_ns,
        spacecraft=navigator.vehicles[index].name,
        mode=executive.state.mode if executive else None,
        mean=MeanElements(**mean._asdict()),
        a_sigma_m=whole[0],
        position_m=state[:3].tolist(),
        position_sigma_rtn_m=whole[1:],
        base=None if base == NO_BASE else navigator.vehicles[base].name,
        relative_a_sigma_m=None if base == NO_BASE else own[0],
        relative_position_sigma_rtn_m=None if base == NO_BASE else own[1:],
        navigation_age_ns=math.floor(max(time_s - track["accepted_s"], 0) * 1e9),
        drag_scale=float(row[DRAG] / rated_drag) if rated_drag else 1.0,
        thrust_scale=float(track["thrust_scale"]),
        mass_kg=mass_kg,
        dv_m_s=navigator.spent_m_s(index, mass_kg),
        goal=pursuit.id if pursuit else None,
        error_m=pursuit.error_m if pursuit else None,
        next_burn=executive.sequencer.next_burn if executive else None,
    )
