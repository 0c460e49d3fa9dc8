"""The least Δv that keeps a drifting offset in a box: one cone program over steps of time."""

from collections.abc import Sequence
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from groundsim.errors import RunError
from groundsim.scoring.geometry import size
from interfaces.astro.arrays import Array
from interfaces.config.vehicle import Vehicle

# A metre outside the box, at one step, costs this many times the Δv that moves an orbit a metre.
_OUTSIDE_PRICE = 10.0
_EARLY_PRICE = 1e-3  # Of two ways that cost the same, the one that burns later is taken.
_SHAPE_PRICE = 0.01  # Or e would fill its box to save next to nothing, and burden the next goal.
_AMPLE = 1e5  # boxes in a step. A stronger thruster would only spoil the scaling.


class Bound(NamedTuple):
    """The sum of ‖M y‖ over the `terms` M, each [step, row, 6], is within a limit."""

    terms: tuple[Array, ...]
    limit_m: float


class Steps(NamedTuple):
    """Drift and thrust act in the middle of each."""

    halves: Array
    """[step, 6, 6]: what half of it does to an offset."""
    drifts_m: Array
    effects_s: Array
    """[step, place on the orbit, 6, RTN axis]: metres for each m/s."""
    capacities_m_s: Array
    """[step, place]: the Δv of firing for all the time that it is there."""


class Solution(NamedTuple):
    dv_m_s: Array
    offsets_m: Array
    """At the end of each step."""
    pushes_m: Array
    """What each step's thrust did to the offset."""
    excesses: Array
    """How many times its limit the worst bound is exceeded by."""


def least_dv(
    steps: Steps, bounds: Sequence[Bound], craft: Vehicle, rate_rad_s: float, first_m: Array | None
) -> Solution:
    """With no first offset, it is that of a cycle: the offset ends as it began."""
    count, places = steps.capacities_m_s.shape
    unit_m = min(bound.limit_m for bound in bounds)
    unit_m_s, (ways, is_size) = unit_m * rate_rad_s, nozzles(craft)
    effects = (steps.effects_s @ ways * rate_rad_s).transpose(0, 2, 1, 3).reshape(count, 6, -1)
    capacities = np.minimum(steps.capacities_m_s / unit_m_s, _AMPLE)
    terms = [term for bound in bounds for term in bound.terms]

    # The unknowns, step by step in each group: thrust, the offset, each term's size, each excess.
    widths = count * np.array([effects.shape[2], 6, len(terms), len(bounds)])
    unknowns, ends = sparse.eye_array(widths.sum(), format="csr"), widths.cumsum()
    thrust, offset, sized, excess = map(unknowns.__getitem__, map(slice, ends - widths, ends))
    wholes = steps.halves @ steps.halves
    drifts = (steps.halves @ steps.drifts_m[..., None])[..., 0] / unit_m
    carried = wholes.copy()
    if first_m is not None:
        drifts[0], carried[0] = drifts[0] + wholes[0] @ first_m / unit_m, 0
    previous = offset[np.roll(np.arange(6 * count), 6)]
    motion = offset - _blocks(carried) @ previous - _blocks(steps.halves @ effects) @ thrust

    at_a_place = _blocks(np.tile(is_size, (count * places, 1, 1))) @ thrust
    in_a_step = _blocks(np.ones((count, 1, places))) @ at_a_place
    sums = np.repeat(np.eye(len(bounds)), [len(bound.terms) for bound in bounds], axis=1)
    limits = np.array([bound.limit_m for bound in bounds]) / unit_m
    rows = [
        (motion, drifts),
        (at_a_place, capacities),
        (in_a_step, duty(craft) * capacities.sum(axis=1)),
        (_blocks(np.tile(sums, (count, 1, 1))) @ sized - excess, np.tile(limits, count)),
        (-excess, 0.0),
        (-thrust, 0.0),
    ]
    linear = count * (places + 1 + 2 * len(bounds))
    cones = [clarabel.ZeroConeT(6 * count), clarabel.NonnegativeConeT(linear)]
    cone = clarabel.NonnegativeConeT if is_size.all() else clarabel.SecondOrderConeT
    cones += [cone(len(is_size))] * (count * places)
    for index, term in enumerate(terms):
        height = term.shape[1] + 1
        heads = _blocks(np.tile(np.eye(height, 1), (count, 1, 1))) @ sized[index :: len(terms)]
        rows.append((-heads - _blocks(np.pad(term, ((0, 0), (1, 0), (0, 0)))) @ offset, 0.0))
        cones += [clarabel.SecondOrderConeT(height)] * count

    price = (1 + _EARLY_PRICE * np.linspace(1, 0, count)) @ in_a_step
    is_shape = [not term[..., [0, 3, 4, 5]].any() for term in terms]
    price[ends[1] : ends[2]] = _SHAPE_PRICE / count * np.tile(is_shape, count)
    price[ends[2] :] = _OUTSIDE_PRICE
    matrix = sparse.vstack([block for block, _ in rows], format="csc")
    matrix.eliminate_zeros()
    values = np.concatenate([np.broadcast_to(np.ravel(b), block.shape[0]) for block, b in rows])
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.tol_gap_abs, settings.tol_gap_rel = False, 1e-6, 1e-6
    settings.iterative_refinement_enable = False  # Its digits are not needed.
    nothing = sparse.csc_array((len(price), len(price)))
    found = clarabel.DefaultSolver(nothing, price, matrix, values, cones, settings).solve()
    if "Solved" not in str(found.status):
        raise RunError(f"the cone program that prices keeping ended as {found.status}")
    best = np.array(found.x)
    return Solution(
        unit_m_s * np.maximum(in_a_step @ best, 0),
        unit_m * (offset @ best).reshape(count, 6),
        unit_m * (_blocks(effects) @ (thrust @ best)).reshape(count, 6),
        ((excess @ best).reshape(count, -1) / limits).max(axis=1),
    )


def duty(craft: Vehicle) -> float:
    """The largest share of the time in which it may fire."""
    thruster = craft.thruster
    assert thruster
    burn_s = thruster.max_burn_s
    most = min(craft.limits.max_duty, burn_s / (burn_s + thruster.min_gap_s) if burn_s else 1.0)
    return most if fires_as_it_points(craft) else min(most, craft.limits.max_off_pointing)


def fires_as_it_points(craft: Vehicle) -> bool:
    """Whether it can make up for drag with no turn."""
    if not (craft.body and craft.thruster and craft.thruster.body_directions):
        return True
    ways = np.array(craft.thruster.body_directions)
    is_forward = ways[:, 0] / size(ways) >= np.cos(np.radians(craft.body.tolerance_deg))
    return craft.body.pointing == "nadir" and bool(is_forward.any())


def nozzles(craft: Vehicle) -> tuple[Array, Array]:
    """[RTN axis, unknown]: the Δv of each unknown of a burn; and 1 for those that are paid for."""
    thruster, first = craft.thruster, 0 if craft.limits.radial_thrust else 1
    assert thruster
    if thruster.is_one_nozzle and not thruster.directions:  # A size, and the parts within it.
        return np.c_[np.zeros(3), np.eye(3)[:, first:]], np.eye(4 - first)[0]
    ways = np.array(thruster.directions or [*np.eye(3), *-np.eye(3)])
    ways = ways[~ways[:, :first].any(axis=1)]
    return ways.T / size(ways), np.ones(len(ways))


def _blocks(blocks: Array) -> sparse.csr_array:
    """Along the diagonal."""
    edges = np.arange(len(blocks) + 1)
    return sparse.bsr_array((blocks, edges[:-1], edges)).tocsr()
