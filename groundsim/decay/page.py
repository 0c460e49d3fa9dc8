"""The page of a scenario's lifetimes: height against date, and the rules."""

import math

import numpy as np

from groundsim.averaged import YEAR_S
from groundsim.decay import sentences
from groundsim.decay.disposal import GEO_ALTITUDE_M, GEO_REGION_M
from groundsim.decay.results import Lifetime, Lifetimes
from groundsim.report import markup, plots
from groundsim.report.markup import Html
from groundsim.report.page import Page
from interfaces import wording
from interfaces.astro.arrays import Array

_APART = 3.0  # An apogee this many times as high as the perigee has a plot of its own.


def page(found: Lifetimes) -> Page:
    whole = Page(found.name, f"Lifetime with no thrust, from {wording.date(found.epoch, 0.0)}")
    for name, each in found.spacecraft.items():
        times = (
            ("Re-entry", each.days),
            ("Early, 5 %", each.early_days),
            ("Late, 95 %", each.late_days),
        )
        tiles = (
            markup.tile(label, sentences.when(found.epoch, days), f"after {sentences.after(days)}")
            if math.isfinite(days)
            else markup.tile(label, sentences.NEVER)
            for label, days in times
        )
        verdicts = (
            markup.verdict("Holds" if holds else "Fails", sentence, "good" if holds else "bad")
            for sentence, holds in sentences.verdicts(each)
            if each.rules or each.graveyard
        )
        time = plots.TimeAxis(found.epoch, 0.0, each.heights.times_s[-1], group=name)
        whole.section(name, markup.tiles(*tiles), *_heights(each, time), markup.grid(*verdicts))
    whole.section("Assumptions", *map(markup.note, found.notes))
    return whole


def _heights(each: Lifetime, time: plots.TimeAxis) -> list[Html]:
    times_s, perigees_m, apogees_m = each.heights
    zero_m = GEO_ALTITUDE_M if each.graveyard else 0.0
    keys = [markup.line_key("apogee", plots.colour(1)), markup.line_key("perigee", plots.colour(0))]

    def curves(rows_m: Array, name: str, colour: str) -> list[plots.Trace]:
        best, low, high = ((rows_m - zero_m) / 1e3).astype(np.float32)
        return [
            *plots.band(times_s, low, high, name, colour),
            plots.line(times_s, best, name, colour),
        ]

    def limits(rows_m: Array) -> list[plots.Trace]:
        if each.graveyard:
            sides = (side * GEO_REGION_M / 1e3 for side in (1, -1))
            return [plots.limit(times_s[[0, -1]], [km, km], "protected region") for km in sides]
        span_km = np.nanmin(rows_m) / 1e3, np.nanmax(rows_m) / 1e3
        years = (rule.years for rule in each.rules if rule.years * YEAR_S < times_s[-1])
        return [plots.limit([count * YEAR_S] * 2, span_km, f"{count} years") for count in years]

    if math.isfinite(each.early_days):
        keys.append(markup.swatch("5 to 95 %", f"{plots.GREY}55"))
    if limits(perigees_m):
        meaning = "protected region" if each.graveyard else "the rules' limits"
        keys.append(markup.line_key(meaning, plots.BAD, "dashed"))
    apogee = curves(apogees_m, "apogee", plots.colour(1))
    perigee = curves(perigees_m, "perigee", plots.colour(0))
    if apogees_m[0, 0] > _APART * perigees_m[0, 0]:
        return [
            markup.legend(*keys),
            time.plot("Mean height of the apogee", apogee + limits(apogees_m), "km", 220),
            time.plot("Mean height of the perigee", perigee + limits(perigees_m), "km", 220),
        ]
    title = "Mean height above GEO" if each.graveyard else "Mean height"
    traces = apogee + perigee + limits(np.vstack([perigees_m, apogees_m]))
    return [markup.legend(*keys), time.plot(title, traces, "km", 320)]
