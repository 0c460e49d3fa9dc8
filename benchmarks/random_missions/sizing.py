"""Gives a mission the time, thrust and tolerance that make it feasible, and says what it costs."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from benchmarks.random_conjunctions import approvals
from benchmarks.random_missions.gauss import FREE, burns
from benchmarks.random_missions.mission import InfeasibleError, Mission
from benchmarks.random_missions.troubles import undoing
from groundsim.results import Results
from groundsim.scenario.hardware import Navigation
from interfaces.astro.constants import (
    EARTH_RADIUS_M,
    J2,
    SOLAR_PRESSURE_PA,
    STANDARD_GRAVITY_M_S2,
)

MOST_OVER_COST = 1.3

_TRIM_ORBITS = 1.5  # To mend the errors of a transfer's last burns.
_WEAKEST_M_S2, _STRONGEST_ELECTRIC_M_S2, _STRONGEST_M_S2 = 3e-6, 1e-3, 0.1
_TIDE_S2 = 5e-14  # The Sun and Moon take 50 m/s a year at the geostationary radius.
_TESSERAL_M = np.array(
    [10.0, 300, 0, 300, 0, 1000]
)  # Of a low orbit's elements, from the tesserals.
_PRICES = np.array([0.5, 0.5, 0.5, 1, 1, 0.025])  # The Δv for each row of a gap, over n times it.
_SCALE_HEIGHT_M, _AIR_FORECAST_ERROR = 50e3, 0.2
_LEAST_ALLOWANCE_M_S = 0.005
_WEIGHING_S = 300.0  # For exact states to show a burn's size. A receiver's noise lengthens it.


class Cost(NamedTuple):
    """In m/s. `docs/random-missions.md` states the rule."""

    transfer_m_s: float
    forced_m_s: float
    allowance_m_s: float
    detour_m_s: float
    keep_out_m: float
    keeping_s: float

    def total_m_s(self, results: Results) -> float:
        keeping_m_s = sum(
            (member.needed_dv_m_s or 0.0) * self.keeping_s / (member.until_s - member.arrival_s)
            for member in results.goals[0].members
            if member.needed_dv_m_s and member.arrival_s is not None
        )
        closest = results.summary.closest_approach
        is_near = closest is not None and closest.distance_m < 4 * self.keep_out_m
        known_m_s = self.transfer_m_s + self.forced_m_s + self.allowance_m_s
        return known_m_s + keeping_m_s + self.detour_m_s * is_near


def sized(m: Mission) -> Cost:
    """Completes the mission's tables. Raises InfeasibleError."""
    task, start_s = m.task, m.goal["at_s"]
    first_s = start_s + m.lost_s * bool(task.transfer_s)
    arrival_s = first_s + task.transfer_s
    end_s = _set_times(m, arrival_s)
    drift_m_s = _drift_m_s(m, end_s)
    transfer_m_s = _set_thrust(m, first_s, arrival_s, drift_m_s * (end_s - start_s))
    tolerance_m = _set_tolerance(m, transfer_m_s, drift_m_s)

    members = np.size(m.goal["spacecraft"])
    noise_m, orbits = _noise_m(m), task.keep_s / m.period_s
    allowance_m_s = _LEAST_ALLOWANCE_M_S + 2 * m.shortest_burn_s * m.acceleration_m_s2
    allowance_m_s += m.rate_rad_s * noise_m * (3 + orbits * min(10 * noise_m / tolerance_m, 1))
    tesseral_m = _tesseral_m(m)
    is_mended = bool(task.transfer_s) | (2 * tesseral_m > tolerance_m)
    allowance_m_s += m.rate_rad_s * _PRICES @ (tesseral_m * is_mended)
    keep_out_m = m.limits.get("keep_out_m", 0.0)
    is_passing = bool(task.transfer_s) or "neighbour" in m.features
    cost = Cost(
        transfer_m_s,
        m.forced_m_s + m.overrun_s * m.acceleration_m_s2 * (1 + undoing(m)),
        allowance_m_s * members,
        1.5 * m.rate_rad_s * keep_out_m * is_passing,
        keep_out_m,
        end_s - (arrival_s if task.has_deadline else start_s),
    )
    keeping_m_s = (m.rate_rad_s * _PRICES @ np.abs(drift_m_s) + task.pull_m_s2) * cost.keeping_s
    _set_fuel(m, sum(cost[:4]) + 1.5 * keeping_m_s * bool(task.keep_s))
    return cost


def _set_times(m: Mission, arrival_s: float) -> float:
    task, goal = m.task, m.goal
    due_s = arrival_s
    if task.transfer_s and not task.is_point:
        due_s += _TRIM_ORBITS * m.period_s + 0.03 * task.transfer_s
    if task.has_deadline:
        goal["by_s"] = round(due_s)
    end_s = round(due_s + (task.keep_s or 0.1 * m.period_s))
    if task.keep_s:
        goal["keep"] = True
        if m.outside_s > task.keep_s / 2:
            raise InfeasibleError("its troubles leave it no time in its box")
        goal["min_time_in_tolerance"] = round(0.95 - m.outside_s / task.keep_s, 3)
    elif not task.has_deadline:
        end_s += round(task.transfer_s / 2)
    m.tables |= {"duration_s": end_s, "output_s": round(end_s / 20)}
    if m.contact_s:
        contacts_s = np.arange(goal["at_s"] + m.contact_s / 2, end_s, m.contact_s).round()
        m.tables["telecommand"] = approvals(contacts_s, goal["notice_s"])
    return end_s


def _drift_m_s(m: Mission, end_s: float) -> np.ndarray:
    """How fast each row of the gap grows by itself, at worst."""
    times_s = np.linspace(0, end_s, max(min(round(end_s / m.period_s / 4), 5), 1) + 1).tolist()
    own, drift_m_s = m.coast(), np.zeros(6)
    orbits = [own.mean(time_s) for time_s in times_s]
    heights_m = np.array([orbit.a_m for orbit in orbits])
    if chief := m.task.target.get("chief"):
        heights_m -= [m.coast(chief).mean(time_s).a_m for time_s in times_s]
    sink_m = max((before - after for before, after in pairwise(heights_m)), key=abs)
    drift_m_s[0] = (abs(sink_m) if m.is_one_way else sink_m) / times_s[1] * m.storm_scale

    a_m, e = orbits[0][0], orbits[0].e
    turn_rad_s = 3 * J2 * (EARTH_RADIUS_M / (a_m * (1 - e * e))) ** 2 * m.rate_rad_s
    drift_m_s[[1, 4]] = turn_rad_s * m.task.unfrozen_m * np.array([0.7, 0.5])
    if "real weather" in m.features and m.task.is_absolute:
        area_m2 = m.sat.get("srp_area_m2") or max(m.sat["body"]["faces_m2"])
        sunlight_m_s2 = SOLAR_PRESSURE_PA * area_m2 / m.sat["mass_kg"]
        drift_m_s[1] += (1.5 * sunlight_m_s2 + 4 * e * _TIDE_S2 * a_m) / m.rate_rad_s
        drift_m_s[3] += _TIDE_S2 * a_m / m.rate_rad_s
    return drift_m_s * m.sets


def _set_thrust(m: Mission, first_s: float, arrival_s: float, drift_m: np.ndarray) -> float:
    """Returns the Δv of the transfer."""
    task, coast, counted = m.task, m.coast(), np.where(m.sets, 1.0, FREE)
    least_m_s2 = 2 * task.pull_m_s2 / (m.open_share * m.limits.get("max_duty", 1.0))
    if task.keep_s and not task.is_point:
        keeping = burns(m, coast, m.goal["at_s"], m.tables["duration_s"])
        least_m_s2 = keeping.least_acceleration_m_s2(drift_m * counted * [1, 1, 1, 1, 1, FREE])
        least_m_s2 += m.forced_m_s / (m.period_s * m.open_share)
    gaps_m = []
    if task.transfer_s:
        transfer = burns(m, coast, first_s, arrival_s)
        # With no deadline it may arrive at any time, and need not wait for a drift that would help.
        times_s = [arrival_s] if task.has_deadline else [m.goal["at_s"], arrival_s]
        gaps_m = [task.gap_m(time_s) * counted for time_s in times_s]
        storm_m_s2 = (
            abs(drift_m[0]) / m.tables["duration_s"] * m.rate_rad_s / 2 * (m.storm_scale - 1)
        )
        least_m_s2 = max(
            least_m_s2, max(map(transfer.least_acceleration_m_s2, gaps_m)) + storm_m_s2
        )

    enough_m_s2 = m.thrust_margin * least_m_s2 / m.delivered_share
    if "barely enough thrust" in m.features and enough_m_s2 < _WEAKEST_M_S2:
        m.features.remove("barely enough thrust")  # No thruster is that weak.
    if "barely enough thrust" in m.features or enough_m_s2 > m.acceleration_m_s2:
        m.acceleration_m_s2 = enough_m_s2
    if m.acceleration_m_s2 > (_STRONGEST_ELECTRIC_M_S2 if m.is_electric else _STRONGEST_M_S2):
        raise InfeasibleError("no such thruster is strong enough")
    thrust_n = m.thruster["thrust_n"] = float(f"{m.acceleration_m_s2 * m.sat['mass_kg']:.3g}")
    if m.shortest_burn_s:
        m.thruster["min_impulse_n_s"] = float(f"{thrust_n * m.shortest_burn_s:.3g}")

    if task.keep_s and not task.has_deadline:
        gaps_m = gaps_m[:1]  # The cost of keeping covers the drift from the start.
    delivered_m_s2 = m.acceleration_m_s2 * m.delivered_share
    return max((transfer.least_dv_m_s(gap_m, delivered_m_s2) for gap_m in gaps_m), default=0.0)


def _set_tolerance(m: Mission, transfer_m_s: float, drift_m_s: np.ndarray) -> float:
    """Twice what noise, the smallest burn or the drift does before the spacecraft can answer."""
    task, rate = m.task, m.rate_rad_s
    answer_s = m.idle_s + m.period_s * (0.05 if task.is_point else 1.0)
    doubt_m_s = m.shortest_burn_s * m.acceleration_m_s2 + rate * _noise_m(m) / 2
    errors = m.sat["errors"]
    error_m_s = transfer_m_s * (3 * errors.get("thrust_sigma", 0) + abs(1 - m.delivered_share))
    floors_m = [4 * _noise_m(m), 2 * doubt_m_s / rate, 3 * doubt_m_s * answer_s * m.sets_place]
    floors_m.append(_tesseral_m(m).max() / 10)
    if task.keep_s or task.is_point:
        sink_m_s2 = abs(drift_m_s[0]) * rate / 2
        floors_m += [np.abs(drift_m_s).max() * answer_s, task.pull_m_s2 * answer_s**2 / 2]
        floors_m.append(1.5 * sink_m_s2 * answer_s**2 * m.sets_place)
    if task.is_point and task.transfer_s:  # Nothing mends the error of the last burn.
        floors_m.append(error_m_s / 2 * answer_s)
        m.goal["velocity_tolerance_m_s"] = round(max(0.05, error_m_s), 3)
    if task.target["kind"] == "change":  # Nobody measures the air on the orbit that it has left.
        run_s, heights = m.tables["duration_s"], min(2 * transfer_m_s / rate / _SCALE_HEIGHT_M, 1)
        unknown_m = _AIR_FORECAST_ERROR * heights * abs(drift_m_s[0]) * run_s
        if "real weather" in m.features and m.sets_place:  # Nor tells it from thrust, in a burn.
            blind_s = transfer_m_s / m.acceleration_m_s2 / 2 + _WEIGHING_S * (1 + 2 * _noise_m(m))
            unknown_m += abs(drift_m_s[0]) * blind_s
        floors_m.append(unknown_m * (rate * run_s / 2 if m.sets_place else 1))
    if task.is_planar and not m.sets[3]:  # Nor the thrust that strays out of the plane.
        floors_m.append(0.02 * transfer_m_s / rate)

    tolerance_m = float(f"{max(task.tolerance_m, 2 * max(floors_m)):.3g}")
    if tolerance_m > min(task.clearance_m / 5, 10 * task.tolerance_m):
        raise InfeasibleError("the tolerance that it could hold is of no use")
    if task.box:
        task.target[task.box[0]] = round(tolerance_m / task.box[1], 4)
    else:
        m.goal["tolerance_m"] = tolerance_m
    return tolerance_m


def _set_fuel(m: Mission, most_m_s: float) -> None:
    if m.budget_margin:
        m.limits["dv_budget_m_s"] = float(f"{MOST_OVER_COST * m.budget_margin * most_m_s:.3g}")
    share = 1 - math.exp(-3 * most_m_s / (m.thruster["isp_s"] * STANDARD_GRAVITY_M_S2))
    m.sat["propellant_kg"] = round(m.sat["mass_kg"] * max(share, 0.05), 2)


def _noise_m(m: Mission) -> float:
    receiver = Navigation(**m.tables.get("navigation", {}))
    return receiver.relative_position_m if "chief" in m.task.target else receiver.position_m


def _tesseral_m(m: Mission) -> np.ndarray:
    is_felt = "tesserals" in m.features and m.task.is_absolute and m.period_s < 20_000
    return _TESSERAL_M * m.sets * is_felt
