"""What the page is given to show, from recordings of real flights."""

import json
import math
from dataclasses import replace
from typing import get_args

import numpy as np
import pytest

from groundsim.cli.telecommands import ACTIONS
from groundsim.console import playback
from groundsim.console.forms import forms
from groundsim.console.logbook import Entry, Logbook
from groundsim.console.moment import Link
from groundsim.console.playback import Playback
from groundsim.console.tracks import SAMPLES_KEPT, Track
from groundsim.console.views import Query, frame
from groundsim.console.views.states import states
from interfaces.messages.telemetry import Event
from tests.support.service import ROOT

VIEWS = get_args(Query.model_fields["view"].annotation)
SCENARIO = """
duration_s = 16000
environment = { gravity_degree = 2 }

[[spacecraft]]
name = "chief"
mass_kg = 150
orbit = { a_km = 7100, i_deg = 70 }

[[spacecraft]]
name = "deputy"
mass_kg = 150
propellant_kg = 10
orbit = { chief = "chief", shape = "along-track", offset_m = -800 }
thruster = { thrust_n = 1, isp_s = 220 }

[[spacecraft]]
name = "loner"
mass_kg = 150
orbit = { a_km = 7000, i_deg = 98 }
thruster = { thrust_n = 1, isp_s = 220 }

[[spacecraft]]
name = "geo"
mass_kg = 2000
orbit = { longitude_deg = 179.99 }
thruster = { thrust_n = 10, isp_s = 300 }

[[goal]]
spacecraft = "deputy"
target = { kind = "formation", chief = "chief", shape = "pco", radius_m = 1000 }
tolerance_m = 25
notice_s = 900

[[goal]]
spacecraft = "loner"
target = { kind = "change", da_km = 1 }
notice_s = 900
needs_approval = true

[[goal]]
spacecraft = "geo"
target = { kind = "geo-slot", longitude_deg = 179.99 }
keep = true

[[telecommand]]
spacecraft = "loner"
sent_s = 100
at_s = 600
action = { kind = "abort" }

[[conjunction]]
spacecraft = "loner"
at_s = 700
object = { name = "fragment", closest_s = 15000, miss_m = [3, 0], crossing_deg = 130 }
"""


@pytest.fixture(scope="module")
def results(fly):
    return fly(SCENARIO)


@pytest.fixture(scope="module")
def show(results):
    source = Playback(results.folder)
    return lambda view, at_s, item="": frame(source, None, Query(view=view, at_s=at_s, item=item))


def points(chart, label):
    return np.array(next(each["points"] for each in chart["series"] if each["label"] == label))


def test_every_view_is_json_at_every_time(show):
    for at_s in (0, 16000, 300, 1000):
        for view in VIEWS:
            for item in ("chief", "deputy", "geo") if view == "spacecraft" else ("",):
                json.dumps(show(view, at_s, item), allow_nan=False)


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/data/**/*.mcap")), ids=lambda p: p.name)
def test_the_recordings_of_earlier_releases_play(path):
    source = Playback(path)
    for view in VIEWS:
        json.dumps(frame(source, None, Query(view=view)), allow_nan=False)


def test_the_fleet_has_the_tolerance_and_the_fuel_left(show, results):
    rows = {row["name"]: row for row in show("fleet", 300)["body"]["rows"]}
    assert (rows["deputy"]["error"]["tolerance"], rows["deputy"]["fuel"]) == ("25 m", "10 kg")
    assert (rows["chief"]["mode"], rows["loner"]["fuel"]) == ("tracked", None)
    assert next(iter(rows)) == "loner"
    assert rows["loner"]["reason"] == "Awaits approval"

    [row] = (row for row in show("fleet", 16000)["body"]["rows"] if row["name"] == "deputy")
    left_kg = 10 - results.summary.spacecraft["deputy"].propellant_kg
    assert float(row["fuel"].removesuffix(" kg")) == pytest.approx(left_kg, abs=0.003)


def test_the_planned_path_leads_from_the_start_to_the_target(show):
    above, side = show("spacecraft", 300, "deputy")["body"]["boxes"]
    planned_m = points(above, "Planned")
    assert planned_m[0] == pytest.approx([-800, 0], abs=5)
    assert np.hypot(*planned_m[-60:].T) == pytest.approx(1000, abs=25)
    assert np.hypot(*points(above, "Target").T) == pytest.approx(1000)
    assert points(side, "Target").max(axis=0) == pytest.approx([1000, 500], rel=0.01)


def test_a_geostationary_box_is_whole_across_the_date_line(show):
    box = show("spacecraft", 16000, "geo")["body"]["boxes"][0]
    for label in ("Box", "Flown", "Planned"):
        assert np.abs(points(box, label) - [179.99, 0]).max() < 0.051


def test_a_plan_says_what_it_achieves_and_goes_when_it_is_aborted(show):
    body = show("plans", 300)["body"]
    picked = body["picked"]
    assert (picked["id"], picked["stage"]) == ("loner", "Awaits approval")
    height = dict(picked["achieves"])["Mean height"]
    assert float(height[3:-2].replace(",", "")) == pytest.approx(1000, rel=0.01)
    assert {item["id"]: item["stage"] for item in body["list"]}["deputy"] == "Flies unless vetoed"
    assert "loner" not in [item["id"] for item in show("plans", 690)["body"]["list"]]


def test_a_telecommand_is_on_the_timeline_only_while_it_waits(show):
    def waiting(at_s):
        rows = show("timeline", at_s)["body"]["rows"]
        return [(row["toGo"], row["date"]) for row in rows if row["kind"] == "Telecommand"]

    assert waiting(300) == [("00:05:00", "2026-01-01 00:10:00")]
    assert waiting(50) == waiting(610) == []


def test_a_conjunction_is_shown_before_and_after_its_burn(show, results):
    burn = next(burn for burn in results.burns if burn.spacecraft == "loner")
    before = show("conjunctions", 800)["body"]["picked"]
    assert (before["stage"], before["toGo"]) == ("Dangerous", "03:56:40")
    assert "m/s at 2026-01-01" in dict(before["facts"])["The service"]
    assert burn.start_s > 800

    after = show("conjunctions", 14000)["body"]["picked"]
    trend, plane = after["charts"]
    assert after["stage"] == "Clear"
    assert points(trend, "Messages")[0, 1] > 1e-4 > points(trend, "Now")[0, 1]
    centres_m = [points(plane, label)[:-1].mean(axis=0) for label in ("Before the burn", "Now")]
    miss_m = float(dict(after["facts"])["Miss"][:-2].replace(",", ""))
    assert math.hypot(*centres_m[1]) == pytest.approx(miss_m, rel=0.01)
    assert math.hypot(*centres_m[0]) < miss_m
    assert show("conjunctions", 16000)["body"]["picked"]["stage"] == "Passed"


def test_a_long_recording_is_thinned_evenly(results, monkeypatch):
    monkeypatch.setattr(playback, "_MOST_TELEMETRY", 200)
    with Playback(results.folder).moment() as moment:
        times_s = moment.samples("deputy")["time_s"]
    assert 25 <= len(times_s) <= 50
    assert np.diff([0, *times_s, 16000]).max() < 2 * 16000 / len(times_s)


def test_a_track_keeps_only_its_newest_samples(results):
    track = Track()
    with Playback(results.folder).moment() as moment:
        telemetry = moment.telemetry["deputy"]
    for minute in range(2 * SAMPLES_KEPT + 5):
        track.add(telemetry.model_copy(update={"time_ns": minute * 60 * 10**9}))
    assert list(track.samples()["time_s"] / 60) == list(range(SAMPLES_KEPT + 5, minute + 1))


def test_an_alarm_outlasts_its_event_and_a_late_acknowledgement():
    logbook = Logbook(events_kept=3)
    severities = ["error", "warning", *["info"] * 5]
    for serial, severity in enumerate(severities):
        event = Event(time_ns=0, spacecraft="sat", severity=severity, name="trouble", text="")
        logbook.post(Entry(serial, "", event))

    logbook.acknowledge(("sat", "trouble"), 0)
    [alarm] = logbook.alarms.values()
    assert (alarm.times, alarm.is_error, len(logbook.entries)) == (2, True, 3)
    logbook.acknowledge(("sat", "trouble"), 1)
    assert not logbook.alarms


@pytest.mark.parametrize(
    ("event", "event_s", "telemetry_s", "age_s", "reason"),
    [
        ("nav-lost", 200, 180, 0, "Navigation is lost"),
        ("nav-lost", 200, 300, 0, "Nominal"),
        ("nav-stale", 200, 300, 170, "Navigation is stale"),
        ("nav-stale", 200, 300, 0, "Nominal"),
        ("another", 290, 300, 240, "No fix for 4 min"),
        ("another", 290, 300, 20, "Nominal"),
        ("another", 10, 300, 240, "Nominal"),  # It would have heard, had the service minded.
        ("another", 290, 120, 0, "Its telemetry has stopped"),
    ],
)
def test_navigation_is_judged_though_its_events_were_missed(
    results, event, event_s, telemetry_s, age_s, reason
):
    logbook, ns = Logbook(), 10**9
    told = Event(time_ns=event_s * ns, spacecraft="chief", severity="info", name=event, text="")
    logbook.post(Entry(0, "", told))
    with Playback(results.folder).moment(300 * ns) as moment:
        times = {"time_ns": telemetry_s * ns, "navigation_age_ns": age_s * ns}
        telemetry = moment.telemetry["chief"].model_copy(update=times), moment.telemetry["deputy"]
    health = moment.status.health.model_copy(update={"time_ns": 300 * ns})
    status = moment.status.model_copy(update={"telemetry": telemetry, "health": health})
    live = replace(moment, status=status, logbook=logbook, link=Link("live"))
    assert states(live)["chief"].reason == reason


def test_every_telecommand_has_a_form_with_every_key():
    keys = {form["action"]: {field["key"] for field in form["fields"]} for form in forms()}
    assert keys.keys() == ACTIONS.keys()
    assert keys["burn"] == {"dv_rtn_m_s", "start_s"}
    assert keys["conjunction"] == {"file", "radius_m", "commit_s"}
    assert keys["configure"] >= {"mass_kg", "limits.keep_out_m", "thruster.thrust_n"}
    assert keys["goal"] >= {"kind", "by_s", "needs_approval"}


def test_a_deputy_that_drifts_off_after_an_avoidance_is_not_shown_on_target(fly):
    slot = {"chief": "chief", "shape": "pco", "radius_m": 1000, "phase_deg": 0}
    thruster = {"thrust_n": 1, "isp_s": 220}
    threat = {"closest_s": 43000, "miss_m": [3, 0], "crossing_deg": 130}
    results = fly(
        {
            "duration_s": 30000,
            "spacecraft": [
                {"name": "chief", "mass_kg": 150, "orbit": {"a_km": 7100, "i_deg": 70}},
                {"name": "deputy", "mass_kg": 150, "orbit": slot, "thruster": thruster},
            ],
            "goal": [
                {"spacecraft": "deputy", "target": {"kind": "formation", **slot}, "keep": True}
            ],
            "conjunction": [{"spacecraft": "deputy", "at_s": 600, "object": threat}],
        }
    )
    with Playback(results.folder).moment() as moment:
        shown_m = moment.telemetry["deputy"].error_m
    true_m = results.summary.goals[0].worst_error_m
    assert true_m > 50
    assert shown_m == pytest.approx(true_m, rel=0.35)
