"""A scenario's space weather and Earth orientation: its own file, and dates beyond the tables."""

import logging
from collections.abc import Mapping
from datetime import UTC, date, timedelta
from functools import cache
from pathlib import Path
from typing import Any

from groundsim.scenario.model import Scenario
from groundsim.truth.solar_cycle import ANCHOR_DAYS
from groundsim.truth.space_weather import (
    AVERAGE_AP,
    AVERAGE_F107,
    DAYS_AROUND,
    DAYS_BEFORE,
    SpaceWeather,
    bundled,
    table_of,
)
from interfaces.config.environment import MAX_WEATHER_CHARACTERS, Nrlmsise
from interfaces.files import InputError, read_text

_log = logging.getLogger(__name__)
# A stored run that names no activity was flown on the smooth forecast, and a record from this day.
_UNNAMED_RECORD_DAY = date(1999, 12, 1).toordinal()


def with_weather_read(scenario: Scenario, source: str, folder: Path) -> Scenario:
    """The file's days go into the scenario, so that it flies again without the file."""
    if not isinstance(air := scenario.environment.atmosphere, Nrlmsise):
        return scenario
    key = f"{source}: environment.atmosphere.{'weather' if air.file is None else 'file'}"
    try:
        if air.file is None:
            table_of(air)
            return scenario
        text = read_text(folder / air.file.strip(), MAX_WEATHER_CHARACTERS)
        table = SpaceWeather.parse(text)
    except (InputError, ValueError) as error:
        raise InputError(f"{key}: {error}") from None
    if not table.has_percentiles:
        text = table.to_text(table.days[0], table.days[-1])
    return _with_air(scenario, file=None, weather=text)


def with_weather_trimmed(scenario: Scenario) -> Scenario:
    """Once the epoch is settled, only the days that bear on the run are kept. Raises InputError.

    Where the activity matters it is named, so that a stored run says what it was flown in.
    """
    air = scenario.environment.atmosphere
    if not isinstance(air, Nrlmsise) or air.f107 is not None:
        return scenario
    table, (first, last) = table_of(air), _days(scenario)
    if _needs_activity(air, first, last):
        scenario = _with_air(scenario, activity=air.activity)
    if air.weather is None or table.has_percentiles:
        return scenario
    require_weather(air, first, last)
    if _needs_activity(air, first, last):  # The future starts from the last known days.
        first, last = min(first, table.known_days.stop - ANCHOR_DAYS), table.days[-1]
    return _with_air(scenario, weather=table.to_text(first - DAYS_AROUND, last + DAYS_AROUND))


def with_weather_as_flown(scenario: Scenario, tables: Mapping[str, Any]) -> Scenario:
    """For a stored scenario, which was parsed from these tables."""
    air, (first, last) = scenario.environment.atmosphere, _days(scenario)
    if not isinstance(air, Nrlmsise) or air.f107 is not None:
        return scenario
    is_named = "activity" in tables["environment"].get("atmosphere", {})
    if is_named or not _needs_activity(air, first, last):
        return scenario
    if air.weather is None and first - DAYS_AROUND < _UNNAMED_RECORD_DAY:
        text = bundled().to_text(_UNNAMED_RECORD_DAY, max(last + DAYS_AROUND, _UNNAMED_RECORD_DAY))
        scenario = _with_air(scenario, weather=text)
    return _with_air(scenario, activity="smooth")


def require_weather(air: Nrlmsise, first_day: int, last_day: int) -> None:
    """Raises InputError if its file has a gap that these days need."""
    if air.weather is not None and (gaps := table_of(air).gaps(first_day, last_day)):
        needed = _span(range(first_day - DAYS_BEFORE, last_day + 1))
        raise InputError(
            f"environment.atmosphere: the space weather of {', '.join(map(_span, gaps))} is"
            f" missing, and the run needs that of {needed}; fill it in, or give f107 and ap"
        )


def warn_of_fallbacks(scenario: Scenario) -> None:
    """Once in a process for each table that the run leaves."""
    air = scenario.environment.atmosphere
    if isinstance(air, Nrlmsise) and air.f107 is None:
        known, (first, last) = table_of(air).days, _days(scenario)
        is_smooth = air.activity == "smooth" and air.seed is None
        if (is_smooth or air.weather) and (first - DAYS_BEFORE not in known or last not in known):
            _warn_once(known, is_smooth)
    if scenario.environment.earth_orientation or scenario.navigation.frame == "itrf":
        from interfaces.astro.earth_orientation import tt_since, warn_if_outside

        warn_if_outside(tt_since(scenario.epoch, [0.0, scenario.duration_s]))


@cache
def _warn_once(known: range, is_smooth: bool) -> None:
    averages = f"F10.7 = {AVERAGE_F107:g} and ap = {AVERAGE_AP:g}"
    _log.warning(
        f"the space weather is given from {_span(known)}, so other days have"
        f" {averages if is_smooth else 'the bundled weather'}; to choose, give the atmosphere f107"
        " and ap, or a longer file"
    )


def _needs_activity(air: Nrlmsise, first_day: int, last_day: int) -> bool:
    known = table_of(air).known_days
    if air.weather is None:
        known = range(_UNNAMED_RECORD_DAY + DAYS_AROUND, known.stop)
    return first_day - DAYS_BEFORE not in known or last_day not in known


def _span(days: range) -> str:
    return " to ".join(str(date.fromordinal(day)) for day in sorted({days[0], days[-1]}))


def _days(scenario: Scenario) -> tuple[int, int]:
    start = scenario.epoch.astimezone(UTC)
    return start.toordinal(), (start + timedelta(seconds=scenario.duration_s)).toordinal()


def _with_air(scenario: Scenario, **keys: Any) -> Scenario:
    air = scenario.environment.atmosphere
    assert isinstance(air, Nrlmsise)
    air = Nrlmsise(
        **{k: v for k, v in (air.model_dump(exclude_unset=True) | keys).items() if v is not None}
    )
    environment = scenario.environment.model_copy(update={"atmosphere": air})
    return scenario.model_copy(update={"environment": environment})
