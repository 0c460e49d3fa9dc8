"""Recognises a key that is right but for its unit, such as a_m for a_km."""

import math
from collections.abc import Iterable

# Each quantity's suffixes, with their size in SI.
_QUANTITIES: tuple[dict[str, float], ...] = (
    {"m_s2": 1, "km_s2": 1e3},
    {"m_s": 1, "km_s": 1e3, "cm_s": 1e-2, "mm_s": 1e-3, "mps": 1, "ft_s": 0.3048},
    {"kg_m3": 1, "g_cm3": 1e3, "kg_km3": 1e-9},
    {"n_s": 1, "ns": 1, "mn_s": 1e-3},
    {"m2": 1, "cm2": 1e-4, "km2": 1e6},
    {"m": 1, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048},
    {"rad": 1, "deg": math.pi / 180, "degrees": math.pi / 180, "mrad": 1e-3},
    {"s": 1, "sec": 1, "ms": 1e-3, "min": 60, "h": 3600, "hours": 3600, "d": 86400, "days": 86400},
    {"kg": 1, "g": 1e-3, "t": 1e3, "lb": 0.45359237},
    {"n": 1, "mn": 1e-3, "kn": 1e3, "lbf": 4.4482216152605},
)


def split_unit(key: str) -> tuple[str, str, dict[str, float]]:
    """The key's stem, its unit, and the units of the same quantity."""
    key = key.strip().casefold()
    for units in _QUANTITIES:
        for unit in units:
            if key.endswith(f"_{unit}"):
                return key.removesuffix(f"_{unit}"), unit, units
    return key, "", {}


def key_in_other_unit(key: str, value: object, keys: Iterable[str]) -> tuple[str, str] | None:
    """The key that was meant and the mend, with the value converted where that is possible."""
    stem, unit, units = split_unit(key)
    for known in keys:
        known_stem, known_unit, _ = split_unit(known)
        if known_stem != stem or known_unit == unit:
            continue
        if known_unit in units and isinstance(value, int | float) and abs(value) < 1e300:
            return known, f"write {known} = {value * units[unit] / units[known_unit]:.12g}"
        in_unit = f", with the value in {known_unit.replace('_', '/')}" if known_unit else ""
        return known, f"write {known}{in_unit}"
    return None
