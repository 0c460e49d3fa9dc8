"""The transfers behind quotes, for a budget on the ground side."""

import json

import numpy as np

from fsw.dynamics.averaged import DRAG_CELLS, Averaged
from fsw.guidance.problem import Problem
from fsw.planning.pricing.quotes import Priced, priced
from interfaces.astro.elements import Orbit
from interfaces.files import InputError
from interfaces.pricing import Answer, Transfer, Waypoint


def answer(line: str) -> str:
    """To a request in JSON."""
    try:
        transfers = {
            each.quote.spacecraft: _transfer(each)
            for each in priced(json.loads(line), [], with_trade=False)
        }
    except InputError as error:
        return Answer(error=str(error)).model_dump_json()
    return Answer(transfers=transfers).model_dump_json()


def _transfer(each: Priced) -> Transfer:
    quote, request, craft, leg = each
    if quote.refusal or not (request and request.goal and craft):
        return Transfer(refusal=quote.refusal)
    model = Problem(request).model
    first = model.mean(request.own)
    averaged = Averaged(model, first.sense, DRAG_CELLS, craft.drag_m2_kg)

    def waypoint(time_s: float, spent_m_s: float, orbit: Orbit) -> Waypoint:
        drag_m_s2 = averaged.drag_m_s2(averaged.state(orbit))
        return Waypoint(time_s=time_s, spent_m_s=spent_m_s, orbit=orbit, drag_m_s2=drag_m_s2)

    waypoints = [waypoint(request.own.time_s, 0.0, first)]
    is_late = quote.height_lost_m is not None and not quote.is_met
    if leg and (path := leg.trajectory):
        spent_m_s = quote.dv_m_s - path.cost_m_s + np.cumsum(path.costs_m_s)
        orbits = map(Averaged(model, leg.sense, 1, 0.0).orbit, path.states[1:])
        waypoints += map(waypoint, path.times_s[1:].tolist(), spent_m_s.tolist(), orbits)
    elif not leg:  # With a leg and no trajectory, the air does it all.
        # A late one may need decades, for which its path means nothing.
        last = first if is_late else model.mean(model.advanced(craft, quote.arrival_s))
        waypoints.append(waypoint(quote.arrival_s, quote.dv_m_s, last))
    target = request.goal.target.model_dump()
    trouble = quote.remark * is_late
    return Transfer(is_met=quote.is_met, trouble=trouble, target=target, waypoints=tuple(waypoints))
