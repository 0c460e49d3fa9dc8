"""`fsw plan` and its Python form."""

import json
from datetime import UTC, datetime
from importlib.resources import files

import pytest
import tomli_w
from typer.testing import CliRunner

from fsw import api
from fsw.cli import build_app
from tests.support.scenarios import PAIR, goal

SCENARIOS = files("groundsim") / "scenarios"
TILT = goal({"kind": "change", "di_deg": 0.01})


def test_the_laws_stand_side_by_side_with_the_bound():
    quotes = {quote.law: quote for quote in api.plan(SCENARIOS / "vaddi-pco-resize.toml")}
    assert quotes["two-impulse"].dv_m_s == pytest.approx(3.540, rel=0.005)  # Vaddi's figure
    assert quotes["optimal"].dv_m_s == pytest.approx(2.952, rel=0.005)  # the best known
    assert 0.99 < quotes["optimal"].bound_m_s / quotes["optimal"].dv_m_s <= 1
    assert "hill target" in quotes["rendezvous"].refusal


def test_a_quote_is_what_the_flight_then_costs(fly):
    quotes = api.plan(SCENARIOS / "opm-then-ipm.toml", laws=[])
    results = fly("opm-then-ipm")
    assert [q.dv_m_s for q in quotes] == pytest.approx([g.dv_m_s for g in results.goals], rel=1e-4)
    starts_s = [burn.start_s for quote in quotes for burn in quote.burns]
    assert starts_s == pytest.approx([burn.start_s for burn in results.burns], abs=0.5)


def test_a_quote_follows_the_cycle_and_the_parameters_of_the_flight(fly):
    keys = {"cycle_s": 2, "flight": {"check_lead_s": 200}, "duration_s": 1500}
    hop = {"kind": "hill", "chief": "chief", "position_m": [100, 500, 0]}
    keys["goal"] = [goal(hop, at_s=101, by_s=1400)]
    (quote,), results = api.plan(PAIR | keys, laws=[]), fly(PAIR, keys)
    assert quote.burns[0].start_s == pytest.approx(results.burns[0].start_s, abs=0.1)
    assert quote.dv_m_s == pytest.approx(results.goals[0].dv_m_s, rel=1e-3)


def test_a_request_may_be_plain_tables():
    (quote,) = api.plan(PAIR | {"goal": [TILT], "duration_s": 20000}, laws=[])
    assert quote.is_met
    assert quote.dv_m_s == pytest.approx(7492.7 * 0.01 / 57.29578, rel=0.005)


def test_a_plan_is_asked_for_and_shown_in_dates(tmp_path):
    timed = TILT | {"at_s": datetime(2026, 5, 2, 6), "by_s": datetime(2026, 5, 2, 8), "law": "opm"}
    (file := tmp_path / "dated.toml").write_text(
        tomli_w.dumps(PAIR | {"epoch": "2026-05-02", "goal": [timed], "duration_s": 40000})
    )
    words = ["plan", str(file), "--law", "opm"]
    (quote,) = json.loads(CliRunner().invoke(build_app(), [*words, "--json"]).stdout)["quotes"]
    (burn,) = quote["burns"]
    start = datetime.fromisoformat(burn["start_utc"]) - datetime(2026, 5, 2, tzinfo=UTC)
    assert 6 * 3600 < burn["start_s"] == pytest.approx(start.total_seconds(), abs=1e-3)
    assert burn["start_utc"][:16] in CliRunner().invoke(build_app(), words).stdout


def test_a_request_is_forgiven_what_a_scenario_is():
    typed = TILT | {"law": " OPM", "spacecraft": "Deputy"}
    (quote,) = api.plan(PAIR | {"goal": [typed], "duration_s": 20000}, laws=["Opm"])
    assert (quote.law, quote.spacecraft, typed["law"]) == ("opm", "deputy", " OPM")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"goal": [TILT | {"spacecraft": "deputi"}]}, "did you mean 'deputy'"),
        ({"goal": [TILT | {"law": "optimum"}]}, "did you mean 'optimal'"),
        ({"goal": [TILT], "enviroment": {}}, "environment"),
        ({"goal": [TILT], "spacecraft": PAIR["spacecraft"][1:]}, r"spacecraft\[0\].orbit"),
        ({}, "goal"),
    ],
)
def test_a_bad_request_names_the_key(change, message):
    with pytest.raises(api.InputError, match=message):
        api.plan(PAIR | change)


def test_the_command_prints_a_table_or_json_and_exits_with_1_on_a_refusal(tmp_path):
    run, text = CliRunner().invoke, (SCENARIOS / "opm.toml").read_text()
    assert (
        "7.6991" in run(build_app(), ["plan", str(SCENARIOS / "opm.toml"), "--law", "opm"]).output
    )
    (tmp_path / "wrong.toml").write_text(text.replace('law = "opm"', 'law = "ipm"'))
    result = run(build_app(), ["plan", str(tmp_path / "wrong.toml"), "--json", "--law", "opm"])
    assert result.exit_code == 1
    assert [q["is_met"] for q in json.loads(result.output)["quotes"]] == [False, True]


def test_a_long_transfer_shows_fuel_against_time_and_later_goals_start_from_its_end(tmp_path):
    file = tmp_path / "climb.toml"
    file.write_text(
        """
        [[spacecraft]]
        name = "sat"
        mass_kg = 150
        orbit = { a_km = 7000, i_deg = 50 }
        thruster = { thrust_n = 0.015, isp_s = 1500 }
        [[goal]]
        spacecraft = "sat"
        target = { kind = "elements", a_km = 7100, e = 0, i_deg = 50.5 }
        [[goal]]
        spacecraft = "sat"
        target = { kind = "elements", a_km = 7200 }
        after = 1
        """
    )
    first, second = api.plan(file, laws=[])
    times_s, costs_m_s = zip(*first.trade, strict=True)
    assert (sorted(times_s), sorted(costs_m_s, reverse=True)) == (list(times_s), list(costs_m_s))
    assert (first.arrival_s, pytest.approx(first.dv_m_s)) in first.trade
    assert second.dv_m_s == pytest.approx(7492.7 - 7440.5, rel=0.005)  # the circular speeds
    assert second.arrival_s > first.arrival_s
    shown = CliRunner().invoke(build_app(), ["plan", str(file), "--law", "optimal"])
    assert (shown.exit_code, "fuel against time" in shown.output) == (0, True)


def test_keeping_and_a_refusal_are_never_priced_at_zero():
    words = ["plan", str(SCENARIOS / "geo-keeping.toml"), "--law", "rendezvous"]
    shown = CliRunner().invoke(build_app(), words).stdout
    assert "0.000" not in shown
    assert "Not priced: keeping the target for 365 days" in shown
    kept, refused = json.loads(CliRunner().invoke(build_app(), [*words, "--json"]).stdout)["quotes"]
    assert kept["unpriced"] == "keeping the target for 365 days"
    assert refused["refusal"]
    assert (refused["dv_m_s"], refused["propellant_kg"], refused["error_m"]) == (None, None, None)
    assert api.plan(PAIR | {"goal": [TILT]}, laws=[])[0].unpriced is None
