"""The EGM96 gravity coefficients."""

from functools import cache
from pathlib import Path

import numpy as np

from interfaces.astro.arrays import Array

MAX_DEGREE = 20


@cache
def normalised_coefficients() -> tuple[Array, Array]:
    """C and S, fully normalised and indexed [degree, order]; zero below degree 2."""
    cosine, sine = np.zeros((2, MAX_DEGREE + 1, MAX_DEGREE + 1))
    for degree, order, c, s in np.loadtxt(Path(__file__).with_suffix(".csv"), delimiter=","):
        cosine[int(degree), int(order)], sine[int(degree), int(order)] = c, s
    return cosine, sine
