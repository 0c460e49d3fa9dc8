"""EGM96 to degree 20."""

from interfaces.astro import gravity_fields
from interfaces.astro.arrays import Array

MAX_DEGREE = 20


def normalised_coefficients() -> tuple[Array, Array]:
    """C and S, fully normalised and indexed [degree, order]; zero below degree 2."""
    cosine, sine = gravity_fields.normalised_coefficients("egm96")
    return cosine[: MAX_DEGREE + 1, : MAX_DEGREE + 1], sine[: MAX_DEGREE + 1, : MAX_DEGREE + 1]
