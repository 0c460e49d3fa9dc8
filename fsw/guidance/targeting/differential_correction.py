"""Differential correction: adjust a plan's finite burns on the onboard model until it arrives."""

import math
from dataclasses import replace

import numpy as np

from fsw.dynamics.onboard import FiniteBurn
from fsw.guidance.plan import Burn, Free, Plan, rows_of
from fsw.guidance.problem import Problem
from fsw.guidance.targeting.scheduling import keep_in_place
from fsw.guidance.targets.base import TargetError
from interfaces.astro.arrays import Array

_MOST_ITERATIONS = 10  # Gauss–Newton converges in a few, or not at all.
CONVERGED_M = 1e-3  # far under what any navigation can show
_LEAST_GAIN_SHARE = 0.02  # of the usual 1/n metres for a m/s: a weaker correction wastes fuel
_LARGEST_SHIFT_RAD = 0.4  # of a burn along the orbit in one step, for the linear model to hold
_LINE_SEARCH_SHARES = 1.0, 0.4, 0.1  # of a step, tried until one lessens the miss
_POINTS_IN_A_BURN = np.linspace(0.0, 1.0, 5)
BOOLE_WEIGHTS = np.array([7, 32, 12, 32, 7]) / 90  # Boole's rule averages over a burn's 5 points.


def differentially_corrected(problem: Problem, plan: Plan, prices: Array | None = None) -> Plan:
    """The nearest plan that leaves the least miss on its axes, by Gauss–Newton.

    Each burn changes only as its `free` allows, and stays in the open time that it is in.
    `prices` makes changes on some RTN axes dearer than on others.
    """
    rows = rows_of(plan.axes)
    for _ in range(_MOST_ITERATIONS if plan.burns and rows else 0):
        miss_m, by_dv, by_time = sensitivities(problem, plan)
        moves = _moves(problem, plan, np.ones(3) if prices is None else prices)
        columns = np.einsum("bij,bjk->ibk", np.dstack([by_dv, by_time]), moves)[rows]
        left, gains, right = np.linalg.svd(columns.reshape(len(rows), -1), full_matrices=False)
        strong = gains > _LEAST_GAIN_SHARE / problem.mean.rate_rad_s
        reachable_m = left[:, strong].T @ miss_m[rows]
        if np.linalg.norm(reachable_m) < CONVERGED_M:
            break
        amounts = -(reachable_m / gains[strong]) @ right[strong]
        changes = np.einsum("bjk,bk->bj", moves, amounts.reshape(len(moves), -1))
        better = _search(problem, plan, changes, float(np.linalg.norm(miss_m[rows])))
        if better is None:
            break
        plan = better
    return plan


def sensitivities(problem: Problem, plan: Plan) -> tuple[Array, Array, Array]:
    """The miss, and its derivatives by each burn's Δv [burn, 6, 3] and by its time [burn, 6]."""
    firings = problem.propulsion.firings(plan.burns)
    times_s = [firing.start_s + firing.duration_s * _POINTS_IN_A_BURN for firing in firings]
    linear = problem.linearise(plan.burns, times_s, problem.arrival_s(plan))
    effects = linear.effects.reshape(len(firings), len(_POINTS_IN_A_BURN), 6, 3)
    by_dv = np.einsum("n,bnij->bij", BOOLE_WEIGHTS, effects)
    by_time = np.zeros((len(firings), 6))
    for index, (burn, firing) in enumerate(zip(plan.burns, firings, strict=True)):
        if firing.duration_s == 0:
            continue
        dv, first, last = np.array(burn.dv_rtn_m_s), effects[index, 0], effects[index, -1]
        by_time[index] = (last - first) @ dv / firing.duration_s
        # A larger burn is a longer one, so what is added acts at its ends.
        at_ends = ((first + last) / 2 - by_dv[index]) @ dv
        by_dv[index] += np.outer(at_ends, _stretch(problem, burn, firing))
    if plan.arrival_s is None and firings and firings[-1].duration_s:
        drift_m_s = _drift_m_s(problem, plan, linear.error)
        stretch = _stretch(problem, plan.burns[-1], firings[-1])
        by_time[-1] += drift_m_s
        by_dv[-1] += np.outer(drift_m_s, stretch * firings[-1].duration_s / 2)
    return linear.error.miss_m, by_dv, by_time


def _drift_m_s(problem: Problem, plan: Plan, error: TargetError) -> Array:
    """How the miss changes as the last burn's end, and with it the arrival, comes later."""
    if problem.target_model.due_s is not None:
        return np.zeros(6)
    step_s = problem.period_s / 1000
    return (
        problem.aim(plan.burns, problem.arrival_s(plan) + step_s).miss_m - error.miss_m
    ) / step_s


def _stretch(problem: Problem, burn: Burn, firing: FiniteBurn) -> Array:
    """The gradient of the logarithm of a burn's duration."""
    if problem.thruster.throttle and firing.duration_s <= burn.span_s:
        return np.zeros(3)
    dv = problem.propulsion.on_busiest_thruster(np.array(burn.dv_rtn_m_s))
    return dv / (dv @ dv)


def _moves(problem: Problem, plan: Plan, prices: Array) -> Array:
    """[burn, 4, 5]: five ways to change each burn's Δv and time, each worth about 1 m/s."""
    moves = np.zeros((len(plan.burns), 4, 5))
    largest_m_s = max(math.hypot(*burn.dv_rtn_m_s) for burn in plan.burns)
    for move, burn in zip(moves, plan.burns, strict=True):
        for axis in range(0 if problem.limits.radial_thrust else 1, 3):
            if burn.free >> axis & 1:
                move[axis, axis] = math.sqrt(prices.min() / prices[axis])
        size_m_s = math.hypot(*burn.dv_rtn_m_s)
        if size_m_s and burn.free & Free.SIZE:
            move[:3, 3] = np.array(burn.dv_rtn_m_s) / size_m_s
        if size_m_s and burn.free & Free.TIME:
            # A small burn would have to go far to match a large one, so it is asked for less.
            move[3, 4] = 1 / (math.sqrt(size_m_s * largest_m_s) * problem.mean.rate_rad_s)
    return moves


def _search(problem: Problem, plan: Plan, changes: Array, miss_m: float) -> Plan | None:
    """Take as much of the changes as makes the miss smaller."""
    largest_s = _LARGEST_SHIFT_RAD / problem.mean.rate_rad_s
    changes[:, 3] = np.clip(changes[:, 3], -largest_s, largest_s)
    for share in _LINE_SEARCH_SHARES:
        burns = [
            replace(burn.with_dv(burn.dv_rtn_m_s + change[:3]), time_s=burn.time_s + change[3])
            for burn, change in zip(plan.burns, share * changes, strict=True)
        ]
        trial = replace(plan, burns=keep_in_place(problem, plan, burns))
        try:
            error = problem.aim(trial.burns, problem.arrival_s(trial))
        except ValueError:  # The orbit opened.
            continue
        if np.linalg.norm(error.miss_m[rows_of(plan.axes)]) < miss_m:
            return trial
    return None
