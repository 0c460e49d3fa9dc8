"""Relative orbital elements, defined by geometry so that they hold at any inclination.

For nearby orbits they are D'Amico's (2010) quasi-nonsingular set times the reference's a. The two
vectors are complex numbers on axes in the reference's plane, the real one at `origin_rad`.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from interfaces.astro.elements import Orbit, wrap


class RelativeElements(NamedTuple):
    a_m: float
    along_track_m: float
    eccentricity_m: complex
    inclination_m: complex


def relative_elements(orbit: Orbit, reference: Orbit, origin_rad: float) -> RelativeElements:
    """How `orbit` differs from `reference`."""
    rotation = (reference.basis() @ orbit.basis().T).tolist()
    # The rotation between the planes is a tilt about their common line and a twist in the plane.
    twist_rad = math.atan2(rotation[1][0] - rotation[0][1], rotation[0][0] + rotation[1][1])
    tilt = complex(-rotation[1][2], rotation[0][2])
    tilt = cmath.rect(math.atan2(abs(tilt), rotation[2][2]), cmath.phase(tilt))
    eccentricity = complex(orbit.ex, orbit.ey) * cmath.rect(1, twist_rad)
    to_axes_m = cmath.rect(reference.a_m, -origin_rad)
    return RelativeElements(
        orbit.a_m - reference.a_m,
        reference.a_m * wrap(orbit.mean_longitude_rad + twist_rad - reference.mean_longitude_rad),
        (eccentricity - complex(reference.ex, reference.ey)) * to_axes_m,
        tilt * to_axes_m,
    )


def displaced(reference: Orbit, relative: RelativeElements, origin_rad: float) -> Orbit:
    """The orbit that differs from `reference` by `relative`."""
    from_axes = cmath.rect(1 / reference.a_m, origin_rad)
    eccentricity = complex(reference.ex, reference.ey) + relative.eccentricity_m * from_axes
    tilt = relative.inclination_m * from_axes
    node = cmath.rect(math.tan(abs(tilt) / 2), cmath.phase(tilt))
    on_reference_axes = Orbit(
        reference.a_m + relative.a_m,
        eccentricity.real,
        eccentricity.imag,
        node.real,
        node.imag,
        reference.mean_longitude_rad + relative.along_track_m / reference.a_m,
    )
    if not (on_reference_axes.a_m > 0 and on_reference_axes.e < 1):
        raise ValueError("the relative elements do not give a closed orbit")
    return Orbit.from_state(
        np.ravel(on_reference_axes.to_state().reshape(2, 3) @ reference.basis())
    )
