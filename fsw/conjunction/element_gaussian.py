"""An orbit's uncertainty as a Gaussian in equinoctial elements, which bends with the orbit."""

import numpy as np

from fsw.conjunction.encounter import Body, square_root
from interfaces.astro.arrays import Array
from interfaces.astro.constants import MU_M3_S2
from interfaces.astro.elements import equinoctial
from interfaces.astro.frames import rtn_basis

_COMPLEX_STEP = 1e-30
_MOST_ECCENTRICITY = 0.999
_KEPLER_ITERATIONS = 30


class ElementGaussian:
    """Two-body motion, with times in seconds from the body's instant.

    The elements are the mean motion, the e and i vectors and the mean longitude. They are taken on
    the body's own RTN axes, where no inclination is singular.
    """

    def __init__(self, body: Body) -> None:
        self._turn = np.kron(np.eye(2), rtn_basis(body.state))
        a_m, *others = equinoctial(self._turn @ body.state, 1.0)
        self.mean = np.array([np.sqrt(MU_M3_S2 / a_m**3), *others])
        # The change of the elements for a change of the GCRF state, and for six unit normals.
        self.from_state = np.linalg.inv(self.linearised(self.mean[None], np.zeros(1))[1][0])
        self.root = self.from_state @ self._turn.T @ square_root(body.covariance_rtn)

    def states(self, elements: Array, times_s: Array) -> Array:
        """[..., 6] in GCRF."""
        return _states(elements, times_s) @ self._turn

    def linearised(self, elements: Array, times_s: Array) -> tuple[Array, Array]:
        """The states [time, 6] and their derivatives by the elements, by complex step."""
        stepped = self.states(elements[:, None] + 1j * _COMPLEX_STEP * np.eye(6), times_s[:, None])
        return stepped[:, 0].real, stepped.imag.swapaxes(1, 2) / _COMPLEX_STEP

    def at(self, normals: Array, times_s: Array) -> tuple[Array, Array]:
        """Like `linearised`, at the orbits that these draws [time, 6] of unit normals give."""
        elements = self.mean + normals @ self.root.T
        is_closed = (elements[:, 0] > 0) & (np.hypot(*elements[:, 1:3].T) < _MOST_ECCENTRICITY)
        return self.linearised(np.where(is_closed[:, None], elements, self.mean), times_s)


def _states(elements: Array, times_s: Array) -> Array:
    rate, ex, ey, hx, hy, longitude = np.moveaxis(elements, -1, 0)
    longitude = longitude + rate * times_s
    anomaly = longitude.real  # the eccentric longitude, from Danby's starter
    side = np.sign(ex.real * np.sin(anomaly) - ey.real * np.cos(anomaly))
    anomaly = anomaly + 0.85 * np.hypot(ex.real, ey.real) * side
    for _ in range(_KEPLER_ITERATIONS):
        cos, sin = np.cos(anomaly), np.sin(anomaly)
        step = (anomaly - ex * sin + ey * cos - longitude) / (1 - ex * cos - ey * sin)
        anomaly = anomaly - step
        if np.abs(step).max() < 1e-13:
            break
    cos, sin = np.cos(anomaly), np.sin(anomaly)
    a, beta = (MU_M3_S2 / rate**2) ** (1 / 3), 1 / (1 + np.sqrt(1 - ex * ex - ey * ey))
    xx, xy, yy = 1 - beta * ey * ey, beta * ex * ey, 1 - beta * ex * ex
    speed = a * rate / (1 - ex * cos - ey * sin)
    x, y = a * (xx * cos + xy * sin - ex), a * (xy * cos + yy * sin - ey)
    vx, vy = speed * (xy * cos - xx * sin), speed * (yy * cos - xy * sin)
    scale = 1 + hx * hx + hy * hy
    first = (1 + hx * hx - hy * hy, 2 * hx * hy, -2 * hy)
    second = (2 * hx * hy, 1 - hx * hx + hy * hy, 2 * hx)
    return np.stack(
        [
            (along * f + across * g) / scale
            for along, across in ((x, y), (vx, vy))
            for f, g in zip(first, second, strict=True)
        ],
        axis=-1,
    )
