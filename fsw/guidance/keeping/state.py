"""What keeping carries from one plan to the next."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

from fsw.guidance.law_state import LawState
from interfaces.astro.arrays import Array

NEVER_S = 1e18

_NO_BURNS = partial(np.zeros, (0, 4))


@dataclass(frozen=True, eq=False)
class KeepingState(LawState):
    """A burn is a row: its time in s, then its Δv in m/s on the RTN axes."""

    state: Array
    covariance: Array
    innovations: Array
    long_period_m: Array  # The amplitude of what comes back by itself within a month.
    burns: Array = field(default_factory=_NO_BURNS)  # not yet fired
    chief_burns: Array = field(default_factory=_NO_BURNS)
    outlook: Array = field(default_factory=_NO_BURNS)

    time_s: float = 0.0
    fired_m_s: float = 0.0  # All the Δv until `time_s`.
    tesseral_share: float = 1.0
    pole_tilt_m: float = 0.0  # when keeping began
    last_burn_s: float = -NEVER_S
    interval_orbits: int = 0  # From one manoeuvre to the next; 0 if not yet known.
    searched_s: float = -NEVER_S  # When that was last chosen.
    last_feasible_s: float = 0.0  # When the box last had room for noise and natural motion.
    trim_s: float = NEVER_S  # When to look whether a large burn needs its trim.
    outlook_due_s: float = 0.0
    outside_m: float = 0.0  # How far the filtered miss was beyond the tolerance at `time_s`.

    def __post_init__(self) -> None:
        super().__post_init__()
        for rows in self.burns, self.chief_burns, self.outlook:
            rows.resize((len(rows), 4), refcheck=False)  # An empty one is stored with no width.
