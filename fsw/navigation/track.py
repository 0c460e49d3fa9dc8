"""The record that holds one spacecraft's filter, laid out for compiled kernels."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Track = Any
Tracks = NDArray[np.void]

# The filter's states, after position and velocity in GCRF.
DRAG = 6  # Drag area times coefficient over mass, in m²/kg.
GAIN = 7  # Three: the force delivered on the RTN axes, over the size of the force ordered.
LEAK = 10  # Three: the same for the force that goes on after the burn's end.
COASTING_STATES, STATES = 7, 13

# What the filter knows of the thruster. A burn is watched until the valve is seen to have shut.
IDLE, FIRING, WATCHED, STUCK = range(4)

# News: bits that tell the monitors what happened in a cycle.
STARTED, GATED, FROZEN, WENT_STALE, RECOVERED, LOST, BURN_SEEN, LEAKING, IMPOSSIBLE = (
    1 << bit for bit in range(9)
)

# The columns that describe a reading. The shared sigmas are those of a difference of two.
PRESENT, POSITION_SIGMA, VELOCITY_SIGMA, SHARED_POSITION, SHARED_VELOCITY, LAG = range(6)

NO_BASE = -1
NEVER_S = 1e18

TRACK = np.dtype(
    [
        ("alive", "i8"),
        ("time_s", "f8"),
        ("x", "f8", STATES),  # Always absolute.
        ("p", "f8", (STATES, STATES)),  # Of the difference from the base, if there is one.
        ("base", "i8"),
        ("separation_m", "f8"),
        ("news", "i8"),
        # Readings
        ("updates", "i8"),
        ("rejections", "i8"),  # in a row
        ("accepted_s", "f8"),
        ("stale", "i8"),
        ("frozen", "i8"),
        ("shares_noise", "i8"),
        ("last_reading_m", "f8", 3),
        ("residual", "f8", 6),
        ("variances", "f8", 2),  # of the last reading's position and velocity
        ("correction", "f8", COASTING_STATES),  # made in this cycle; dependants follow it
        # What the filter has learnt about its own tuning
        ("mean_surprise", "f8"),
        ("extra_process_m2_s3", "f8"),
        ("extra_variances", "f8", 2),
        # The vehicle
        ("rated_drag_m2_kg", "f8"),
        ("solar_m2_kg", "f8"),
        ("mass_kg", "f8"),
        ("thrust_scale", "f8"),
        ("valve_closed_s", "f8"),
        # The burn in hand
        ("firing_count", "i8"),
        ("phase", "i8"),
        ("direction", "f8", 3),
        ("force_n", "f8"),
        ("flow_kg_s", "f8"),
        ("burn_end_s", "f8"),
        ("start_mass_kg", "f8"),
        ("rated_propellant_kg", "f8"),
        ("assumed_scale", "f8"),
        ("leak_count", "i8"),
        ("unsure_dv_m_s", "f8"),  # in this cycle; dependants widen their covariance by it
        ("seen_information", "f8"),  # about the thrust scale, since the monitor last looked
        ("seen_weighted_scale", "f8"),
    ],
    align=True,
)
