"""From a scenario to its spacecraft's lifetimes, and what the rules say of them."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from groundsim.averaged import YEAR_S, Areas, AveragedModel
from groundsim.averaged.box import pointed_areas, tumbling_areas
from groundsim.decay import disposal
from groundsim.decay.results import DAY_S, HORIZON_YEARS, Graveyard, Lifetime, Lifetimes, Rule
from groundsim.decay.setting import coasting_scenario, weather_note
from groundsim.decay.spread import Fit, Spread, draws_weather, spread
from groundsim.results.names import named
from groundsim.scenario import Scenario
from groundsim.scenario.loading import overridden
from groundsim.scenario.model import Spacecraft
from groundsim.scenario.source import Source, tables_of
from groundsim.scenario.start import first_bodies, world_of
from groundsim.scenario.weather import require_weather
from groundsim.truth.fleet import Body
from groundsim.truth.solar_cycle import CYCLE_DAYS, YEAR_DAYS
from interfaces import wording
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.astro.elements import Orbit
from interfaces.config.environment import Nrlmsise
from interfaces.files import InputError, suggestion

_RULE_YEARS = 5, 25
_STARTS_S = [year * YEAR_S for year in range(round(CYCLE_DAYS / YEAR_DAYS))]
_LEO_M = 2000e3  # The protected region reaches so high.
_HIGHEST_APOGEE_M = 200_000e3  # Beyond this the Moon moves too far in a revolution.
_STEPS = 250_000  # of the averaged model, for all the draws of a scenario: a few seconds


def lifetime(
    source: Source,
    fit: str | PathLike[str] | None = None,
    spacecraft: str | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Lifetimes:
    """Estimate when each spacecraft re-enters if it never thrusts, and judge that by the rules.

    The scenario needs no `duration_s`, and has real air unless it names another. `fit` is a file
    of one object's element sets or states, to which its drag is fitted first. `spacecraft` names
    the only one to estimate, and `overrides` are as for `load`. Raises `InputError`.
    """
    tables, label, folder = tables_of(source)
    scenario, notes = coasting_scenario(overridden(tables, overrides, label), label, folder)
    if spacecraft not in (None, *scenario.names):
        mend = suggestion(str(spacecraft), scenario.names)
        raise InputError(f"{label}: it has no spacecraft {spacecraft!r}; {mend}")
    fleet = [craft for craft in scenario.spacecraft if spacecraft in (None, craft.name)]
    model = AveragedModel(scenario.environment, scenario.epoch)
    bodies = dict(zip(scenario.names, first_bodies(scenario), strict=True))
    areas = {craft.name: _areas(model, craft, bodies[craft.name]) for craft in fleet}
    fits = {}
    if fit is not None:
        from groundsim.decay.history import fitted  # Its readers are slow to import.

        name, result = fitted(fit, scenario, fleet, model, areas)
        fits[name] = result
        notes.append(_fit_note(model, name, result, areas[name]))
        areas[name] = areas[name]._replace(drag_m2_kg=result.drag_m2_kg)

    found = {}
    for craft in fleet:
        name, steps = craft.name, _STEPS / len(fleet)
        try:
            own = partial(_estimate, scenario, model, name, bodies[name])
            if craft.body and name not in fits:  # The rules are for a spacecraft that is dead.
                alive = own(areas[name], None, steps / 2, with_rules=False)
                dead = own(tumbling_areas(craft), None, steps / 2)
                found[name] = replace(
                    alive, rules=dead.rules, graveyard=dead.graveyard, tumbling_days=dead.days
                )
            else:
                found[name] = own(areas[name], fits.get(name), steps)
        except ValueError as error:
            raise InputError(f"{label}: spacecraft[{scenario.names.index(name)}].{error}") from None
    last_days = min(max(each.late_days for each in found.values()), HORIZON_YEARS * YEAR_DAYS)
    if isinstance(air := scenario.environment.atmosphere, Nrlmsise):
        first_day = scenario.epoch.astimezone(UTC).toordinal()
        require_weather(air, first_day, first_day + math.ceil(last_days))
    notes += _assumed(model, fleet, found, model.has_future(0.0, last_days * DAY_S))
    return Lifetimes(scenario.name, scenario.epoch, named("spacecraft", found), tuple(notes))


def _areas(model: AveragedModel, craft: Spacecraft, body: Body) -> Areas:
    if craft.body:
        with suppress(ValueError):  # An orbit that is none gets its error later.
            orbit = Orbit.from_state(body.state)
            areas = pointed_areas(craft, orbit, model.epoch, 0.0)
            # A short life sees the Sun from only a few sides.
            life_s = model.coast(orbit, areas, 0.0, YEAR_S).reentry_s
            return pointed_areas(craft, orbit, model.epoch, 0.0, min(life_s, YEAR_S))
        return Areas.of(body)
    if "srp_area_m2" not in craft.model_fields_set:
        body = body._replace(sunlit_area_m2=craft.drag_area_m2 * craft.reflectivity)
    return Areas.of(body)


def _fit_note(model: AveragedModel, name: str, fit: Fit, areas: Areas) -> str:
    dates = " to ".join(wording.date(model.epoch, time_s)[:10] for time_s in fit.span_s)
    note = f"Cd·A/m of {name} is {wording.number(fit.drag_m2_kg, 3)} m²/kg"
    if given := areas.drag_m2_kg:
        note += f", {wording.number(fit.drag_m2_kg / given, 3)} times the scenario's"
    note += f", by a fit to {fit.samples} orbits of {dates}"
    if fit.boosts:
        note += f", without {wording.counted(fit.boosts, 'interval')} in which it rose"
    if model.has_future(*fit.span_s):
        note += ". The weather of those days is not all recorded here; give a newer weather file"
    return f"{note}."


def _estimate(
    scenario: Scenario,
    model: AveragedModel,
    name: str,
    body: Body,
    areas: Areas,
    fit: Fit | None,
    steps: float,
    with_rules: bool = True,
) -> Lifetime:
    """Raises ValueError, which starts with the spacecraft's key."""
    try:
        orbit = world_of(scenario).mean_orbit(body, 0.0)
    except ValueError as fault:
        raise ValueError(f"orbit: {name!r} has no mean orbit: {fault}") from None
    apogee_m = orbit.a_m * (1 + orbit.e) - EARTH_RADIUS_M
    if apogee_m > _HIGHEST_APOGEE_M:
        raise ValueError(
            f"orbit: {name!r} reaches {wording.length(apogee_m)}, and an averaged orbit holds only"
            f" up to {wording.length(_HIGHEST_APOGEE_M)}; fly it with `groundsim run`"
        )
    found = spread(model, body.state, orbit, areas, fit, steps)
    meets_air = scenario.environment.atmosphere and found.best.perigee_altitudes_m.min() < _LEO_M
    if not areas.drag_m2_kg and (meets_air or not areas.sunlit_m2_kg):
        key = "body.faces_m2" if body.box else "drag_area_m2"
        raise ValueError(
            f"{key}: {name!r} has no area for the air and sunlight to act on; give its mean"
            " cross-section"
        )
    rules: tuple[Rule, ...] = ()
    graveyard, shown_years = None, HORIZON_YEARS
    if orbit.perigee_altitude_m < _LEO_M:
        rules = tuple(_rules(model, orbit, areas, found)) if with_rules else ()
    elif all(
        abs(height_m - disposal.GEO_ALTITUDE_M) < disposal.NEAR_GEO_M
        for height_m in (orbit.perigee_altitude_m, apogee_m)
    ):
        clearance_m = disposal.geo_clearance_m(model, orbit, areas, 0.0)
        raising = None
        with suppress(ValueError):  # In a steep plane the Sun and Moon stretch every circle.
            raising = disposal.graveyard(model, orbit, areas, 0.0) if clearance_m < 0 else None
        graveyard = Graveyard(clearance_m >= 0, clearance_m, raising)
        shown_years = disposal.GRAVEYARD_YEARS
    days, early_days, late_days = (time_s / DAY_S for time_s in (found.reentry_s, *found.limits_s))
    heights = found.heights(shown_years * YEAR_S)
    return Lifetime(
        days, early_days, late_days, rules, graveyard, areas.drag_m2_kg, found.drag_error, heights
    )


def _rules(model: AveragedModel, orbit: Orbit, areas: Areas, found: Spread) -> Iterator[Rule]:
    longest_s = max(_RULE_YEARS) * YEAR_S
    later = (
        model.coast(orbit, areas, at_s, at_s + longest_s).reentry_s - at_s for at_s in _STARTS_S[1:]
    )
    lives_s = np.array([found.reentry_s, *later])
    slowest_first = [_STARTS_S[k] for k in np.argsort(-lives_s, kind="stable")]
    for years in _RULE_YEARS:
        held = lives_s <= years * YEAR_S
        yield Rule(
            years,
            holds=bool(held.all()),
            holds_from_epoch=bool(held[0]),
            starts_held=int(held.sum()),
            starts=len(held),
            chance=float(np.mean(found.reentries_s <= years * YEAR_S)),
            disposal=None
            if held.all()
            else disposal.lowering(model, orbit, areas, slowest_first, years),
        )


def _assumed(
    model: AveragedModel, fleet: list[Spacecraft], found: dict[str, Lifetime], has_future: bool
) -> Iterator[str]:
    if model.environment.solar_pressure and any(
        "srp_area_m2" not in craft.model_fields_set and craft.drag_area_m2 for craft in fleet
    ):
        yield "Where srp_area_m2 is left out, sunlight acts on drag_area_m2."
    if any(each.tumbling_days is not None for each in found.values()):
        yield "A body keeps its pointing to the end. The rules take it to be dead, and tumbling."
    if not any(each.rules or math.isfinite(each.early_days) for each in found.values()):
        return  # The air plays no part.
    yield weather_note(model.environment, has_future)
    if model.environment.atmosphere:
        errors = sorted({round(each.drag_error, 2) for each in found.values()})
        sizes = " or ".join(map(wording.percent, errors))
        weather = (
            ", and draws of the weather to come" if has_future and draws_weather(model) else ""
        )
        yield f"The spread has an error of {sizes} in the drag (1σ){weather}."
