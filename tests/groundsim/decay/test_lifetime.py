import json
import math
from datetime import UTC, datetime

import numpy as np
import pytest
import tomli_w

from groundsim.cli import main
from groundsim.decay import lifetime, spread
from groundsim.scenario import parse_scenario
from groundsim.scenario.start import first_fleet
from groundsim.truth.world import REENTRY_RADIUS_M
from interfaces.astro.constants import EARTH_RADIUS_M, MU_M3_S2
from interfaces.files import InputError

DAY_S = 86400
AIR = {"density_kg_m3": 3e-12, "altitude_km": 400, "scale_height_km": 60}
STEADY = {"gravity_degree": 2, "atmosphere": AIR}
# Made-up element sets. Nothing checks their last digits.
ONE = (
    "1 {0}U 09038F   09{1}.50000000  .00010000  00000-0  55000-4 0    9\n"
    "2 {0}  51.6400  45.0000 0004000  64.0000 295.0000 {2:.8f}  115\n"
)


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    monkeypatch.setattr(spread, "_MOST_DRAWS", 20)


def craft(name="sat", km=400, **keys):
    orbit = {"a_km": EARTH_RADIUS_M / 1e3 + km, "i_deg": 90}
    return {"name": name, "mass_kg": 100, "drag_area_m2": 1.0, "orbit": orbit} | keys


def tables(*fleet, **keys):
    return {"epoch": datetime(2012, 3, 1, tzinfo=UTC), "spacecraft": list(fleet)} | keys


def only(*arguments, **keys):
    (found,) = lifetime(*arguments, **keys).spacecraft.values()
    return found


def flown(data, days):
    """The truth's fleet, and its states twice a day."""
    fleet = first_fleet(parse_scenario(data | {"duration_s": 1}), REENTRY_RADIUS_M)
    times_s = np.arange(1, days * DAY_S, DAY_S // 2)
    return fleet, times_s, fleet.advance(times_s * 10**9)[:, 0, :6]


def history(path, times_s, states):
    lines = (",".join(map(str, [t, *state])) for t, state in zip(times_s, states, strict=True))
    path.write_text("\n".join(["t_s,x_m,y_m,z_m,vx_m_s,vy_m_s,vz_m_s", *lines]))
    return path


def test_the_command_prints_the_textbook_time_and_draws_it(tmp_path, capsys):
    """A polar circle in exponential air falls at ρ·B·√(μa)."""
    heights_m = np.linspace(100e3, 400e3, 3001)
    rates = (
        3e-12
        * np.exp((400e3 - heights_m) / 60e3)
        * np.sqrt(MU_M3_S2 * (EARTH_RADIUS_M + heights_m))
    )
    days = np.trapezoid(1 / (0.022 * rates), heights_m) / DAY_S
    data = tables(craft("<a>"), craft("b", mass_kg=200), environment={"atmosphere": AIR})
    (tmp_path / "two.toml").write_text(tomli_w.dumps(data))
    with pytest.raises(SystemExit, match="0"):
        main(["lifetime", str(tmp_path / "two.toml"), "--json", "--out", str(tmp_path / "p.html")])
    first, second = json.loads(capsys.readouterr().out).values()
    assert (first["days"], second["days"]) == pytest.approx((days, 2 * days), rel=0.01)
    # The drag's error is 25 %, and 95 % is at 1.645 sigma.
    assert (first["early_days"], first["late_days"]) == pytest.approx(
        (days / 1.51, days * 1.51), rel=0.06
    )
    page = (tmp_path / "p.html").read_text("utf-8")
    assert first["late_date"][:10] in page
    assert "&lt;a&gt;" in page


def test_with_no_environment_it_has_real_air_and_says_so():
    bare, real = (
        lifetime(tables(craft(km=300), **keys))
        for keys in ({}, {"environment": {"preset": "real"}})
    )
    assert bare.spacecraft == real.spacecraft
    assert 10 < bare.spacecraft["sat"].days < 40
    assert set(bare.notes) - set(real.notes) == {
        'The scenario names no air, so it is flown with preset = "real".'
    }


def test_the_future_widens_the_spread_and_its_levels_lie_in_order():
    def at(year, **air):
        world = {"preset": "real", "gravity_degree": 2, "atmosphere": {"model": "nrlmsise00"} | air}
        return only(
            tables(craft(km=430), epoch=datetime(year, 1, 1, tzinfo=UTC), environment=world)
        )

    median, low, high = at(2034), at(2034, activity="low"), at(2034, activity="high")
    assert median.early_days < high.days < median.days < low.days < median.late_days
    assert median.late_days / median.early_days > 1.1 * high.late_days / high.early_days


def test_a_long_weather_file_is_used_whole_and_its_gap_refused(tmp_path):
    titles = "DATE," + "".join(f"AP{k}," for k in range(1, 9)) + "F10.7_OBS,F10.7_OBS_CENTER81\n"
    days = [f"{day}{',30' * 8},250,250\n" for day in np.datetime64("2012-01-01") + np.arange(500)]

    def in_air(**air):
        world = {"gravity_degree": 2, "atmosphere": {"model": "nrlmsise00"} | air}
        return only(tables(craft(km=470), environment=world, duration_s=60))

    (tmp_path / "sw.csv").write_text(titles + "".join(days))
    steady = in_air(f107=250, ap=30)
    assert in_air(file=str(tmp_path / "sw.csv")).days == pytest.approx(steady.days)
    assert steady.days > 100
    (tmp_path / "sw.csv").write_text(titles + "".join(days[:150] + days[155:]))
    with pytest.raises(InputError, match="2012-05-30 to 2012-06-03 is missing"):
        in_air(file=str(tmp_path / "sw.csv"))


def test_the_last_revolutions_are_flown_whole():
    orbit = {"a_km": 24400, "e": 0.7365, "i_deg": 7, "mean_anomaly_deg": 20}
    data = tables(craft(orbit=orbit), environment=STEADY)
    found = only(data)
    assert found.days == pytest.approx(flown(data, 2)[0].reentries_ns[0] / 1e9 / DAY_S)
    assert found.early_days <= found.days <= found.late_days


def test_the_disposal_is_the_least_that_meets_the_rule():
    found = only(tables(craft(km=600), environment=STEADY))
    five, twenty_five = found.rules
    assert 5 < found.days / 365.25 < 25
    assert (five.holds, five.starts_held, twenty_five.holds, twenty_five.disposal) == (
        False,
        0,
        True,
        None,
    )

    def years(perigee_m):
        a_m = EARTH_RADIUS_M + (perigee_m + five.disposal.apogee_altitude_m) / 2
        e = 1 - (EARTH_RADIUS_M + perigee_m) / a_m
        orbit = {"a_km": a_m / 1e3, "e": e, "i_deg": 90, "mean": True}
        return only(tables(craft(orbit=orbit), environment=STEADY)).days / 365.25

    perigee_m = five.disposal.perigee_altitude_m
    assert years(perigee_m) <= 5.01 < years(perigee_m + 3e3)
    # Lowering the far side by 4 m takes n × 1 m/s, to first order.
    fall_m = five.disposal.apogee_altitude_m - perigee_m
    assert five.disposal.dv_m_s == pytest.approx(1.083e-3 * fall_m / 4, rel=0.05)


def test_a_rule_is_judged_through_the_solar_cycle():
    """From 2001 the Sun brings it down in two years. From 2006 it is quiet for five."""
    epoch = datetime(2001, 1, 1, tzinfo=UTC)
    five = only(tables(craft(km=490), epoch=epoch)).rules[0]
    assert (five.holds_from_epoch, five.holds) == (True, False)
    assert 0 < five.starts_held < five.starts == 11


@pytest.mark.parametrize(
    ("above_km", "e", "is_clear"), [(300, 0, True), (300, 0.004, False), (0, 0, False)]
)
def test_a_graveyard_is_judged_and_mended(above_km, e, is_clear):
    orbit = {"a_km": 42164.2 + above_km, "e": e, "i_deg": 0.1}
    found = lifetime(tables({"name": "geo", "mass_kg": 2000, "srp_area_m2": 40, "orbit": orbit}))
    graveyard = found.spacecraft["geo"].graveyard
    assert (graveyard.is_clear, graveyard.disposal is None) == (is_clear, is_clear)
    assert found.to_data()["geo"]["days"] is None
    if not above_km:  # The IADC asks for 235 + 1000·Cr·A/m km, at 3.65 m/s for each 100 km.
        assert 255e3 <= graveyard.disposal.perigee_altitude_m - 35786e3 < 275e3
        assert graveyard.disposal.dv_m_s == pytest.approx(9.5, abs=0.5)


def test_a_steep_geosynchronous_orbit_is_judged_though_no_graveyard_serves():
    """Above 39° the Sun and Moon stretch a circle without bound (Lidov and Kozai)."""
    orbit = {"a_km": 42500, "e": 0.005, "i_deg": 80, "raan_deg": 180}
    found = lifetime(tables(craft(orbit=orbit, drag_area_m2=2.0)))
    graveyard = found.spacecraft["sat"].graveyard
    assert (graveyard.is_clear, graveyard.disposal) == (False, None)
    assert "No circular orbit" in found._repr_html_()


def test_an_orbit_that_stays_up_takes_no_draws(monkeypatch):
    monkeypatch.setattr(spread, "_stratified", None)
    found = only(tables(craft(km=1400), environment=STEADY))
    assert (found.days, found.early_days, found.late_days) == (math.inf,) * 3
    assert found.rules[1].disposal.perigee_altitude_m < 600e3


@pytest.mark.parametrize("keys", [{"drag_area_m2": 0}, {"drag_area_m2": None, "srp_area_m2": 2}])
def test_a_body_with_no_area_is_refused_by_name(keys):
    with pytest.raises(InputError, match=r"spacecraft\[1\].drag_area_m2: 'bare' has no area"):
        lifetime(tables(craft(), craft("bare", **keys), environment=STEADY))


@pytest.mark.parametrize("has_boost", [False, True])
def test_a_fit_finds_the_drag_that_the_truth_had(tmp_path, has_boost):
    true = tables(craft(km=380, drag_area_m2=3.0), environment=STEADY)
    fleet, times_s, states = flown(true, 50)
    times_s, states = times_s[:20], states[:20]
    if has_boost:  # Halfway it is put back where it began.
        states = np.vstack([states[:10], states[:10]])
    noise = np.random.default_rng(0).normal(0, [2] * 3 + [0.01] * 3, states.shape)
    path = history(tmp_path / "states.csv", times_s, states + noise)
    found = only(tables(craft(km=380), environment=STEADY), path)
    assert found.drag_m2_kg == pytest.approx(0.066, rel=0.02)
    assert found.days == pytest.approx(fleet.reentries_ns[0] / 1e9 / DAY_S, rel=0.02)
    assert found.late_days < 1.35 * found.days


def element_sets(path, *sets):
    def signed(line):
        return line + str((sum(int(c) for c in line if c.isdigit()) + line.count("-")) % 10)

    lines = (signed(line) for each in sets for line in ONE.format(*each).splitlines())
    path.write_text("\n".join(lines))
    return path


def test_element_sets_are_fitted_to_the_spacecraft_that_they_name(tmp_path):
    """At 15.55 revolutions a day, a is 6,782 km, and 0.01 more is 2.9 km less."""
    path = element_sets(tmp_path / "sets.tle", (90001, 200, 15.55), (90001, 230, 15.56))
    fleet = craft("other"), craft("own", object_id="90001")
    found = lifetime(tables(*fleet, environment=STEADY), path).spacecraft
    expected = 2907 / (30 * DAY_S) / (2.9e-12 * math.sqrt(MU_M3_S2 * 6781e3) * 0.92)
    assert found["own"].drag_m2_kg == pytest.approx(expected, rel=0.05)
    assert found["other"].drag_m2_kg == pytest.approx(0.022)
    with pytest.raises(InputError, match=r"90001.*names none of the spacecraft"):
        lifetime(tables(craft("a"), craft("b"), environment=STEADY), path)


@pytest.mark.parametrize(
    ("sets", "words"),
    [
        ([(90001, 200, 15.55), (90002, 230, 15.56)], r"of 2 objects \(90001.*90002"),
        ([(90001, 200, 15.55)], "it has one orbit"),
        ([(90001, 200, 15.55), (90001, 201, 15.55)], "give a longer history"),
        ([(90001, 200 + k, 15.5 + k % 2 / 9) for k in range(7)], "two objects or of one under"),
    ],
)
def test_a_history_that_cannot_be_fitted_is_refused_with_the_cause(tmp_path, sets, words):
    with pytest.raises(InputError, match=f"sets.tle: .*{words}"):
        lifetime(tables(craft(), environment=STEADY), element_sets(tmp_path / "sets.tle", *sets))


def test_the_weather_is_not_mentioned_for_an_orbit_that_never_meets_the_air():
    craft = {"name": "s", "mass_kg": 900, "srp_area_m2": 9, "orbit": {"a_km": 26560, "i_deg": 55}}
    assert not any("weather" in note for note in lifetime({"spacecraft": [craft]}).notes)


def boxed(pointing, **keys):
    body = {"faces_m2": [0.5, 2.0, 4.0], "pointing": pointing}
    return craft(km=330, drag_area_m2=0, body=body) | keys


@pytest.mark.parametrize(("pointing", "raan_deg"), [("nadir", 0), ("sun", 0), ("sun", 70)])
def test_a_body_comes_down_as_the_truth_does_in_its_own_pointing(pointing, raan_deg):
    orbit = {"altitude_km": 300, "i_deg": 90, "raan_deg": raan_deg}
    data = tables(boxed(pointing, orbit=orbit, mass_kg=30), environment=STEADY)
    fleet, _, _ = flown(data, 30)
    assert only(data).days == pytest.approx(fleet.reentries_ns[0] / 1e9 / DAY_S, rel=0.02)


def test_a_dead_body_tumbles_with_a_quarter_of_its_surface_and_the_rules_are_for_that():
    orbit = {"altitude_km": 520, "i_deg": 90}
    found = lifetime(tables(boxed("nadir", orbit=orbit), environment=STEADY))
    box = found.spacecraft["sat"]
    sphere = only(tables(craft(orbit=orbit, drag_area_m2=2 * 6.5 / 4), environment=STEADY))
    assert found.to_data()["sat"]["tumbling_days"] == pytest.approx(sphere.days, rel=1e-6)
    assert box.days > 5 * 365.25 > box.tumbling_days
    assert box.rules[0].holds
