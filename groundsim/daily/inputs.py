"""Joins today's scenario and fixes with what yesterday left."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from groundsim.daily.day import Day
from groundsim.daily.fixes import Fixes, read_fixes
from groundsim.open_loop.defaults import Traits, cycle_s_for, sample_of, traits_of, with_defaults
from groundsim.open_loop.inputs import placed, without_truth, zero_of
from groundsim.scenario import Scenario, parse_scenario, scenario_data
from groundsim.scenario.orbit_files import truth_propagator
from interfaces import wording
from interfaces.astro.arrays import Array, IntArray, State
from interfaces.astro.gravity_fields import MAX_DEGREE
from interfaces.config.environment import Environment
from interfaces.ephemeris.arcs import Arc, Ephemeris
from interfaces.ephemeris.reading import blaming
from interfaces.ephemeris.timescales import datetime_of, instant_of, parse_instants, utc_text
from interfaces.files import InputError
from interfaces.instants import is_date
from interfaces.timebase import to_ns, to_s

DAY_S = 86400.0
_LONGEST_GAP_DAYS = 30  # The filter drops an older estimate.
_SHORTEST_CYCLE_S = 10.0  # A receiver's errors last longer, so more fixes would add nothing.
_OUTPUT_S, _STALE_S = 120.0, 600.0
_MOST_TAIL_RATIO = 2.0  # With that, no stretch of GRACE-B's fixes misleads the filter.
# With the flight side's usual forces, a low orbit's prediction is ten times poorer.
_FINEST = {"gravity_degree": MAX_DEGREE, "gravity_order": MAX_DEGREE, "solid_tides": True}
_FINEST_ERROR_M_S2 = 3e-8  # ocean tides, the Earth's own light, and the attitude
_TYPICAL_AREA_M2_KG = 0.01
_INSTANTS = {"at_s", "by_s", "sent_s", "start_s", "burn_s", "commit_s", "no_burn_s"}
_LONGEST_MISSION_S = 20 * 365 * DAY_S

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Inputs:
    """The scenario's epoch is the first day's first fix, unless a goal needs its own."""

    scenario: Scenario
    fixes: dict[str, Fixes]
    traits: Traits
    are_traits_settled: bool

    @property
    def last_ns(self) -> int:
        return max(each.last_ns for each in self.fixes.values())


def load_inputs(
    scenario: str, paths: Sequence[Path], yesterday: Day | None, frame: str | None, zero: str | None
) -> Inputs:
    """`frame` and `zero` are for CSV tables. Raises InputError."""
    tables, path = scenario_data(scenario)
    data = without_truth(tables, source := str(path))
    if not (fleet := data.get("spacecraft")):
        raise InputError(f"{source}: spacecraft: it is missing; describe each in [[spacecraft]]")
    service = yesterday.service if yesterday else None
    parts = read_fixes(paths, fleet, zero_of(data, zero, source), frame)
    if yesterday and parts.keys() != yesterday.fixes.keys():
        raise InputError(
            f"{source}: yesterday's spacecraft were {', '.join(yesterday.fixes)}; name the same,"
            " or start anew without --after"
        )
    own_epoch = zero_of(data, None, source) if "epoch" in data else None
    epoch = _fixed_epoch(data, own_epoch, yesterday, source)
    if epoch:
        _warn_of_old_fixes(parts, instant_of(epoch) + (service.time_ns if service else 0))
    if yesterday:
        for name, rows in yesterday.fixes.items():
            times_ns, states = Fixes.from_rows(rows)
            parts[name].insert(0, (instant_of(yesterday.epoch) + times_ns, states))
    for name, own in parts.items():
        instants_ns = np.concatenate([[], *(instants_ns for instants_ns, _ in own)])
        if (
            len(np.unique(instants_ns[instants_ns >= (instant_of(epoch) if epoch else -np.inf)]))
            < 2
        ):
            raise InputError(f"{source}: there are no two usable fixes of {name!r}; add its file")
    merged = {name: Fixes.merged(own) for name, own in parts.items()}
    first_ns = min(int(each.times_ns[0]) for each in merged.values())
    epoch = epoch or datetime_of(first_ns - first_ns % 1000)
    origin_ns = instant_of(epoch)
    fixes = {
        n: Fixes(f.times_ns - origin_ns, f.states).between(0, 2**62) for n, f in merged.items()
    }
    _check_gaps(fixes, origin_ns)

    with blaming(", ".join(map(str, paths)) or source):
        arc, *others = (each.arc(origin_ns) for each in fixes.values())
        traits = yesterday.traits if yesterday and service else _traits(arc, others, data, source)
        data["spacecraft"] = [
            _with_sunlight(placed(_by_thrust(craft), _any_state(own, origin_ns)), traits)
            for craft, own in zip(fleet, fixes.values(), strict=True)
        ]
    own_ns = instant_of(own_epoch or epoch)
    data = _for_the_ground(_counted_from(origin_ns, own_ns, data), traits, source)
    # No goal lapses with the run. So long a run passes the checks of size only if it is coarse.
    data |= {"epoch": epoch, "duration_s": _LONGEST_MISSION_S, "cycle_s": 3600, "output_s": DAY_S}
    loaded = parse_scenario(data, source, path.parent).model_copy(update=_pace(traits))
    if any(table.object for table in loaded.conjunctions):
        _log.warning("a conjunction's `object` needs the simulator, and is left out; give a CDM")

    is_settled = bool(service) or sample_of(arc).last_ns < arc.last_ns
    if is_settled:
        fixes = {name: own.thinned(loaded.cycle_ns) for name, own in fixes.items()}
    else:
        _log.warning("the fixes cover under three revolutions, so the sigmas are only a guess")
    return Inputs(loaded, fixes, traits, is_settled)


def _fixed_epoch(
    data: dict[str, Any], own: datetime | None, yesterday: Day | None, source: str
) -> datetime | None:
    """Yesterday's. But a constellation's elements hold at the scenario's, so that must stay."""
    kinds: list[str] = []
    with suppress(KeyError, TypeError):  # The scenario's own checks will name the key.
        kinds += (str(goal["target"]["kind"]).strip().lower() for goal in data["goal"])
    if not (own and "constellation" in kinds):
        return yesterday.epoch if yesterday else None
    if yesterday and yesterday.epoch != own:
        raise InputError(
            f"{source}: epoch: a constellation's elements hold then, but yesterday's times count"
            f" from {wording.date(yesterday.epoch, 0)}; start anew without --after"
        )
    return own


def _warn_of_old_fixes(parts: dict[str, list[tuple[IntArray, Array]]], since_ns: int) -> None:
    """A table that only overlaps yesterday's is no mistake."""
    for name, own in parts.items():
        if old := [times_ns for times_ns, _ in own if len(times_ns) and times_ns[-1] < since_ns]:
            first, last = (utc_text(int(end(np.concatenate(old)))) for end in (np.min, np.max))
            _log.warning(
                f"the fixes of {name} from {first} to {last} are left out, since this run starts"
                f" at {utc_text(since_ns)}; if they are new, run the days again from theirs"
            )


def _traits(first: Arc, others: Sequence[Arc], data: dict[str, Any], source: str) -> Traits:
    """A fleet shares one tuning, which must suit its noisiest receiver."""
    found = [traits_of(first, data, source)]
    for arc in others:
        with suppress(ValueError):  # Too few fixes to tell.
            found.append(traits_of(arc, data, source))
    keys = "position_noise_m", "velocity_noise_m_s"
    worst = {key: max(getattr(traits, key) for traits in found) for key in keys}
    tails = max(found, key=lambda traits: traits.position_noise_m).tail_ratio
    return found[0].model_copy(update=worst | {"tail_ratio": tails})


def _check_gaps(fixes: dict[str, Fixes], origin_ns: int) -> None:
    times_ns = np.unique(np.concatenate([each.times_ns for each in fixes.values()]))
    for row in np.flatnonzero(np.diff(times_ns) > to_ns(_LONGEST_GAP_DAYS * DAY_S)):
        before, after = (utc_text(origin_ns + time_ns) for time_ns in times_ns[row : row + 2])
        raise InputError(
            f"there is no fix from {before} to {after}, which is over {_LONGEST_GAP_DAYS} days;"
            " check the dates, or start anew from the later ones"
        )


def _any_state(fixes: Fixes, origin_ns: int) -> State:
    """A scenario must have an orbit, though the flight side is never told of it."""
    whole = fixes.states[np.isfinite(fixes.states).all(axis=1)]
    if len(whole):
        return whole[np.argsort(np.linalg.norm(whole[:, 3:], axis=1))[len(whole) // 2]]
    arc = fixes.arc(origin_ns)
    instant_ns = int(arc.instants_ns[np.diff(arc.instants_ns).argmin()])
    return Ephemeris("", (arc,)).state_at(instant_ns, truth_propagator, Environment())


def _with_sunlight(craft: dict[str, Any], traits: Traits) -> dict[str, Any]:
    """Sunlight pushes on every real spacecraft, and the filter does not estimate it."""
    mass_kg = craft.get("mass_kg")
    if traits.forces or "body" in craft or not isinstance(mass_kg, int | float):
        return craft
    return {"srp_area_m2": craft.get("drag_area_m2") or _TYPICAL_AREA_M2_KG * mass_kg} | craft


def _by_thrust(craft: dict[str, Any]) -> dict[str, Any]:
    """The sheet lists no turns, so what has a thruster must not leave its work to drag."""
    body = craft.get("body")
    if "thruster" in craft and isinstance(body, dict) and body.get("steer_drag") is True:
        return craft | {"body": body | {"steer_drag": False}}
    return craft


def _for_the_ground(data: dict[str, Any], traits: Traits, source: str) -> dict[str, Any]:
    """The tuning that suits a service with time to spare, whose burns are planned once a day."""
    spacing_s = to_s(traits.spacing_ns)
    data = with_defaults(data, traits, source)
    if isinstance(navigation := data["navigation"], dict):
        # A receiver that jumps also strays by many sigmas for minutes on end, and has glitches in
        # its velocity. The filter would take both for burns, so it is told to trust it less.
        tails = min(traits.tail_ratio, _MOST_TAIL_RATIO)
        floor_m_s = (tails - 1) * traits.position_noise_m / spacing_s
        if type(stated_m_s := navigation.get("relative_velocity_m_s", 0.0)) in (int, float):
            wide = {"relative_velocity_m_s": max(stated_m_s, floor_m_s)} if floor_m_s else {}
            data = data | {"navigation": {"stated_sigma_scale": tails} | navigation | wide}
    usual = {"reaction_s": DAY_S, "stale_after_s": max(3 * spacing_s, _STALE_S)}
    if traits.forces is None and "onboard" not in data:
        data, usual = data | {"onboard": _FINEST}, usual | {"model_error_m_s2": _FINEST_ERROR_M_S2}
    if isinstance(flight := data.get("flight", {}), dict):
        data = data | {"flight": usual | flight | {"shadow": 1}}
    return data


def _pace(traits: Traits) -> dict[str, float]:
    """The fixes set the cycle, whatever a simulator's was."""
    cycle_s = cycle_s_for(traits.spacing_ns)
    cycle_s *= math.ceil(_SHORTEST_CYCLE_S / cycle_s - 0.05)
    return {"cycle_s": cycle_s, "output_s": cycle_s * round(_OUTPUT_S / cycle_s)}


def _counted_from(origin_ns: int, epoch_ns: int, value: Any, key: str = "") -> Any:
    """The tables, with each instant that is a date or counts from the epoch counted anew."""
    if isinstance(value, dict):
        return {k: _counted_from(origin_ns, epoch_ns, item, k) for k, item in value.items()}
    if isinstance(value, list):
        return [_counted_from(origin_ns, epoch_ns, item, key) for item in value]
    if key in ("closest_ns", "created_ns") and type(value) is int:
        return value + epoch_ns - origin_ns
    if key in _INSTANTS and is_date(value):
        try:
            time_s = to_s(int(parse_instants([str(value)], "UTC")[0]) - origin_ns)
        except ValueError:  # The scenario's own checks will name the key.
            return value
    elif key in _INSTANTS and type(value) in (int, float) and value > 0:
        time_s = value + to_s(epoch_ns - origin_ns)
    else:
        return value
    return time_s if time_s >= 1 else 1 / (2 - time_s)  # What is past stays in its order.
