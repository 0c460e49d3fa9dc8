"""The relative orbit in mean elements: where it is, how it drifts, and how well that is known.

The elements are δa, the distance along the track, and the e and i vectors, all in metres.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from fsw.dynamics.averaged import Averaged
from fsw.dynamics.transition import difference_steps
from fsw.guidance.keeping.dynamics import BIAS, MISS, STATES, MissDynamics
from fsw.guidance.problem import Problem
from fsw.guidance.targets.mean_elements import STEADY_NODE_SIN_I, element_miss_m
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit

A, ALONG, E_VECTOR, I_VECTOR = 0, 1, slice(2, 4), slice(4, 6)

_DRAG_STEP_M2_KG = 1e-3
_WEATHER_SHARE = 0.25  # of the differential forces: how much the next day's may differ (1σ)


class RelativeOrbit:
    """At the problem's `earliest_s`. Spans count from then."""

    def __init__(self, problem: Problem) -> None:
        request, model = problem.request, problem.model
        assert request.reference
        assert request.sighted
        self._period_s = period_s = problem.period_s
        chief = model.advanced(request.reference, problem.earliest_s)
        self.chief = model.mean(chief)
        self.elements_m = partial(_elements_m, math.sin(self.chief.i_rad) < STEADY_NODE_SIN_I)
        self.now_m = self.elements_m(problem.mean, self.chief)
        averaged = Averaged(model, self.chief.sense, 1, 0.0)
        later = averaged.orbit(averaged.drift(averaged.state(self.chief), np.array(period_s)))
        self._dynamics = MissDynamics(model, self.elements_m, (self.chief, later), period_s)

        # What the spacecraft's own areas would make of the chief's orbit is the differential force.
        twin = replace(request.own, time_s=chief.time_s, state=chief.state, firings=(), holds=())
        twin, chief = (replace(c, drag_m2_kg=c.mean_drag_m2_kg or 0.0) for c in (twin, chief))
        heavier = replace(chief, drag_m2_kg=chief.drag_m2_kg + _DRAG_STEP_M2_KG)
        reference, *others = (
            Orbit.from_state(model.path(craft, [chief.time_s + period_s])[0])
            for craft in (chief, twin, heavier)
        )
        drifts_m = np.transpose([self.elements_m(other, reference) for other in others])
        rates, by_drag = np.linalg.solve(
            self._dynamics.transition(period_s)[MISS, BIAS], drifts_m
        ).T
        self._state = np.concatenate([self.now_m, rates, [0.0]])

        state, steps = np.array(request.reference.state), difference_steps(chief.state)
        slopes, here = np.zeros((STATES, 7)), Orbit.from_state(state)
        nudged = [self.elements_m(Orbit.from_state(state + step), here) for step in np.diag(steps)]
        slopes[MISS, :6], slopes[BIAS, 6] = np.transpose(nudged) / steps, by_drag / _DRAG_STEP_M2_KG
        self._covariance = slopes @ request.sighted.covariance @ slopes.T
        self._covariance[BIAS, BIAS] += _WEATHER_SHARE**2 * np.outer(rates, rates)

    def coasted_m(self, spans_s: ArrayLike) -> Array:
        """[span, element]"""
        return (self._dynamics.transitions(spans_s) @ self._state)[:, MISS]

    def covariances_m2(self, spans_s: ArrayLike) -> Array:
        """[span, element, element]: of a coast, if nothing more is seen."""
        carried = self._dynamics.transitions(spans_s)[:, MISS]
        return np.asarray(carried @ self._covariance @ carried.mT)

    def steps_m(self, spans_s: Array) -> Array:
        """[span, element, RTN]: what 1 m/s does at once."""
        lead_rad = self.now_m[ALONG] / self.chief.a_m
        return self._dynamics.gains(lead_rad + math.tau * spans_s / self._period_s)

    def effects_m(self, burns_s: Array, spans_s: Array) -> Array:
        """[span, burn, element, RTN]: what 1 m/s has done by each time."""
        ahead, back = (self._dynamics.transitions(s)[:, MISS, MISS] for s in (spans_s, burns_s))
        return np.asarray(ahead[:, None] @ np.linalg.solve(back, self.steps_m(burns_s)))


def _elements_m(is_flat: bool, orbit: Orbit, reference: Orbit) -> Array:
    """The vectors count from the node, or from the x axis if there is hardly a node."""
    origin_rad = 0.0 if is_flat else reference.node_rad
    return element_miss_m(orbit, reference, (origin_rad, origin_rad))
