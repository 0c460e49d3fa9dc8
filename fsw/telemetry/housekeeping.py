"""Telemetry: every tracked spacecraft's mean elements and state of health, at fixed times."""

import math

from fsw.executive.board import Board
from fsw.executive.executive import Executive
from fsw.navigation.readout import A_VARIANCE, read_out
from fsw.navigation.track import DRAG, NO_BASE
from interfaces.astro.arrays import Array
from interfaces.messages.telemetry import Telemetry
from interfaces.timebase import to_ns, to_s

_MOST_IN_A_CYCLE = 256  # After a long gap, only the latest times are made up.
_FIELDS = "base", "accepted_s", "thrust_scale", "mass_kg"


def report(board: Board, executives: dict[str, Executive], due_ns: int) -> int:
    """Send what has come due. Returns the next time."""
    navigator, period_ns = board.navigator, to_ns(board.config.telemetry_s)
    tracks = navigator.tracks
    rows = {i: read_out(tracks, i) for i, alive in enumerate(tracks["alive"].tolist()) if alive}
    fields = list(zip(*(tracks[name].tolist() for name in _FIELDS), strict=True))
    times_ns = range(due_ns, board.now_ns + 1, period_ns)
    for time_ns in times_ns[-_MOST_IN_A_CYCLE:]:
        for index in rows:
            executive = executives.get(navigator.vehicles[index].name)
            try:
                telemetry = _telemetry(board, index, rows, fields[index], executive, time_ns)
            except ValueError:  # An orbit that is not closed has no mean elements.
                continue
            board.outbox.telemetry.append(telemetry)
    return times_ns[-1] + period_ns


def _telemetry(
    board: Board,
    index: int,
    rows: dict[int, Array],
    fields: tuple[int, float, float, float],
    executive: Executive | None,
    time_ns: int,
) -> Telemetry:
    navigator, time_s = board.navigator, to_s(time_ns)
    vehicle, row, state = navigator.vehicles[index], rows[index].tolist(), rows[index][:6]
    base, accepted_s, thrust_scale, mass_kg = fields
    if time_ns != board.now_ns:
        state = board.model.path(navigator.craft(index, since_s=time_s), [time_s])[0]
    whole = own = [math.sqrt(variance) for variance in row[A_VARIANCE:]]
    if has_base := base != NO_BASE and base in rows:
        whole = [
            math.sqrt(variance) for variance in (rows[index] + rows[base]).tolist()[A_VARIANCE:]
        ]
    pursuit = executive.pilot.state.pursuit if executive else None
    return Telemetry.model_validate(
        {
            "time_ns": time_ns,
            "spacecraft": vehicle.name,
            "mode": executive.state.mode if executive else None,
            "mean": board.model.mean_of(state, time_s, vehicle.solar_m2_kg)
            .to_classical()
            ._asdict(),
            "a_sigma_m": whole[0],
            "position_m": state.tolist()[:3],
            "position_sigma_rtn_m": whole[1:],
            "base": navigator.vehicles[base].name if has_base else None,
            "relative_a_sigma_m": own[0] if has_base else None,
            "relative_position_sigma_rtn_m": own[1:] if has_base else None,
            "navigation_age_ns": math.floor(max(time_s - accepted_s, 0) * 1e9),
            "drag_scale": row[DRAG] / vehicle.drag_m2_kg if vehicle.drag_m2_kg else 1.0,
            "thrust_scale": thrust_scale,
            "mass_kg": mass_kg,
            "dv_m_s": navigator.spent_m_s(index, mass_kg),
            "goal": pursuit.id if pursuit else None,
            "error_m": pursuit.latest_error_m if pursuit else None,
            "next_burn": executive.sequencer.next_burn if executive else None,
        }
    )
