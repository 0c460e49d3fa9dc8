"""The compiled loop that carries spacecraft from arc to arc and through changes of force."""

from groundsim.truth.collocation import evaluate, step
from groundsim.truth.forces import BODY, FLOW, MASS
from groundsim.truth.thermosphere import has_sufficed
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.compiled import kernel
from interfaces.timebase import NEVER_NS

# A spacecraft's row of `clocks` times its arc. Its row of `bodies` ends with the arc's end state.
START_NS, SPAN_NS, NEXT_SPAN_NS = 0, 1, 2
END_STATE = BODY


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
) -> tuple[int, int]:
    """Fill `out[time, spacecraft]` with state and mass, at rising times.

    A row of `changes` is a time, a spacecraft and a column of its body. From then on, that column
    and the next three hold that row of `values`. Returns how many times were filled, and who sank
    below the floor's radius, or −1. It stops early if the densities do not suffice.
    """
    applied = 0
    for k in range(len(times_ns)):
        sampled = 0
        while sampled < len(bodies):
            changing = applied < len(changes) and changes[applied, 0] < times_ns[k]
            time_ns = changes[applied, 0] if changing else times_ns[k]
            craft = changes[applied, 1] if changing else sampled
            clock, body, state = clocks[craft], bodies[craft], out[k, craft]

            while time_ns > clock[START_NS] + clock[SPAN_NS]:
                end = body[END_STATE:]
                if not end[0] ** 2 + end[1] ** 2 + end[2] ** 2 >= floor_m**2:
                    return k, craft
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
                    return k, -1
                evaluate(arcs[craft], 1.0, end)

            elapsed_ns = time_ns - clock[START_NS]
            state[6] = body[MASS] - body[FLOW] * 1e-9 * elapsed_ns
            if clock[SPAN_NS]:
                evaluate(arcs[craft], elapsed_ns / clock[SPAN_NS], state)
            else:
                for axis in range(6):
                    state[axis] = body[END_STATE + axis]
            if not state[0] ** 2 + state[1] ** 2 + state[2] ** 2 >= floor_m**2:
                return k, craft

            if changing:
                clock[START_NS], clock[SPAN_NS], clock[NEXT_SPAN_NS] = time_ns, 0, NEVER_NS
                body[MASS] = state[6]
                for axis in range(6):
                    body[END_STATE + axis] = state[axis]
                for column in range(4):
                    body[changes[applied, 2] + column] = values[applied, column]
                applied += 1
            else:
                sampled += 1
    return len(times_ns), -1
