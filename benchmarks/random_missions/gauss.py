"""What a change of orbit takes, by Gauss's equations and the secular drift under J2.

The burns may come anywhere in the time allowed, within the vehicle's limits. The least Δv and the
least thrust are then each one small convex program.
"""

import math
from typing import NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from benchmarks.random_missions.mission import Coast, InfeasibleError, Mission
from interfaces.astro.arrays import Array
from interfaces.astro.averaging import secular_rates
from interfaces.astro.elements import Orbit
from interfaces.astro.relative import relative_elements

FREE = math.nan

_PLACES = 24  # On a circular orbit.
_MOST_ORBITS = 12  # More are merged into this many groups.
_AXES = np.vstack([np.eye(3), -np.eye(3)])


def gap_m(wanted: Orbit, own: Orbit) -> Array:
    """Times a: δa, δe along and across the apsides, δi, δΩ sin i, and the place along the track.

    A goal puts FREE in the rows that it does not set.
    """
    a_m, place_m, e_m, _ = relative_elements(wanted, own, own.perigee_rad)
    *_, i_m = relative_elements(wanted, own, own.node_rad)
    return np.array([a_m, e_m.real, e_m.imag, i_m.real, i_m.imag, place_m])


class Burns(NamedTuple):
    """Every chance to burn before an arrival."""

    effects_s: Array  # [chance, row of the gap, direction]: metres for each m/s.
    open_s: Array  # For how long it may fire there.
    groups: Array  # The group of orbits that it is in.
    duty_s: Array  # For how long each group may fire.
    is_gimballed: bool

    def least_dv_m_s(self, gap_m: Array, acceleration_m_s2: float) -> float:
        return self._least(gap_m, acceleration_m_s2)

    def least_acceleration_m_s2(self, gap_m: Array) -> float:
        return self._least(gap_m, None) / self.open_s.sum()

    def _least(self, gap_m: Array, acceleration_m_s2: float | None) -> float:
        """The unknowns: each chance's Δv and its parts, then the Δv of firing all the time."""
        rows = np.isfinite(gap_m)
        if not gap_m[rows].any():
            return 0.0
        count, _, parts = self.effects_s.shape
        effects_s = np.pad(self.effects_s[:, rows], ((0, 0), (0, 0), (1, 0)))
        effects_s = np.hstack([*effects_s, np.zeros((rows.sum(), 1))])
        scales_s = np.maximum(np.abs(effects_s).max(axis=1), 1.0)
        unit_m_s = np.abs(gap_m[rows] / scales_s).max()

        unknowns = sparse.eye(count * (parts + 1) + 1, format="csr")
        sizes, whole, all_s = unknowns[: -1 : parts + 1], unknowns[-1], self.open_s.sum()
        in_group = sparse.csr_matrix(self.groups == np.arange(len(self.duty_s))[:, None])
        shares = sparse.csr_matrix(np.append(self.open_s, self.duty_s)[:, None] / all_s)
        caps = sparse.vstack([sizes, in_group @ sizes]) - shares @ whole
        equal, values = [effects_s / scales_s[:, None]], [gap_m[rows] / scales_s / unit_m_s]
        if acceleration_m_s2:
            scale = unit_m_s / (acceleration_m_s2 * all_s)
            equal, values = [*equal, whole * scale], [*values, [1.0]]
        if not self.is_gimballed:
            sums = sparse.kron(sparse.eye(count), [[-1.0] + [1.0] * parts]) @ unknowns[:-1]
            equal, values = [*equal, sums], [*values, np.zeros(count)]
        cone = clarabel.SecondOrderConeT if self.is_gimballed else clarabel.NonnegativeConeT
        values = np.concatenate(values)
        cones = [clarabel.ZeroConeT(len(values)), clarabel.NonnegativeConeT(caps.shape[0])]
        matrix = sparse.vstack([*map(sparse.csr_matrix, equal), caps, -unknowns[:-1]], "csc")
        price = np.asarray((sizes if acceleration_m_s2 else whole).sum(axis=0)).ravel()
        settings = clarabel.DefaultSettings()
        settings.verbose = False
        found = clarabel.DefaultSolver(
            sparse.csc_matrix((len(price), len(price))),
            price,
            matrix,
            np.pad(values, (0, matrix.shape[0] - len(values))),
            cones + [cone(parts + 1)] * count,
            settings,
        ).solve()
        if "Solved" not in str(found.status):
            raise InfeasibleError(f"no burns close the gap: {found.status}")
        return found.obj_val * unit_m_s


def burns(mission: Mission, coast: Coast, first_s: float, arrival_s: float) -> Burns:
    orbit = coast.mean(arrival_s)
    places = round(_PLACES / (1 - orbit.e))
    step_s = orbit.period_s / places
    ahead_s = np.arange(step_s / 2, arrival_s - first_s, step_s)
    effects_s, positions_m = _effects_s(orbit, coast.world.environment.j2, ahead_s)

    times_s, is_open = arrival_s - ahead_s, np.ones(len(ahead_s), bool)
    if mission.limits.get("sunlit_only"):
        is_lit = coast.world.is_sunlit(times_s[::-1], positions_m[::-1])[::-1]
        is_open &= is_lit & np.append(is_lit[1:], True)
    for start_s, end_s in mission.limits.get("no_burn_s", ()):
        is_open &= (times_s < start_s - step_s / 2) | (times_s > end_s + step_s / 2)
    if not is_open.any():
        raise InfeasibleError("it may never fire")

    laps, place = np.divmod(np.arange(len(ahead_s)), places)
    group = laps // math.ceil((laps[-1] + 1) / _MOST_ORBITS)
    chances, which, counts = np.unique(
        (group * places + place)[is_open], return_inverse=True, return_counts=True
    )
    merged_s = np.zeros((len(chances), 6, 3))
    np.add.at(merged_s, which, effects_s[is_open] / counts[which, None, None])

    thruster = mission.thruster
    is_gimballed = "directions" not in thruster and "layout" not in thruster
    ways = np.array(thruster.get("directions", _AXES[:3] if is_gimballed else _AXES), float)
    ways = ways if mission.limits.get("radial_thrust", True) else ways[ways[:, 0] == 0]
    return Burns(
        merged_s @ (ways.T / np.linalg.norm(ways, axis=1)),
        counts * step_s * mission.open_share,
        chances // places,
        np.bincount(group) * step_s * mission.limits.get("max_duty", 1.0),
        is_gimballed,
    )


def _effects_s(orbit: Orbit, j2: float, ahead_s: Array) -> tuple[Array, Array]:
    """Of a Δv in RTN on the gap, this long before the spacecraft is at `orbit`; and where it is."""
    a_m, e, i_rad, raan_rad, argp_rad, anomaly_rad = orbit.to_classical()
    rate, eta = orbit.rate_rad_s, math.sqrt(1 - e * e)
    node_rate, perigee_rate, anomaly_rate = secular_rates(a_m, e, math.cos(i_rad), j2)
    mean_rad = anomaly_rad - anomaly_rate * ahead_s
    eccentric_rad = mean_rad + e * np.sin(mean_rad)
    for _ in range(8):
        radius = 1 - e * np.cos(eccentric_rad)  # In units of a, as is p = η².
        eccentric_rad -= (eccentric_rad - e * np.sin(eccentric_rad) - mean_rad) / radius
    true = (np.cos(eccentric_rad) - e + 1j * eta * np.sin(eccentric_rad)) / radius
    latitude = true * np.exp(1j * (argp_rad - perigee_rate * ahead_s))

    none, p = np.zeros(len(ahead_s)), eta**2
    axis = 2 * np.array([e * true.imag, p / radius, none])
    shape = np.array([-1j * p * true, (p + radius) * true + radius * e, none])
    plane = np.array([none, none, radius * latitude])
    place = np.array([-2 * eta * radius, none, none]) + e / (1 + eta) * shape.imag
    # The drift that the new a and i bring.
    node_per_i = -secular_rates(a_m, e, 1.0, j2)[0] * math.sin(i_rad)
    node = (node_per_i * plane.real - 3.5 * node_rate * axis) * math.sin(i_rad) * ahead_s
    place -= 1.5 * rate * axis * ahead_s
    rows = np.array([axis, shape.real, shape.imag, plane.real, plane.imag + node, place])

    flat = (latitude.real + 1j * latitude.imag * math.cos(i_rad)) * np.exp(
        1j * (raan_rad - node_rate * ahead_s)
    )
    towards = np.array([flat.real, flat.imag, latitude.imag * math.sin(i_rad)])
    return rows.transpose(2, 0, 1) / (rate * eta), (a_m * radius * towards).T
