"""One spacecraft's filter, as a record that compiled kernels and Python share."""

from typing import Annotated, cast, get_args, get_type_hints

import numpy as np
from numpy.typing import NDArray

from fsw.dynamics.integrator import FIRING_COLUMNS
from interfaces.astro.arrays import Array

# The state vector. Position and velocity, in GCRF, come first. A block is in use only while it
# is needed, and the filter's work stops at the last block in use.
DRAG = 6  # Drag area times coefficient over mass, in m²/kg, on the onboard atmosphere.
FIELD_SHARE = 7  # How much of the model's forces beyond J6 the world has: 1, or 0 in a simulator.
EMPIRICAL = 8  # Three: unmodelled acceleration on the RTN axes, in m/s².
BIAS = 11  # Six: the receiver's slow errors in position and velocity, on the RTN axes.
SCALE = 17  # Delivered over ordered thrust.
TILT = 18  # Three: the rotation from ordered to delivered thrust, about `tilt_axes`, in rad.
LEAK = 21  # The share of the thrust that goes on after a burn's end.
DELAY = 22  # How late the burn is, in s.
IMPULSE = 23  # Three: an unannounced change of velocity on the RTN axes, in m/s.
STATES = 26

HYPOTHESES = 8  # How many onsets of an unannounced impulse are tested at a time.

# What the filter knows of the thruster. A burn is watched until the valve is seen to have shut,
# and then weighed until the drift has shown its size.
IDLE, FIRING, WATCHED, STUCK, WEIGHED = range(5)

# Alerts: bits that tell the monitors what happened in a cycle.
UNSTARTED, STARTED, IMPOSSIBLE, FROZEN, WENT_STALE, RECOVERED, LOST = (1 << n for n in range(7))
GATED, GATE_CLEARED, IMPULSE_SEEN, SIZING, BURN_SEEN, LEAKING = (1 << n for n in range(7, 13))
ATTITUDE_NEWS = 1 << 20

NOZZLE = FIRING_COLUMNS  # Three more columns of a burn: its nozzle in the body, or zeros.

# The columns that describe a reading. A relative sigma is of a difference of two.
PRESENT, POSITION_SIGMA, VELOCITY_SIGMA, RELATIVE_POSITION, RELATIVE_VELOCITY = range(5)
LAG, EARTH_FIXED, POSITION_ONLY, QUALITY_COLUMNS = range(5, 9)
NOT_GIVEN = -1.0  # in place of any of the four sigmas

NO_BASE = -1
NEVER_S = 1e18


class FilterState:
    """The record's fields. A pair is for position and then velocity."""

    is_tracked: int
    time_s: float  # Behind the cycle's by the receiver's latency.
    x: Annotated[Array, STATES]  # Motion and forces are always absolute.
    p: Annotated[Array, STATES, STATES]  # Of the difference from the base, if there is one.
    base_index: int
    separation_m: float
    alerts: int
    correction: Annotated[Array, BIAS]  # Made in this cycle; dependants follow it.

    # The newest reading
    reading: Annotated[Array, 6]  # in GCRF
    reading_s: float
    quality: Annotated[Array, QUALITY_COLUMNS]  # With a typical sigma for one that is unknown.
    is_sigma_unknown: Annotated[Array, 2]
    as_sent_m: Annotated[Array, 3]
    last_fix: Annotated[Array, 4]  # The position before it, and that one's time.
    residual: Annotated[Array, 6]  # Before the update, in GCRF, less any bias of the velocity.
    residual_variances: Annotated[Array, 2]  # The receiver's part in it.
    is_accepted: int  # in this cycle

    # The flow of readings
    latency_s: float  # The longest of late.
    updates: int  # since the filter started
    rejections: int  # in a row
    accepted_s: float
    is_stale: int
    is_frozen: int
    heard_since_s: float  # when the receiver last came back
    last_gap_s: float
    usual_gap_s: float  # Of a receiver that is on for a part of each orbit; otherwise 0.

    # The receiver's errors, in shares of its stated variance; see `receiver_errors`.
    noise_samples: Annotated[Array, 2]
    last_residual_rtn: Annotated[Array, 6]
    last_increment: Annotated[Array, 6]
    leaky_sum: Annotated[Array, 6]
    increment_power: Annotated[Array, 6]
    leaky_power: Annotated[Array, 2]
    second_power: Annotated[Array, 2]
    wild_steps: Annotated[Array, 2]  # in a row
    spacing_s: float
    last_jumps_m: Annotated[Array, 3]  # On the RTN axes; 0 where the last reading had none.
    white_share: Annotated[Array, 2]
    slow_share: Annotated[Array, 2]
    correlation_s: Annotated[Array, 2]

    # Unmodelled forces
    has_zonals_only: int  # The world has proved to lack the rest of the default model.
    process_noise_m2_s3: float
    least_process_noise_m2_s3: float
    retuned_s: float  # when the filter started, or last found its model poorer than it thought

    # The test for an unannounced impulse; see `impulse_test`.
    onsets_s: Annotated[Array, HYPOTHESES]
    onset_readings: Annotated[Array, HYPOTHESES]
    signatures: Annotated[Array, IMPULSE, 3 * HYPOTHESES]
    evidence: Annotated[Array, 3, HYPOTHESES]
    information: Annotated[Array, 9, HYPOTHESES]
    statistics: Annotated[Array, HYPOTHESES]
    usual_statistics: Annotated[Array, HYPOTHESES]

    # The manoeuvre that is being sized; see `manoeuvres`.
    is_sizing: int
    manoeuvre_s: float
    manoeuvre_opened_s: float
    manoeuvre_steps: int  # The impulses that it has taken so far.
    manoeuvre_quiet_s: float  # If no other comes by then, it is over.
    manoeuvre_sized_s: float

    # The vehicle
    rated_drag_m2_kg: float
    rated_drag_sigma_m2_kg: float
    mean_drag_m2_kg: float
    mean_drag_span_s: float
    dynamic_pressure_pa: float  # Of the onboard atmosphere, averaged over about an orbit.
    solar_m2_kg: float
    mass_kg: float
    valve_closed_s: float
    calibration: Annotated[Array, 4]  # scale and tilt
    scatter_sigmas: Annotated[Array, 4]  # of those, from burn to burn
    calibration_variances: Annotated[Array, 4]
    is_off_rating: int  # A burn has plainly differed from the rated thrust.

    # Its body; see `attitude`. A quaternion that is unknown is all zeros.
    drag_faces: Annotated[Array, 3]  # over the rated area
    solar_faces: Annotated[Array, 3]
    measured: Annotated[Array, 4]
    measured_s: float
    turn_rad_s: float  # between the last two
    attitude: Annotated[Array, 4]  # For the forces. In an outage it is as commanded.
    nozzle: Annotated[Array, 3]  # of the last burn
    tilt_axes: Annotated[Array, 4]  # The body's, for a nozzle that is fixed in it; else RTN.
    watched: Annotated[Array, 4]  # What the attitude should be, within an angle, for a time.
    watch_rad: float
    watch_from_s: float
    watch_until_s: float
    is_off_attitude: int
    is_attitude_stale: int

    # The burns that are being weighed
    firing_count: int
    phase: int
    direction: Annotated[Array, 3]
    force_n: float
    flow_kg_s: float
    burn_start_s: float
    burn_end_s: float
    start_mass_kg: float
    rated_propellant_kg: float
    assumed: Annotated[Array, 4]  # the calibration when the first of them began
    burn_totals: Annotated[Array, 3]  # their number, length in s and rated Δv in m/s
    leak_count: int
    doubtful_dv_m_s: float  # That the thruster may have given in this cycle.

    # The last that were weighed, for the thrust monitor
    seen: Annotated[Array, 4]
    seen_variances: Annotated[Array, 4]
    seen_totals: Annotated[Array, 3]


FilterStates = NDArray[np.void]

RECORD = np.dtype(
    [
        (name, "f8", get_args(hint)[1:]) if get_args(hint) else (name, np.dtype(hint))
        for name, hint in get_type_hints(FilterState, include_extras=True).items()
    ],
    align=True,
)


def new_filters(count: int) -> tuple[FilterStates, list[FilterState]]:
    """An array for the kernels, and its records."""
    records = np.zeros(count, RECORD)
    records["base_index"], records["reading_s"] = NO_BASE, -NEVER_S
    records["valve_closed_s"] = records["as_sent_m"] = NEVER_S
    records["white_share"] = records["tilt_axes"][:, 0] = 1.0
    records["measured_s"], records["watch_from_s"] = -NEVER_S, NEVER_S
    return records, cast(list[FilterState], list(records.view(np.recarray)))
