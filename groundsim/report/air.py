"""How high each spacecraft flew, the density of the air that it met, and the space weather."""

from datetime import UTC, date, datetime, timedelta

import erfa
import numpy as np

from groundsim.report import markup, plots, sampling
from groundsim.report.markup import Html, join
from groundsim.report.plots import Trace
from groundsim.report.run import Run
from groundsim.report.sampling import single
from groundsim.scenario.disturbances import disturbances_of
from groundsim.truth.space_weather import weather_of
from groundsim.truth.thermosphere import model_density
from interfaces.astro.arrays import Array, IntArray
from interfaces.astro.constants import EARTH_RADIUS_M, EARTH_RATE_RAD_S
from interfaces.astro.sky import earth_rotation
from interfaces.config.environment import Atmosphere, Nrlmsise

_DAY_S, _AP_S = 86400.0, 3 * 3600.0
_MOST_CURVED = 40  # revolutions. More are drawn as a band.
_MOST_REVOLUTIONS = 3000  # in a plot
_TOP_OF_THE_AIR_M = 3000e3


def height(run: Run, names: list[str], height_px: int = 200) -> Html:
    traces = []
    for name in names:
        path = run.path(name)
        heights_km = (np.linalg.norm(path.positions_m, axis=1) - EARTH_RADIUS_M) / 1e3
        traces += _curves(run, name, path.times_s, heights_km, path.revolutions)
    title = "Height above the equatorial radius"
    return run.time.plot(title, traces, "km", height_px, hoverformat=",.1f", tickformat=",")


def air(run: Run) -> Html:
    """A deputy meets its chief's air."""
    model = run.scenario.environment.atmosphere
    dragged = [name for name in run.plotted if run.crafts[name].largest_drag_area_m2]
    names = [name for name in dragged if run.chief(name) not in dragged]
    traces = [trace for name in names if model for trace in _density(run, name, len(names))]
    if not traces:
        return Html()
    parts = [
        run.legend(names),
        height(run, names),
        run.time.plot("Density", traces, "kg/m³", 220, type="log", tickformat=".3~e", nticks=3),
    ]
    if isinstance(model, Nrlmsise):
        parts.append(_weather(run, model))
    return join(parts)


def _density(run: Run, name: str, peers: int) -> list[Trace]:
    path = run.path(name)
    heights_m = np.linalg.norm(path.positions_m, axis=1) - EARTH_RADIUS_M
    # The model is slow, so of a very long flight it is asked for every so-manyth revolution.
    is_asked = path.revolutions % (path.revolutions[-1] * peers // _MOST_REVOLUTIONS + 1) == 0
    is_asked &= heights_m < _TOP_OF_THE_AIR_M
    times_s, model = path.times_s[is_asked], run.scenario.environment.atmosphere
    if not isinstance(model, Atmosphere | Nrlmsise) or len(times_s) < 2:
        return []
    if isinstance(model, Nrlmsise):
        densities = _nrlmsise(model, run.scenario.epoch, times_s, path.positions_m[is_asked])
    else:
        depths_km = model.altitude_km - heights_m[is_asked] / 1e3
        densities = model.density_kg_m3 * np.exp(depths_km / model.scale_height_km)
    if storms := disturbances_of(run.scenario, name):
        rows = np.searchsorted(storms.times_ns / 1e9, times_s, "right")
        densities *= np.append(1.0, storms.values[:, -1])[rows]
    return _curves(run, name, times_s, densities, path.revolutions[is_asked])


def _nrlmsise(model: Nrlmsise, epoch: datetime, times_s: Array, positions_m: Array) -> Array:
    first_day, midnight_s = _first_day(epoch)
    days, of_day_s = np.divmod(times_s - midnight_s, _DAY_S)
    densities = []
    for day, rows in zip(np.unique(days), sampling.runs_of(days), strict=True):
        start_s = times_s[rows][0]
        fixed_m = positions_m[rows] @ earth_rotation(epoch, start_s).T
        east_rad, north_rad, heights_m = erfa.gc2gd(erfa.WGS84, fixed_m)
        east_rad -= EARTH_RATE_RAD_S * (times_s[rows] - start_s)
        place = np.degrees(east_rad) % 360, np.degrees(north_rad), heights_m / 1e3
        densities.append(model_density(model, first_day + timedelta(day), of_day_s[rows], *place))
    return np.concatenate(densities)


def _weather(run: Run, model: Nrlmsise) -> Html:
    if model.f107 is not None:
        return markup.note(f"The weather is steady: F10.7 is {model.f107:g} and ap {model.ap:g}.")
    weather, (first_day, midnight_s) = weather_of(model), _first_day(run.scenario.epoch)
    days = first_day.toordinal() + np.arange((run.end_s - midnight_s) // _DAY_S + 1, dtype=int)
    ap = np.concatenate([weather.indices(day)[2][:, 1] for day in days])
    flux = np.array([weather.indices(day + 1)[0] for day in days])  # It gives the day before's.

    def steps(values: Array, step_s: float, name: str, colour: str) -> Trace:
        edges_s = midnight_s + step_s * np.arange(len(values) + 1)
        return plots.line(np.repeat(edges_s, 2)[1:-1], single(np.repeat(values, 2)), name, colour)

    storms = steps(ap, _AP_S, "ap", plots.COLOURS[7]) | {"fill": "tozeroy"}
    sun = steps(flux, _DAY_S, "F10.7", plots.WARN)
    return join(
        [
            run.time.plot("Geomagnetic activity", [storms], "ap", 140),
            run.time.plot("Solar flux, F10.7", [sun], "sfu", 140),
        ]
    )


def _first_day(epoch: datetime) -> tuple[date, float]:
    """The epoch's day of UTC, and when that began in mission time."""
    return epoch.astimezone(UTC).date(), -(epoch.timestamp() % _DAY_S)


def _curves(
    run: Run, name: str, times_s: Array, values: Array, revolutions: IntArray
) -> list[Trace]:
    """The curve itself; or each revolution's mean, in a band from its least to its most."""
    colour, count = run.colour(name), revolutions[-1] + 1
    if count <= _MOST_CURVED:
        return [plots.line(times_s, single(values), name, colour)]
    # The last revolution is not whole, so it joins the one before.
    parts = sampling.runs_of(np.minimum(revolutions, count - 2) // (count // _MOST_REVOLUTIONS + 1))
    steps_s = np.minimum(np.gradient(times_s), np.median(np.diff(times_s)))
    middles_s = [times_s[rows].mean() for rows in parts]
    means = single([np.average(values[rows], weights=steps_s[rows]) for rows in parts])
    low, high = (single([pick(values[rows]) for rows in parts]) for pick in (np.min, np.max))
    return [
        *plots.band(middles_s, low, high, f"{name}, range", colour),
        plots.line(middles_s, means, f"{name}, mean", colour),
    ]
