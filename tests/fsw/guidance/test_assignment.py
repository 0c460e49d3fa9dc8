import cmath
import itertools
import math

import numpy as np
import pytest

from fsw.guidance.targets.assignment import assign_phases_deg
from interfaces.astro.relative import RelativeElements, displaced
from interfaces.astro.slots import slot_orbit
from interfaces.config.vehicle import Thruster
from interfaces.messages.targets import FormationTarget
from tests.support.situations import orbit

CHIEF = orbit(7100, 0, 70, 10, 0, 30)
THRUSTER = Thruster(thrust_n=1, isp_s=220)


def ring(radius_m, phase_deg=None):
    return FormationTarget(chief="chief", shape="pco", radius_m=radius_m, phase_deg=phase_deg)


def on_ring(radius_m, phase_deg):
    return slot_orbit(ring(radius_m, phase_deg), CHIEF, 0.0)


def assigned(target, orbits):
    return assign_phases_deg(target, CHIEF, [(one, THRUSTER) for one in orbits], 0.0)


def jittered(orbits, rng):
    def jitter():
        return RelativeElements(0, 0, complex(*rng.normal(0, 0.05, 2)), rng.normal(0, 0.05))

    return [displaced(one, jitter(), 0.0) for one in orbits]


def test_a_growing_ring_keeps_each_members_phase():
    phases_deg = [200.5, 20.5, 290.5, 110.5]
    orbits = [on_ring(1000, phase_deg) for phase_deg in phases_deg]
    assert assigned(ring(2000), orbits) == pytest.approx(phases_deg, abs=0.02)


def test_a_lone_member_gets_the_cheapest_slot():
    assert assigned(ring(2000), [on_ring(700, 237.3)]) == pytest.approx([237.3], abs=0.02)


def test_given_slots_are_paired_as_cheaply_as_by_trying_every_way():
    rng = np.random.default_rng(4)
    places = [(rng.uniform(200, 3000), rng.uniform(0, 360)) for _ in range(6)]

    def total_m(phases_deg):
        return sum(
            abs(cmath.rect(1500, math.radians(to)) - cmath.rect(radius_m, math.radians(at)))
            for to, (radius_m, at) in zip(phases_deg, places, strict=True)
        )

    slots_deg = [15 + 60 * k for k in range(6)]
    phases_deg = assigned(ring(1500, 15), [on_ring(*place) for place in places])
    assert sorted(phases_deg) == pytest.approx(slots_deg)
    assert total_m(phases_deg) == pytest.approx(
        min(map(total_m, itertools.permutations(slots_deg)))
    )


@pytest.mark.parametrize(
    ("target", "orbits"),
    [
        (ring(1000), [CHIEF] * 5),
        (ring(2000, 45), [on_ring(1000, 90 * k) for k in range(4)]),
        (ring(2000), [on_ring(1000, 30)] * 2 + [on_ring(1000, 210)]),
    ],
    ids=["all at the chief", "midway between slots", "two in one place"],
)
def test_processes_with_different_noise_agree_where_the_choices_tie(target, orbits):
    rng = np.random.default_rng(1)
    first = assigned(target, orbits)
    for _ in range(10):
        apart_deg = np.subtract(assigned(target, jittered(orbits, rng)), first)
        assert np.abs((apart_deg + 180) % 360 - 180).max() < 0.1


def test_a_hundred_members_get_a_hundred_even_slots():
    orbits = [on_ring(1000, 137.5 * k % 360) for k in range(100)]
    assert np.diff(sorted(assigned(ring(3000), orbits))) == pytest.approx(3.6)
