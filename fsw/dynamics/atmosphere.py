"""The standard atmosphere: a profile with no weather in it, which navigation scales to the day."""

import math

import numpy as np

from interfaces.astro.compiled import kernel
from interfaces.astro.constants import EARTH_RADIUS_M

# NRLMSISE-00 at F10.7 = 150 and ap = 12, averaged over the globe and the seasons. The columns are
# the height in km, the density in kg/m³, and the share by which the afternoon bulge exceeds that.
_PROFILE = np.array(
    [
        (100, 5.30e-07, 0.00),
        (125, 1.13e-08, 0.00),
        (150, 1.95e-09, 0.00),
        (175, 6.67e-10, 0.02),
        (200, 2.93e-10, 0.06),
        (250, 7.88e-11, 0.15),
        (300, 2.66e-11, 0.25),
        (350, 1.02e-11, 0.36),
        (400, 4.26e-12, 0.45),
        (450, 1.88e-12, 0.55),
        (500, 8.70e-13, 0.64),
        (600, 2.07e-13, 0.78),
        (700, 5.69e-14, 0.84),
        (800, 1.89e-14, 0.79),
        (900, 7.91e-15, 0.65),
        (1000, 4.15e-15, 0.50),
        (1500, 6.83e-16, 0.42),
        (2000, 1.95e-16, 0.42),
    ]
)
_HEIGHTS_M, _LOG_DENSITIES = 1e3 * _PROFILE[:, 0], np.log(_PROFILE[:, 1])
_BULGES = _PROFILE[:, 2].copy()
_FLATTENING = 1 / 298.257
_COS_LAG, _SIN_LAG = math.cos(math.pi / 6), math.sin(math.pi / 6)  # The bulge is at 14:00.


@kernel
def standard_density_kg_m3(x: float, y: float, z: float, sun: tuple[float, float, float]) -> float:
    radius = math.sqrt(x * x + y * y + z * z)
    height_m = max(radius - EARTH_RADIUS_M * (1 - _FLATTENING * (z / radius) ** 2), _HEIGHTS_M[0])
    row = len(_HEIGHTS_M) - 2
    while row and height_m < _HEIGHTS_M[row]:
        row -= 1
    share = (height_m - _HEIGHTS_M[row]) / (_HEIGHTS_M[row + 1] - _HEIGHTS_M[row])
    mean = math.exp(_LOG_DENSITIES[row] + share * (_LOG_DENSITIES[row + 1] - _LOG_DENSITIES[row]))
    bulge = _BULGES[row] + share * (_BULGES[row + 1] - _BULGES[row])
    east, north = _COS_LAG * sun[0] - _SIN_LAG * sun[1], _SIN_LAG * sun[0] + _COS_LAG * sun[1]
    distance = math.sqrt(sun[0] ** 2 + sun[1] ** 2 + sun[2] ** 2)
    return mean * (1 + bulge * (x * east + y * north + z * sun[2]) / (radius * distance))
