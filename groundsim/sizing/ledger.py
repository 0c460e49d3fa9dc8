"""What a spacecraft spends, on what and when, and the propellant that this takes."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from groundsim.scenario.model import Spacecraft
from interfaces.astro.arrays import Array


class Item(NamedTuple):
    what: str
    goal: int | None = None
    """From 1."""


class Ledger:
    """It goes on past an empty tank, since it is to say how much would have been enough."""

    def __init__(self, craft: Spacecraft) -> None:
        self._first_kg = craft.true_mass_kg
        self._exhaust_m_s = craft.true_exhaust_speed_m_s or math.inf
        self._totals: dict[Item, tuple[Array, Array]] = {}

    @property
    def items(self) -> list[Item]:
        return list(self._totals)

    def add(self, item: Item, edges_s: ArrayLike, dv_m_s: ArrayLike) -> None:
        """Each Δv is spread evenly between two edges, which follow the item's earlier ones."""
        times_s, totals_m_s = self._totals.get(item, (np.zeros(0), np.zeros(0)))
        more_m_s = totals_m_s[-1:].sum() + np.append(0.0, np.cumsum(dv_m_s))
        self._totals[item] = np.append(times_s, edges_s), np.append(totals_m_s, more_m_s)

    def span_s(self, item: Item) -> tuple[float, float]:
        times_s = self._totals[item][0]
        return float(times_s[0]), float(times_s[-1])

    def spent_m_s(self, times_s: ArrayLike, items: list[Item] | None = None) -> Array:
        """Up to these times, by default on everything."""
        times_s = np.asarray(times_s, float)
        each = (np.interp(times_s, *self._totals[i]) for i in self.items if i in (items or [i]))
        return sum(each, np.zeros_like(times_s))

    def mass_kg(self, times_s: ArrayLike) -> Array:
        return self._first_kg * np.exp(-self.spent_m_s(times_s) / self._exhaust_m_s)

    def cost(
        self, items: list[Item], first_s: float = -math.inf, last_s: float = math.inf
    ) -> tuple[float, float]:
        """The Δv in m/s and the propellant in kg of these items, within a span."""
        if not (items := [item for item in items if item in self._totals]):
            return 0.0, 0.0
        times_s = np.unique(np.clip(self._times_s(), first_s, last_s))
        own_m_s, all_m_s = (np.diff(self.spent_m_s(times_s, some)) for some in (items, None))
        burnt_kg = -np.diff(self.mass_kg(times_s)) * own_m_s / np.maximum(all_m_s, 1e-300)
        return float(own_m_s.sum()), abs(float(burnt_kg.sum()))

    def reaches_s(self, dv_m_s: float) -> float | None:
        """When it has spent more than this, if ever."""
        times_s = self._times_s()
        spent_m_s = self.spent_m_s(times_s)
        if not (over := np.flatnonzero(spent_m_s > dv_m_s)).size:
            return None
        around = slice(over[0] - 1, over[0] + 1)
        return float(np.interp(dv_m_s, spent_m_s[around], times_s[around]))

    def worth_m_s(self, propellant_kg: float) -> float:
        """The Δv in the first so much propellant."""
        left = 1 - propellant_kg / self._first_kg
        return -self._exhaust_m_s * math.log(left) if left > 0 else math.inf

    def _times_s(self) -> Array:
        return np.unique(np.concatenate([[0.0], *(times for times, _ in self._totals.values())]))
