"""Random crossings, with a Monte Carlo as the referee of both sides and of the flight's shortcuts.

The referee shares nothing with them. An orbit's error is a small one of its state, and one of
timing that may be long. It samples the first, finds where each pair of paths comes nearest, and
takes the exact chance that the timing brings the objects there together.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pytest
from scipy.special import ndtr

from fsw.conjunction.encounter import encounter_of
from fsw.conjunction.hazard import hazard
from fsw.conjunction.margin import Sieve, worst_probability
from fsw.conjunction.probability import assess
from interfaces.messages.conjunctions import Conjunction, ConjunctionObject
from tests.support.conjunctions import OWN, judged

MU = 3.986004418e14
SAMPLES = 6000
ANGLES_DEG = (0.3, 1, 3, 10, 45, 90, 135, 170, 176, 178, 179, 179.7)


def dot(left, right):
    return (left * right).sum(axis=-1)


def flown(states, times_s):
    """Two-body motion, by Lagrange's f and g."""
    position, velocity = states[..., :3], states[..., 3:]
    radius = np.linalg.norm(position, axis=-1)
    a = 1 / (2 / radius - dot(velocity, velocity) / MU)
    n, e_cos, e_sin = np.sqrt(MU / a**3), 1 - radius / a, dot(position, velocity) / np.sqrt(MU * a)
    turn = n * times_s * a / radius
    for _ in range(6):
        cos, sin = np.cos(turn), np.sin(turn)
        share = 1 - e_cos * cos + e_sin * sin
        turn = turn - (turn - e_cos * sin + e_sin * (1 - cos) - n * times_s) / share
    f, g = 1 - a / radius * (1 - cos), times_s - (turn - sin) / n
    f_rate, g_rate = -n * a * sin / (share * radius), 1 - (1 - cos) / share
    pairs = (f, g), (f_rate, g_rate)
    return np.hstack([p[..., None] * position + q[..., None] * velocity for p, q in pairs])


def axes_of(state):
    up, normal = state[:3], np.cross(state[:3], state[3:])
    return np.array([each / np.linalg.norm(each) for each in (up, np.cross(normal, up), normal)])


class Tracked(NamedTuple):
    state: np.ndarray  # at the message's time
    arrival_s: float  # at the crossing
    sigmas: np.ndarray  # of the state, on the RTN axes
    timing_s: float  # 1σ

    def given(self, name):
        position, velocity = np.split(self.state, 2)
        rate = np.append(velocity, -MU * position / np.linalg.norm(position) ** 3)
        late = self.timing_s * (rate.reshape(2, 3) @ axes_of(self.state).T).ravel()
        covariance = np.diag(self.sigmas**2) + np.outer(late, late)
        return ConjunctionObject(
            designator=name,
            position_m=position.tolist(),
            velocity_m_s=velocity.tolist(),
            covariance_rtn=covariance[np.tril_indices(6)].tolist(),
        )

    def samples(self, draws):
        errors = draws.normal(size=(SAMPLES, 2, 3)) * self.sigmas.reshape(2, 3)
        return self.state + (errors @ axes_of(self.state)).reshape(-1, 6)


def monte_carlo(first, second, radius_m, draws):
    starts = first.samples(draws), second.samples(draws)
    own_s, other_s = np.full(SAMPLES, first.arrival_s), np.full(SAMPLES, second.arrival_s)
    for _ in range(4):
        own, other = flown(starts[0], own_s), flown(starts[1], other_s)
        gap, u, v = other[:, :3] - own[:, :3], own[:, 3:], other[:, 3:]
        normal = np.cross(u, v)
        own_s = own_s + dot(np.cross(gap, v), normal) / dot(normal, normal)
        other_s = other_s + dot(np.cross(gap, u), normal) / dot(normal, normal)
    chords_m = np.sqrt(np.maximum(radius_m**2 - dot(gap, gap), 0))
    windows_s = chords_m * np.sqrt(dot(u - v, u - v) / dot(normal, normal))
    late_s, sigma_s = own_s - other_s, math.hypot(first.timing_s, second.timing_s)
    return np.mean(ndtr((late_s + windows_s) / sigma_s) - ndtr((late_s - windows_s) / sigma_s))


@cache
def case(seed):
    """A message, and its probability by the referee."""
    draws, axes = np.random.default_rng(seed), axes_of(OWN)
    angle_rad = math.radians(ANGLES_DEG[seed % len(ANGLES_DEG)]) * draws.choice([-1, 1])
    faster, climb_rad = draws.choice([0, 0.01, 0.25]) * draws.uniform((-0.05, -0.2), (1, 0.2))
    heading = np.array([climb_rad, math.cos(angle_rad), math.sin(angle_rad)]) @ axes
    radius_m, speed_m_s = draws.uniform(5, 30), np.linalg.norm(OWN[3:])
    above_m = radius_m * draws.normal() * axes[0]
    other = np.append(OWN[:3] + above_m, (1 + faster) * speed_m_s * heading)
    # Half of the objects are uncertain by over 100 km along the track, and a few spacecraft too.
    alongs_m = (
        10 ** draws.uniform(2, draws.choice([4, 4, 6])),
        1e6 / 10 ** (4 * draws.random() ** 2),
    )
    meeting_s, objects = draws.uniform(-60, 60), []
    for state, along_m in zip((OWN, other), alongs_m, strict=True):
        timing_s = along_m / speed_m_s
        arrival_s = meeting_s + timing_s * draws.uniform(-2, 2)
        sigmas = radius_m * draws.uniform(0.2, 2, 6) * np.repeat([1, 1e-3], 3)
        objects.append(Tracked(flown(state, -arrival_s), arrival_s, sigmas, timing_s))
    message = Conjunction(
        closest_ns=1,
        primary=objects[0].given("sat"),
        secondary=objects[1].given("debris"),
        radius_m=radius_m,
    )
    return message, monte_carlo(*objects, radius_m, draws)


every_case = pytest.mark.parametrize("seed", range(48))


@every_case
def test_the_flight_side_agrees(seed):
    message, expected = case(seed)
    found = assess(encounter_of(message)[0])
    assert found.is_reliable
    assert found.probability == pytest.approx(expected, 0.2)


@every_case
def test_the_judge_agrees(seed):
    message, expected = case(seed)
    assert judged(message) == pytest.approx(expected, 0.2)


@every_case
def test_no_shortcut_of_the_flight_drops_the_threat(seed):
    message, expected = case(seed)
    encounter = encounter_of(message)[0]
    assert Sieve([encounter]).may_matter(encounter.primary.state[None], np.zeros(1))
    assert worst_probability(encounter, np.zeros((6, 1))) > 0.8 * expected
    assert np.linalg.norm(hazard(encounter, expected / 3).offsets, axis=1).min() < 1
