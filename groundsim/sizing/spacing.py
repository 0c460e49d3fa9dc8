"""A group that is kept in phase sinks together, so each pays only for its difference in drag."""

from collections.abc import Sequence

import numpy as np

from groundsim.sizing.course import joined
from groundsim.sizing.keeping import Kept
from groundsim.sizing.satellite import Satellite


def shared_drag_m2_kg(group: Sequence[Satellite], time_s: float) -> float:
    """The median of the ends of their ranges, which makes the sum of their shortfalls least."""
    return float(np.median([_range_m2_kg(member, time_s) for member in group]))


def keep_spacing(own: Satellite, shared_m2_kg: float, until_s: float) -> Kept:
    """Extends the course, at the most to its re-entry."""
    start_s, first = own.course.end_s, own.course.last
    areas = own.areas(start_s)._replace(drag_m2_kg=shared_m2_kg)
    least_m2_kg, most_m2_kg = _range_m2_kg(own, start_s)
    times_s, orbits, own.reentry_s = own.forces.coast(first, start_s, until_s, areas)
    own.course.add(times_s, orbits)
    path = joined([first, orbits])
    dragged_m_s = np.maximum(
        np.diff(path.a_m * path.rate_rad_s), 0
    )  # A circle gains what it loses.
    short_m2_kg = max(least_m2_kg - shared_m2_kg, shared_m2_kg - most_m2_kg, 0.0)
    return Kept(np.r_[start_s, times_s], dragged_m_s * short_m2_kg / (shared_m2_kg or 1.0), None)


def _range_m2_kg(own: Satellite, time_s: float) -> tuple[float, float]:
    """Cd·A/m in its own pointing, and the most that it can have for nothing."""
    craft, least_m2_kg = own.craft, own.areas(time_s).drag_m2_kg
    if not (craft.body and craft.body.steer_drag):
        return least_m2_kg, least_m2_kg
    most_m2 = craft.largest_drag_area_m2 * craft.drag_coefficient * craft.errors.drag_scale
    more_m2_kg = most_m2 / float(own.mass_kg(time_s)) - least_m2_kg
    return least_m2_kg, least_m2_kg + craft.limits.max_off_pointing * more_m2_kg
