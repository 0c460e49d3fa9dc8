"""Any time that names an instant may be typed as a date."""

import tomllib

import pytest

from fsw.planning.pricing.request import parse_request
from groundsim.campaign.design import Design
from groundsim.scenario import parse_scenario
from groundsim.scenario.telecommands import LimitHistory, telecommands
from interfaces.codec import MalformedMessage, decode_request, encode
from interfaces.config.flight import FlightConfig
from interfaces.files import InputError, validate

SCENARIO = """
epoch = 2026-03-01T00:00:00Z
duration_s = 400000

[[spacecraft]]
name = "sat"
mass_kg = 100
orbit = { a_km = 7000, e = 0.001, i_deg = 50 }
thruster = { thrust_n = 1, isp_s = 200 }
limits = { no_burn_s = [[2026-02-28T23:00:00Z, 2026-03-01T01:00:00Z]] }

[[goal]]
spacecraft = "sat"
sent_s = 2026-03-01T00:10:00Z
at_s = 2026-03-01T01:00:00Z
by_s = 2026-03-02
target = { kind = "change", da_km = 1 }

[[telecommand]]
spacecraft = "sat"
at_s = 2026-03-03
action = { kind = "burn", dv_rtn_m_s = [0, 0.1, 0], start_s = 2026-03-03T00:10:00Z }

[[telecommand]]
spacecraft = "sat"
action = { kind = "configure", limits = { no_burn_s = [[2026-03-04, 2026-03-04T01:00:00]] } }

[[fault]]
kind = "nav-outage"
at_s = 2026-03-01T02:00:00Z

[[conjunction]]
spacecraft = "sat"
at_s = 2026-03-01T03:00:00Z
object = { closest_s = 2026-03-02T03:00:00Z }

[[expect]]
event = "goal-met"
between_s = [2026-03-01T01:00:00Z, 90000]
min_reentry_s = 2026-03-05
"""
# Its epoch is 2008-09-20T12:25:40.104192Z.
TLE = [
    "1 25544U 98067A   08264.51782528 -.00002182  00000-0 -11606-4 0  2927",
    "2 25544  51.6416 247.4627 0006703 130.5360 325.0288 15.72125391563537",
]


def tables(more=""):
    return tomllib.loads(SCENARIO + more)


def plain(at_s, **changes):
    data = tables()
    goal = {"spacecraft": "sat", "target": {"kind": "change", "da_km": 1}}
    sat = data["spacecraft"][0] | {"limits": {}}
    data = {"epoch": data["epoch"], "duration_s": 400000, "spacecraft": [sat]}
    return data | {"goal": [goal | tomllib.loads(f"at_s = {at_s}")]} | changes


def test_every_table_takes_dates_and_keeps_them_when_stored():
    loaded = parse_scenario(tables())
    for scenario in loaded, parse_scenario(loaded.to_data()):
        (goal,), (fault,), (event,) = scenario.goals, scenario.faults, scenario.conjunctions
        assert (goal.sent_s, goal.at_s, goal.by_s, fault.at_s) == (600, 3600, 86400, 7200)
        assert (event.at_s, event.object.closest_s) == (10800, 97200)
        (expected,) = scenario.expectations
        assert (expected.between_s, expected.min_reentry_s) == ((3600, 90000), 345_600)
        assert scenario.spacecraft[0].limits.no_burn_s == ((-3600, 3600),)
        assert LimitHistory(scenario, "sat").at(1).no_burn_s == ((259_200, 262_800),)
        first, _, (sent_ns, burn) = telecommands(scenario)
        assert first[1].action.limits["no_burn_s"] == ((259_200, 262_800),)
        assert (sent_ns, burn.action.start_ns) == (172_800e9, 173_400e9)


@pytest.mark.parametrize(
    "typed",
    [
        "2026-03-02T00:00:00Z",
        "2026-03-02T05:30:00+05:30",
        "2026-03-01T16:00:00-08:00",
        "2026-03-02T00:00:00",
        "2026-03-02",
        '"2026-03-02 00:00 UTC"',
        '"2026-061T00:00:00"',
        '"2 Mar 2026"',
    ],
)
def test_a_date_with_no_offset_is_in_utc(typed):
    assert parse_scenario(plain(typed)).goals[0].at_s == 86400


@pytest.mark.parametrize(
    ("typed", "time_s"), [('"2016-12-31T23:59:60Z"', 86400), ("2017-01-01T00:00:00Z", 86401)]
)
def test_a_leap_second_is_counted(typed, time_s):
    assert parse_scenario(plain(typed, epoch="2016-12-31")).goals[0].at_s == pytest.approx(
        time_s, abs=1e-6
    )


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("2026-02-01", "2026-02-01T00:00:00Z is too early.* the epoch, 2026-03-01T00:00:00Z"),
        ("2027-01-01", "the run is over by then"),
        ('"03/02/2026"', "not a clear time"),
        ('"2026-02-30"', "not on the calendar"),
        ('"2026-03-01T23:59:60Z"', "no leap second"),
        ("12:00:00", "not a clear time"),
        ('"3600"', "with no quotes"),
    ],
)
def test_a_bad_date_is_refused_under_its_key(typed, words):
    with pytest.raises(InputError, match=rf"goal\[0\].at_s: .*{words}"):
        parse_scenario(plain(typed))


def test_a_length_of_time_takes_no_date():
    with pytest.raises(InputError, match=r"notice_s: .* write a number"):
        parse_scenario(plain(0), overrides={"goal.0.notice_s": tables()["epoch"]})


def test_dates_count_from_the_epoch_that_an_element_set_gives():
    data = plain("2008-09-21T12:25:40.104192Z")
    del data["epoch"]
    window = tomllib.loads("no_burn_s = [[0, 2008-09-20T13:25:40.104192Z]]")
    data["spacecraft"][0] |= {"orbit": {"tle": TLE}, "limits": window}
    scenario, request = parse_scenario(data), parse_request(data, "the request")
    for goals, fleet in (scenario.goals, scenario.spacecraft), (request.goal, request.spacecraft):
        assert goals[0].at_s == pytest.approx(86400, abs=1e-3)
        assert fleet[0].limits.no_burn_s[0][1] == pytest.approx(3600, abs=1e-3)


def test_a_flight_configuration_takes_dates_and_the_link_does_not():
    sat = {key: tables()["spacecraft"][0][key] for key in ("name", "mass_kg", "limits")}
    data = {"cycle_s": 10, "spacecraft": [sat]}
    stated = validate(FlightConfig, data | {"epoch": "2026-03-01"}, "flight")
    assert stated.spacecraft[0].limits.no_burn_s == ((-3600, 3600),)
    usual = validate(FlightConfig, data, "flight")
    assert usual.spacecraft[0].limits.no_burn_s[0][1] == 59 * 86400 + 3600
    with pytest.raises(MalformedMessage, match="at_ns"):
        decode_request(
            encode(
                {
                    "type": "telecommand",
                    "id": "a",
                    "action": {"kind": "safe"},
                    "at_ns": "2026-03-01",
                }
            )
        )


def test_a_campaign_disperses_dates():
    def design(table):
        campaign = tomllib.loads(f"disperse = [{{ {table} }}]")
        return Design(parse_scenario(plain(0, campaign=campaign)), "campaign")

    def times_s(table):
        flown = design(f'key = "goal.0.at_s", {table}')
        runs = (parse_scenario(flown.tables, overrides=flown.run(k).overrides) for k in range(2))
        return [scenario.goals[0].at_s for scenario in runs]

    assert times_s("sweep = [2026-03-02, 2026-03-03T01:00:00+01:00]") == [86400, 172_800]
    assert all(86400 < s < 172_800 for s in times_s("uniform = [2026-03-02, 2026-03-03]"))
    assert times_s("normal = { mean = 2026-03-02, sigma = 1 }") == pytest.approx([86400] * 2, abs=5)
    with pytest.raises(InputError, match=r"mass_kg: .* write a number"):
        design('key = "spacecraft.sat.mass_kg", uniform = [2026-03-02, 2026-03-03]')
