"""A scenario's space weather and Earth orientation: its own file, and dates beyond the tables."""

import logging
from datetime import UTC, date, timedelta
from functools import cache
from pathlib import Path

from groundsim.scenario.model import Scenario
from groundsim.truth.space_weather import (
    AVERAGE_AP,
    AVERAGE_F107,
    DAYS_AROUND,
    DAYS_BEFORE,
    SpaceWeather,
    weather_of,
)
from interfaces.config.environment import MAX_WEATHER_CHARACTERS, Nrlmsise
from interfaces.files import InputError, read_text

_log = logging.getLogger(__name__)


def with_weather_read(scenario: Scenario, source: str, folder: Path) -> Scenario:
    """The file's days go into the scenario, so that it flies again without the file."""
    if not isinstance(air := scenario.environment.atmosphere, Nrlmsise):
        return scenario
    key = f"{source}: environment.atmosphere.{'weather' if air.file is None else 'file'}"
    try:
        if air.file is None:
            weather_of(air)
            return scenario
        weather = SpaceWeather.parse(read_text(folder / air.file.strip(), MAX_WEATHER_CHARACTERS))
    except (InputError, ValueError) as error:
        raise InputError(f"{key}: {error}") from None
    return _with_days(scenario, weather, weather.days[0], weather.days[-1])


def with_weather_trimmed(scenario: Scenario) -> Scenario:
    """Once the epoch is settled, only the days that bear on the run are kept. Raises InputError."""
    air = scenario.environment.atmosphere
    if not isinstance(air, Nrlmsise) or air.weather is None:
        return scenario
    weather, (first, last) = weather_of(air), _days(scenario)
    if gaps := weather.gaps(first, last):
        raise InputError(
            f"environment.atmosphere: the space weather of {', '.join(map(_span, gaps))} is"
            f" missing, and the run needs that of {_span(range(first - DAYS_BEFORE, last + 1))};"
            " fill it in, or give f107 and ap"
        )
    return _with_days(scenario, weather, first - DAYS_AROUND, last + DAYS_AROUND)


def warn_of_fallbacks(scenario: Scenario) -> None:
    """Once in a process for each table that the run leaves."""
    air = scenario.environment.atmosphere
    if isinstance(air, Nrlmsise) and (known := weather_of(air).days):
        first, last = _days(scenario)
        if first - DAYS_BEFORE not in known or last not in known:
            _warn_once(known)
    if scenario.environment.earth_orientation or scenario.navigation.frame == "itrf":
        from interfaces.astro.earth_orientation import tt_since, warn_if_outside

        warn_if_outside(tt_since(scenario.epoch, [0.0, scenario.duration_s]))


@cache
def _warn_once(known: range) -> None:
    _log.warning(
        f"the space weather is known from {date.fromordinal(known[0])} to"
        f" {date.fromordinal(known[-1])}, so other days have F10.7 = {AVERAGE_F107:g} and ap ="
        f" {AVERAGE_AP:g}; to choose, give the atmosphere f107 and ap, or a file"
    )


def _span(days: range) -> str:
    return " to ".join(str(date.fromordinal(day)) for day in sorted({days[0], days[-1]}))


def _days(scenario: Scenario) -> tuple[int, int]:
    start = scenario.epoch.astimezone(UTC)
    return start.toordinal(), (start + timedelta(seconds=scenario.duration_s)).toordinal()


def _with_days(scenario: Scenario, weather: SpaceWeather, first: int, last: int) -> Scenario:
    air = Nrlmsise(model="nrlmsise00", weather=weather.to_text(first, last))
    environment = scenario.environment.model_copy(update={"atmosphere": air})
    return scenario.model_copy(update={"environment": environment})
