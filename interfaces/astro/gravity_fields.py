"""The bundled models of the Earth's gravity. Their files hold the credits."""

from functools import cache
from pathlib import Path
from typing import Literal

import numpy as np

from interfaces.astro.arrays import Array
from interfaces.astro.constants import EARTH_RADIUS_M

FieldName = Literal["egm96", "itu-grace16"]
MAX_DEGREE = 70

# Each field's reference radius, and the part of its C20 that is the Earth's permanent tidal bulge:
# none if it is tide-free, and A0·H0·k20 if it is zero-tide (IERS Conventions 2010, 6.2.2).
_RADIUS_M = {"egm96": 6378136.3, "itu-grace16": 6378136.46}
_PERMANENT_TIDE = {"egm96": 0.0, "itu-grace16": 4.4228e-8 * -0.31460 * 0.30190}


@cache
def normalised_coefficients(
    field: FieldName = "egm96", tide_free: bool = False
) -> tuple[Array, Array]:
    """C and S for `EARTH_RADIUS_M`, fully normalised, indexed [degree, order], from degree 2.

    A model that adds the solid tides asks for `tide_free`, or it counts their mean twice.
    """
    rows = np.loadtxt(Path(__file__).parent / "data" / f"{field}.csv", delimiter=",")
    degrees, orders = rows[:, :2].astype(int).T
    cosine, sine = both = np.zeros((2, MAX_DEGREE + 1, MAX_DEGREE + 1))
    both[:, degrees, orders] = rows[:, 2:].T * (_RADIUS_M[field] / EARTH_RADIUS_M) ** degrees
    if tide_free:
        cosine[2, 0] -= _PERMANENT_TIDE[field]
    return cosine, sine
