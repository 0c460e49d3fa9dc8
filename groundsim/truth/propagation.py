"""The compiled loop that carries spacecraft from arc to arc and through changes of force."""

from groundsim.truth.attitude import NADIR
from groundsim.truth.collocation import evaluate, step
from groundsim.truth.forces import BODY, FLOW, FOLLOWS_SUN, IS_BOX, MASS, ORIGIN_S, facing
from groundsim.truth.thermosphere import has_sufficed
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.compiled import kernel, subroutine
from interfaces.astro.sky import SUN, vector_at
from interfaces.timebase import NEVER_NS

# A spacecraft's row of `clocks` times its arc. Its row of `bodies` ends with the arc's end state.
# `REENTRY_NS` is when that arc sinks below the floor, if it does.
START_NS, SPAN_NS, NEXT_SPAN_NS, REENTRY_NS = range(4)
END_STATE = BODY
# A row of `out` has the state and the mass. In a wide one, `_note_facing` adds more.
NARROW, WIDE = 7, 12


@kernel
def propagate(
    settings: Array,
    gravity: Array,
    sky: Array,
    densities: Array,
    extent: IntArray,
    clocks: IntArray,
    bodies: Array,
    arcs: Array,
    changes: IntArray,
    values: Array,
    times_ns: IntArray,
    floor_m: float,
    out: Array,
) -> None:
    """Fill `out[time, spacecraft]` with state and mass, at rising times.

    A row of `changes` is a time, a spacecraft, a column of its body and a count. From then on, so
    many columns from that one hold that row of `values`. A spacecraft that sinks below the floor's
    radius keeps the state that it had there. It stops early if the densities do not suffice.
    """
    applied = 0
    for k in range(len(times_ns)):
        sampled = 0
        while sampled < len(bodies):
            changing = applied < len(changes) and changes[applied, 0] < times_ns[k]
            time_ns = changes[applied, 0] if changing else times_ns[k]
            craft = changes[applied, 1] if changing else sampled
            clock, body, state = clocks[craft], bodies[craft], out[k, craft]

            while min(time_ns, clock[REENTRY_NS]) > clock[START_NS] + clock[SPAN_NS]:
                end = body[END_STATE:]
                was_sinking = _is_sinking(end)
                body[MASS] -= body[FLOW] * 1e-9 * clock[SPAN_NS]
                clock[START_NS] += clock[SPAN_NS]
                clock[SPAN_NS], clock[NEXT_SPAN_NS] = step(
                    settings,
                    gravity,
                    sky,
                    densities,
                    extent,
                    body,
                    end,
                    clock[START_NS],
                    clock[NEXT_SPAN_NS],
                    arcs[craft],
                )
                if not has_sufficed(densities, extent):
                    return
                evaluate(arcs[craft], 1.0, end)
                has_perigee = floor_m > 0 and was_sinking and not _is_sinking(end)
                if has_perigee or not _is_above(end, floor_m):
                    share = _share_above(arcs[craft], floor_m, state)
                    if share < 1:
                        clock[REENTRY_NS] = clock[START_NS] + int(share * clock[SPAN_NS])

            elapsed_ns = min(time_ns, clock[REENTRY_NS]) - clock[START_NS]
            state[6] = body[MASS] - body[FLOW] * 1e-9 * elapsed_ns
            if clock[SPAN_NS]:
                evaluate(arcs[craft], elapsed_ns / clock[SPAN_NS], state)
            else:
                for axis in range(6):
                    state[axis] = body[END_STATE + axis]

            if changing and time_ns < clock[REENTRY_NS]:
                clock[START_NS], clock[SPAN_NS] = time_ns, 0
                clock[NEXT_SPAN_NS] = clock[REENTRY_NS] = NEVER_NS
                body[MASS] = state[6]
                for axis in range(6):
                    body[END_STATE + axis] = state[axis]
                for column in range(changes[applied, 3]):
                    body[changes[applied, 2] + column] = values[applied, column]
            if changing:
                applied += 1
            else:
                sampled += 1
                if len(state) == WIDE:
                    _note_facing(settings, sky, body, 1e-9 * time_ns, state)


@subroutine
def _note_facing(settings: Array, sky: Array, body: Array, time_s: float, row: Array) -> None:
    """Add the attitude, and the share of its largest area that meets the air. A sphere is nadir."""
    attitude, share, sun = NADIR, 1.0, (0.0, 0.0, 0.0)
    if body[IS_BOX]:
        if body[FOLLOWS_SUN]:
            sun = vector_at(sky, SUN, settings[ORIGIN_S] + time_s)
        position, velocity = (row[0], row[1], row[2]), (row[3], row[4], row[5])
        attitude, share, _ = facing(body, time_s, sun, position, velocity)
    row[NARROW], row[NARROW + 1], row[NARROW + 2], row[NARROW + 3] = attitude
    row[NARROW + 4] = share


@subroutine
def _share_above(arc: Array, floor_m: float, state: Array) -> float:
    """How much of an arc comes before it meets the floor, by bisection. `state` is scratch."""
    evaluate(arc, 1.0, state)
    ends_above = _is_above(state, floor_m)
    low, high = 0.0, 1.0
    for _ in range(32):
        middle = (low + high) / 2
        evaluate(arc, middle, state)
        # An arc that ends above the floor can meet it only on the way down to its perigee.
        if _is_above(state, floor_m) and (_is_sinking(state) or not ends_above):
            low = middle
        else:
            high = middle
    evaluate(arc, high, state)
    return 1.0 if _is_above(state, floor_m) else low


@subroutine
def _is_above(state: Array, radius_m: float) -> bool:
    return bool(state[0] ** 2 + state[1] ** 2 + state[2] ** 2 >= radius_m**2)


@subroutine
def _is_sinking(state: Array) -> bool:
    return bool(state[0] * state[3] + state[1] * state[4] + state[2] * state[5] < 0)
