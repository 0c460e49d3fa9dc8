"""Budgets against closed forms, and against flights."""

import json
import math
from contextlib import nullcontext

import pytest
import tomli_w
from typer.testing import CliRunner

from groundsim.cli import build_app
from groundsim.sizing import budget, estimate
from groundsim.sizing.planner import Planner
from interfaces.files import InputError

MU, RADIUS_M, G0, DAY_S = 3.986004415e14, 6378136.3, 9.80665, 86400
YEAR_S = 365.25 * DAY_S
A_M, AIR = RADIUS_M + 400e3, {"density_kg_m3": 3e-12, "altitude_km": 400, "scale_height_km": 60}
SPEED_M_S = math.sqrt(MU / A_M)
DRAG_N = 0.5 * 3e-12 * SPEED_M_S**2 * 2.2  # on 1 m² of a polar orbit
HEIGHT = {"spacecraft": "sat", "target": {"kind": "elements", "a_km": A_M / 1e3}, "keep": True}


@pytest.fixture(scope="module", autouse=True)
def one_planner():
    with Planner() as planner, pytest.MonkeyPatch.context() as patch:
        patch.setattr(estimate, "Planner", lambda: nullcontext(planner))
        yield


def polar(days, goals=(HEIGHT,), thruster=(), **keys):
    craft = {"name": "sat", "mass_kg": 100, "drag_area_m2": 1}
    craft["orbit"] = {"a_km": A_M / 1e3, "i_deg": 90, "mean": True}
    craft["thruster"] = {"thrust_n": 1, "isp_s": 220} | dict(thruster)
    tables = {"duration_s": days * DAY_S, "cycle_s": 60, "output_s": DAY_S, "goal": list(goals)}
    return tables | {"environment": {"atmosphere": AIR}, "spacecraft": [craft | keys]}


def test_a_height_burns_propellant_at_drag_over_the_exhaust_speed_year_by_year():
    own = budget(polar(3 * 365.25, propellant_kg=20))["sat"]
    a_year_kg = DRAG_N * YEAR_S / (220 * G0)
    assert own.propellant_kg == pytest.approx(3 * a_year_kg, rel=0.01)
    assert [year.propellant_kg for year in own.years] == pytest.approx([a_year_kg] * 3, rel=0.02)
    assert own.dv_m_s == pytest.approx(-220 * G0 * math.log(1 - 3 * a_year_kg / 100), rel=0.01)
    assert own.low_m_s == own.dv_m_s == own.high_m_s
    assert own.total.dv_m_s - own.dv_m_s == pytest.approx(3 * 4 * 0.03)
    assert sum(year.dv_m_s for year in own.years) == pytest.approx(own.total.dv_m_s)
    assert (own.fits, own.problems) == (True, ())


def test_the_box_absorbs_some_drift_and_a_canted_thruster_costs_more():
    drag_m_s = DRAG_N / 100 * 10 * DAY_S
    wide = budget(polar(10, [HEIGHT | {"tolerance_m": 1000}]))["sat"]
    assert wide.dv_m_s == pytest.approx(drag_m_s - 900 * SPEED_M_S / A_M / 2, rel=0.01)
    canted = budget(polar(10, thruster={"directions": [[0, 1, 1], [0, 1, -1]]}))["sat"]
    assert canted.dv_m_s == pytest.approx(math.sqrt(2) * drag_m_s, rel=0.01)


def test_a_dry_tank_is_dated_with_the_re_entry_that_follows():
    own = budget(polar(730, propellant_kg=2))["sat"]
    assert own.runs_dry.time_s == pytest.approx(2 * 220 * G0 / DRAG_N, rel=0.01)
    assert own.fits is False
    (problem,) = own.problems
    assert problem.startswith("the tank runs dry on 2026-09-")
    assert "re-enters on 2027-" in problem


def test_a_thruster_that_drag_outweighs_loses_the_orbit():
    own = budget(polar(730, [HEIGHT | {"tolerance_m": 500}], {"thrust_n": DRAG_N / 2}))["sat"]
    assert "cannot hold goal 1 from 2026-01-" in own.problems[0]
    assert own.problems[-1].startswith("it re-enters on 2026-")


def test_a_goal_after_the_re_entry_is_not_priced_at_zero(tmp_path):
    file = tmp_path / "late.toml"
    file.write_text(tomli_w.dumps(polar(730, [HEIGHT | {"at_s": 700 * DAY_S}])))
    result = CliRunner().invoke(build_app(), ["budget", str(file), "--json"])
    own = json.loads(result.stdout)["sat"]
    assert (result.exit_code, own["dv_m_s"], own["total"]["dv_m_s"]) == (1, None, None)
    # In exponential air a circular orbit falls in H / (ρ B √(μ a)).
    fall_s = 60e3 / (3e-12 * 0.022 * math.sqrt(MU * A_M))
    assert own["reenters"]["time_s"] == pytest.approx(fall_s, rel=0.03)
    shown = CliRunner().invoke(build_app(), ["budget", str(file)]).stdout
    assert "not priced" in shown
    assert f"It re-enters on {own['reenters']['time_utc'][:10]}." in shown


def test_goals_follow_one_another_and_a_disposal_is_allowed_for():
    def at(km, **keys):
        return {"spacecraft": "sat", "target": {"kind": "elements", "a_km": km}} | keys

    goals = [at(7000), at(7300, after=1)]
    tables = polar(30, goals, {"thrust_n": 0.02, "isp_s": 1500}, drag_area_m2=0)
    lines = {(line.goal, line.what): line.dv_m_s for line in budget(tables)["sat"].lines}
    first_m_s, last_m_s = math.sqrt(MU / 7000e3), math.sqrt(MU / 7300e3)
    assert lines[1, "transfer"] == pytest.approx(SPEED_M_S - first_m_s, rel=0.01)
    assert lines[2, "transfer"] == pytest.approx(first_m_s - last_m_s, rel=0.01)
    lowest_m = RADIUS_M + 100e3  # With no drag area, only a direct entry will do.
    impulse_m_s = last_m_s * (1 - math.sqrt(2 * lowest_m / (lowest_m + 7300e3)))
    assert lines[None, "disposal"] == pytest.approx(impulse_m_s, rel=0.02)


def test_years_of_a_tight_inclination_pay_for_every_fortnight_of_the_moon():
    a_m = RADIUS_M + 1200e3
    target = {"kind": "elements", "a_km": a_m / 1e3, "i_deg": 90}
    orbit = {"a_km": a_m / 1e3, "i_deg": 90, "mean": True}
    tables = polar(5 * 365.25, [HEIGHT | {"target": target}], orbit=orbit, drag_area_m2=0)
    own = budget(tables | {"environment": {"third_bodies": ["moon"]}})["sat"]
    # di/dt = 3 μ / (4 n r³) × cos²(declination) × sin 2(Ω − right ascension)
    most_m_s2 = 0.75 * 4.9028e12 / 384400e3**3 * a_m
    assert own.dv_m_s == pytest.approx(most_m_s2 * 0.9 * 2 / math.pi * 5 * YEAR_S, rel=0.1)
    assert "the Moon swings the plane of goal 1" in own.problems[0]


@pytest.mark.parametrize(("a_km", "force"), [(6900, "the air"), (42164, "the Sun and Moon")])
def test_no_tank_is_called_enough_in_a_world_without_the_force_that_empties_it(a_km, force):
    goal = HEIGHT | {"target": {"kind": "elements", "a_km": a_km}}
    tables = polar(30, [goal], orbit={"a_km": a_km, "i_deg": 10}, propellant_kg=50)
    own = budget(tables | {"environment": {}})["sat"]
    assert own.fits is None
    assert f"{force}, which the scenario's environment leaves out" in own.problems[0]


def test_a_disposal_that_cannot_be_flown_is_not_counted_as_zero():
    orbit = {"a_km": 7400, "i_deg": 90}
    tables = polar(1, [], {"directions": [[0, 1, 0]]}, orbit=orbit, propellant_kg=1)
    own = budget(tables)["sat"]
    assert (own.lines[-1].what, own.lines[-1].dv_m_s) == ("disposal", None)
    assert (own.total.dv_m_s, own.fits) == (None, None)


def test_future_activity_spreads_a_budget_and_recorded_days_do_not():
    tables = polar(100) | {"environment": {"atmosphere": {"model": "nrlmsise00"}}}
    future = budget(tables | {"epoch": "2035-01-01T00:00:00Z"})["sat"]
    assert 1.1 * future.low_m_s < future.dv_m_s < future.high_m_s / 1.1
    past = budget(tables | {"epoch": "2014-01-01T00:00:00Z"})["sat"]
    assert past.low_m_s == past.dv_m_s == past.high_m_s


@pytest.mark.parametrize(
    ("name", "craft", "flown_m_s"),
    [
        ("geo-keeping", "satellite", 48.95),
        ("pco-keeping-drag", "deputy", 4.101),
        ("drag-make-up", "satellite", 1.485),
        ("geo-collocation", "a", 4.28),
        ("r-bar", "ship", 5.912),
        ("whole-life", "sat", 192.6),
    ],
)
def test_it_is_within_a_tenth_of_what_the_bundled_scenarios_spent(name, craft, flown_m_s):
    assert budget(name)[craft].dv_m_s == pytest.approx(flown_m_s, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "days"), [("ground-track", 12), ("constellation", 15)])
def test_it_is_what_a_flight_then_spends(fly, name, days):
    results = fly(name, {"duration_s": days * DAY_S, "expect": None})
    for craft, own in budget(results.scenario).spacecraft.items():
        assert own.dv_m_s == pytest.approx(results.spacecraft[craft].dv_m_s, rel=0.1)


def test_a_budget_shows_itself_and_refuses_a_bad_allowance():
    assert "Goal 1, keeping" in budget(polar(10))._repr_html_()
    with pytest.raises(InputError, match="avoidances"):
        budget(polar(10), avoidances_a_year=math.nan)


@pytest.mark.parametrize(("nozzle", "firing_m2"), [([1, 0, 0], 1), ([0, 0, 1], 4)])
def test_a_body_pays_for_the_area_that_it_shows_while_it_fires(nozzle, firing_m2):
    thruster = {"thrust_n": 10 * DRAG_N, "isp_s": 30_000, "body_directions": [nozzle]}
    body = {"faces_m2": [1, 0, 4]}
    own = budget(polar(200, thruster=thruster, drag_area_m2=0, body=body))["sat"]
    share = 1 / (10 - (firing_m2 - 1))  # of the time, in which 10 f = (1 − f) + firing_m2 f
    assert own.dv_m_s == pytest.approx(share * 10 * DRAG_N / 100 * 200 * DAY_S, rel=0.02)


def test_a_body_that_may_hardly_leave_its_pointing_cannot_hold_its_height():
    thruster = {"thrust_n": 10 * DRAG_N, "isp_s": 30_000, "body_directions": [[0, 0, 1]]}
    keys = {
        "drag_area_m2": 0,
        "body": {"faces_m2": [1, 0, 1]},
        "limits": {"max_off_pointing": 0.05},
    }
    own = budget(polar(100, thruster=thruster, **keys))["sat"]
    assert any("cannot hold" in each or "refuses" in each for each in own.problems)


def by_drag(days, faces_m2=(0.5, 1, 2), **keys):
    target = {"kind": "phasing", "spacing_deg": 10}
    tables = polar(days, [{"spacecraft": ["sat", "two"], "target": target, "tolerance_m": 5000}])
    craft = {key: tables["spacecraft"][0][key] for key in ("name", "mass_kg", "orbit")}
    craft["body"] = {"faces_m2": faces_m2, "steer_drag": True}
    return budget(tables | {"spacecraft": [craft, craft | {"name": "two"}]} | keys)["two"]


def test_steering_by_drag_costs_nothing_but_must_have_the_time_in_the_true_air():
    gain_m_s2 = 3 * DRAG_N * (math.hypot(0.5, 1, 2) - 0.5) / 100
    least_days = 2 * math.sqrt(A_M * math.radians(10) / gain_m_s2) / DAY_S
    own = by_drag(1.3 * least_days)
    assert (own.dv_m_s, own.problems) == (0, ())
    assert "only a run shows" in own.notes[0]
    assert "the air is too thin" in by_drag(0.8 * least_days).problems[0]
    thin = [{"kind": "density-scale", "at_s": 0, "value": 0.25}]
    assert "the air is too thin" in by_drag(1.3 * least_days, fault=thin).problems[0]


def test_a_body_that_cannot_steer_by_drag_is_not_priced_as_free():
    own = by_drag(30, (1, 1, 1))
    assert own.dv_m_s is None
    assert "all alike" in own.problems[0]


def test_a_group_that_is_kept_in_phase_pays_only_for_its_differences_in_drag():
    target = {"kind": "phasing", "spacing_deg": 10}
    goal = {"spacecraft": ["a", "b", "c"], "target": target, "keep": True, "tolerance_m": 5000}
    tables = polar(20, [goal])
    (craft,) = tables["spacecraft"]
    fleet = [
        craft
        | {"name": name, "drag_area_m2": area_m2}
        | {"orbit": craft["orbit"] | {"mean_anomaly_deg": 10 * k}}
        for k, (name, area_m2) in enumerate({"a": 0.5, "b": 1, "c": 2}.items())
    ]
    found = budget(tables | {"spacecraft": fleet})
    drag_m_s = DRAG_N / 100 * 20 * DAY_S * 1.05  # The air thickens as they sink by 6 km.
    spent_m_s = [found[name].dv_m_s for name in "abc"]
    assert spent_m_s == pytest.approx([drag_m_s / 2, 0, drag_m_s], abs=0.05 * drag_m_s)
