"""Three-vectors as tuples, which compiled code keeps in registers."""

import math

from interfaces.astro.compiled import subroutine

Vector = tuple[float, float, float]


@subroutine
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@subroutine
def scaled(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@subroutine
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@subroutine
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@subroutine
def norm(a: Vector) -> float:
    return math.sqrt(a[0] * a[0] + a[1] * a[1] + a[2] * a[2])


@subroutine
def combined(weights: Vector, first: Vector, second: Vector, third: Vector) -> Vector:
    """The vector that has these components on three axes."""
    return add(
        add(scaled(first, weights[0]), scaled(second, weights[1])), scaled(third, weights[2])
    )
