from dataclasses import replace

import numpy as np

from fsw.guidance.plan import Burn
from fsw.guidance.problem import Problem
from fsw.planning.job import PlanningJob
from fsw.planning.screening import in_the_way
from tests.support.situations import TWO_BODY, craft, orbit, situation, state_on_slot

CHIEF = orbit(7100, 0, 70, 10, 0, 30)


def on_the_track(offset_m):
    return state_on_slot(CHIEF, TWO_BODY, shape="along-track", offset_m=offset_m)


def test_a_far_neighbour_in_the_way_is_avoided_though_nearer_ones_are_not_in_it():
    target = {"kind": "formation", "chief": "chief", "shape": "along-track", "offset_m": -300}
    start = situation(on_the_track(-1500), target, chief=CHIEF, limits={"keep_out_m": 100})
    behind = tuple(craft(f"behind-{k}", on_the_track(-1750 - 20 * k)) for k in range(5))
    clear = replace(start, neighbours=start.neighbours + behind)
    direct = PlanningJob(clear)()
    midway_s = direct.arrival_s / 2
    model = Problem(clear).model
    there = model.advanced(clear.own, midway_s, direct.firings)
    crossing = np.array(there.state) + np.array([0, 0, 0, 0.1, 0.1, 0.5])
    rock = model.advanced(replace(there, name="rock", state=tuple(crossing), firings=()), 0.0)

    detour = PlanningJob(replace(clear, neighbours=(*clear.neighbours, rock)))()
    times_s = np.linspace(0, detour.arrival_s, 2000)
    gaps_m = model.path(clear.own, times_s, detour.firings) - model.path(rock, times_s)
    assert np.linalg.norm(gaps_m[0, :3]) > 350  # Further than any of the five.
    assert np.linalg.norm(gaps_m[:, :3], axis=1).min() >= 100


def test_a_neighbour_is_heeded_if_only_the_coast_after_a_lost_burn_meets_it():
    target = {"kind": "formation", "chief": "chief", "shape": "along-track", "offset_m": -3000}
    limits = {"keep_out_m": 100, "passive_safety_s": 20_000}
    problem = Problem(situation(on_the_track(-9000), target, chief=CHIEF, limits=limits))
    model, own = problem.model, problem.request.own
    there_and_back = [Burn(500, (0, -0.1, 0)), Burn(6500, (0, 0.1, 0))]
    firings = problem.propulsion.firings(there_and_back)

    def rock(name, time_s):
        there = model.advanced(own, time_s, firings[:1])
        crossing = np.array(there.state) + np.array([0, 0, 0, 0, 0, 3])
        return model.advanced(replace(there, name=name, state=tuple(crossing), firings=()), 0.0)

    rocks = rock("met", 16_000), rock("too-late", 40_000)
    assert in_the_way(problem, firings, 7000, rocks) == rocks[:1]
