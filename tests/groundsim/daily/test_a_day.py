"""One day's products, judged from the truth that made its fixes."""

import math

import ccsds_ndm
import numpy as np
import pytest
import tomli_w

from groundsim.cli import main
from groundsim.daily.day import Day
from groundsim.daily.display import concerns
from groundsim.daily.sheet import read_sheet
from interfaces.astro.elements import Orbit
from interfaces.astro.frames import rtn_basis
from interfaces.files import InputError
from tests.groundsim.daily.conftest import VEHICLE
from tests.support.fixes import (
    EPOCH,
    HOUR_S,
    LOW,
    SHEET,
    burns_in,
    noisy,
    read_rows,
    seconds,
    true_states,
    utc,
    vector,
    write_fixes,
    write_sheet,
)

TIMES_S = np.arange(0, 12 * HOUR_S + 1, 60)
END_S = TIMES_S[-1]
RISE = '[[goal]]\nspacecraft = "sat"\ntarget = { kind = "change", da_km = 2 }\ntolerance_m = 50\n'


def last_state(path):
    """Its time, state and covariance of position, as another library reads them."""
    data = ccsds_ndm.Oem.from_file(str(path)).segments[-1].data
    s, c = data.state_vector[-1], data.covariance_matrix[-1]
    assert c.epoch == s.epoch
    state = 1e3 * np.array([s.x, s.y, s.z, s.x_dot, s.y_dot, s.z_dot])
    return seconds(s.epoch[:26]), state, 1e3 * math.sqrt(c.cx_x + c.cy_y + c.cz_z)


def assert_predicts(path, within_m, **truth):
    time_s, state, sigma_m = last_state(path)
    miss_m = math.dist(state[:3], true_states([time_s], **truth)[0, :3])
    assert miss_m < min(within_m, 3.5 * sigma_m)


def mean_a_m(burns):
    states = true_states(np.linspace(40 * HOUR_S, 48 * HOUR_S, 500), burns)
    return np.mean([Orbit.from_state(state).a_m for state in states])


@pytest.mark.slow
def test_the_sheet_meets_the_goal_and_the_ephemeris_holds_it(daily, tmp_path):
    fixes = write_fixes(tmp_path / "a.csv", TIMES_S, noisy(true_states(TIMES_S)))
    out = daily("day", fixes, more=RISE, not_before=utc(END_S + HOUR_S))
    sheet = burns_in(out / "manoeuvres.csv")
    assert sheet[0][0] >= END_S + HOUR_S
    assert mean_a_m(sheet) - mean_a_m([]) == pytest.approx(2000, abs=50)
    for _, duration_s, dv_m_s in sheet:
        assert 100 * math.hypot(*dv_m_s) / duration_s == pytest.approx(1.0, rel=1e-3)  # in N
    assert_predicts(out / "sat.oem", 30, burns=sheet)
    assert last_state(out / "sat.oem")[2] > 200  # 1.5 % of 1 m/s, drifting for hours

    opm = ccsds_ndm.Opm.from_file(str(out / "sat.opm")).segment
    state, covariance = opm.data.state_vector, opm.data.covariance_matrix
    assert (opm.metadata.object_id, seconds(state.epoch[:26])) == ("43210", END_S)
    miss_m = math.dist(1e3 * np.array([state.x, state.y, state.z]), true_states([END_S])[0, :3])
    assert miss_m < 3e3 * math.sqrt(covariance.cx_x + covariance.cy_y + covariance.cz_z) < 3

    # Flown, the sheet ends the goal, and tomorrow's does not do it all again.
    later_s = np.arange(END_S, END_S + 10 * HOUR_S, 60)
    fixes = write_fixes(tmp_path / "b.csv", later_s, noisy(true_states(later_s, sheet), 1))
    out = daily("next", fixes, more=RISE, after=out, burns=[out / "manoeuvres.csv"])
    assert [status.state for status in Day.load(out).findings.goals] == ["met"]
    assert not burns_in(out / "manoeuvres.csv")


@pytest.mark.parametrize(
    ("flown", "remark"),
    [
        ([(6 * HOUR_S, 5, (0, 0.046, 0.002))], None),
        ([], "had no effect"),
        ([(6 * HOUR_S, 5, (0, -0.05, 0))], "gave"),
        ([(6 * HOUR_S + 300, 5, (0, 0.05, 0))], "min late"),
    ],
    ids=["weak", "never", "backwards", "late"],
)
def test_a_commanded_burn_is_assessed_as_it_was_flown(daily, tmp_path, flown, remark):
    fixes = write_fixes(tmp_path / "a.csv", TIMES_S, noisy(true_states(TIMES_S, flown)))
    sheet = write_sheet(tmp_path / "burns.csv", [(6 * HOUR_S, 5, (0, 0.05, 0))])
    out = daily("day", fixes, burns=[sheet])
    (row,) = read_rows(out / "assessment.csv")
    errors_m_s = vector(row, "achieved") - (flown[0][2] if flown else 0)
    assert (np.abs(errors_m_s) < 3.5 * vector(row, "sigma")).all()
    assert vector(row, "sigma")[1] < 3e-4
    assert not read_rows(out / "unannounced.csv")
    said = [line for line in concerns(Day.load(out)) if "commanded burn" in line]
    assert [remark in line for line in said] == [True] * bool(remark)
    assert_predicts(out / "sat.oem", 30, burns=flown)


def test_an_unannounced_burn_is_found_and_sized(daily, tmp_path):
    flown = [(6 * HOUR_S, 5, (0, 0.02, 0))]
    fixes = write_fixes(tmp_path / "a.csv", TIMES_S, noisy(true_states(TIMES_S, flown)))
    (row,) = read_rows(daily("day", fixes) / "unannounced.csv")
    assert seconds(row["start_utc"]) == pytest.approx(6 * HOUR_S, abs=60)
    assert vector(row, "dv")[1] == pytest.approx(0.02, abs=3 * vector(row, "sigma")[1])
    assert vector(row, "sigma")[1] < 3e-4


def test_a_burn_that_is_commanded_for_later_stays_on_the_sheet(daily, tmp_path):
    fixes = write_fixes(tmp_path / "a.csv", TIMES_S, noisy(true_states(TIMES_S)))
    coming = [(END_S + HOUR_S, 0, (0, 0.1, 0))]
    out = daily("day", fixes, burns=[write_sheet(tmp_path / "burns.csv", coming)])
    ((start_s, duration_s, dv_m_s),) = burns_in(out / "manoeuvres.csv")
    assert (start_s + duration_s / 2, *dv_m_s) == pytest.approx((END_S + HOUR_S, 0, 0.1, 0))
    assert not read_rows(out / "assessment.csv")
    assert_predicts(out / "sat.oem", 30, burns=[(END_S + HOUR_S - 5, 10, (0, 0.1, 0))])


@pytest.mark.slow
def test_a_fleet_with_sparse_gappy_and_uneven_fixes(daily, tmp_path):
    names, files, starts = "ABCDE", [], {}
    uneven_s = np.cumsum(np.random.default_rng(1).uniform(40, 200, 350)).round(3)
    passes_s = TIMES_S[TIMES_S % 5800 < 900]
    for k, (name, times_s, width) in enumerate(
        zip(
            names,
            (TIMES_S, TIMES_S[::15], passes_s, uneven_s, TIMES_S[:400]),
            (6, 6, 3, 3, 6),
            strict=True,
        )
    ):
        starts[name] = Orbit(7e6, 1e-3, 0.0, 1.1, 0.3, 0.5 * k).to_state()
        fixes = noisy(true_states(times_s, start=starts[name]), k)[:, :width]
        files.append(write_fixes(tmp_path / f"{name}-0301.csv", times_s, fixes))
    fleet = tomli_w.dumps({"spacecraft": [{"name": name, "mass_kg": 100} for name in names]})
    out = daily("day", *files, vehicle=fleet)
    for name in names:
        assert_predicts(out / f"{name}.oem", 40, start=starts[name])
    epoch = ccsds_ndm.Opm.from_file(str(out / "E.opm")).segment.data.state_vector.epoch
    assert seconds(epoch[:26]) == TIMES_S[399]
    with pytest.raises(InputError, match="no fixes of A or B"):
        daily("day", files[0].rename(tmp_path / "x.csv"), vehicle=fleet)


def warning_of_a_hit(closest_s, made_s):
    own = true_states([closest_s])[0]
    other = np.r_[own[:3], np.linalg.norm(own[3:]) * rtn_basis(own)[2]]
    variances = np.diag([10.0**2, 100.0**2, 10.0**2, 1e-4, 1e-4, 1e-4])[np.tril_indices(6)].tolist()
    message = {"closest_ns": int(closest_s) * 10**9, "created_ns": int(made_s) * 10**9}
    message["radius_m"] = 15.0
    for key, state in ("primary", own), ("secondary", other):
        vectors = {"position_m": state[:3].tolist(), "velocity_m_s": state[3:].tolist()}
        message[key] = {"designator": key, "covariance_rtn": variances} | vectors
    return own, tomli_w.dumps({"conjunction": [{"spacecraft": "sat", "message": message}]})


@pytest.mark.parametrize(
    "keys",
    [{"vehicle": VEHICLE.partition("thruster")[0]}, {"not_before": utc(8 * HOUR_S)}],
    ids=["no thruster", "no time"],
)
def test_a_conjunction_that_no_burn_can_answer_is_an_error(daily, tmp_path, keys):
    fixes = write_fixes(tmp_path / "a.csv", TIMES_S[:120], noisy(true_states(TIMES_S[:120])))
    out = daily("day", fixes, more=warning_of_a_hit(7 * HOUR_S, 0)[1], **keys)
    findings = Day.load(out).findings
    assert [(e.severity, e.name) for e in findings.alarms] == [("error", "avoidance-failed")]
    # By scipy's dblquad over a disc of 15 m, with sigmas of 14.1 and 100.5 m.
    assert findings.encounters[0].planned.probability == pytest.approx(0.0692, rel=0.01)
    assert "under three revolutions" in findings.warnings[0]


def test_turns_for_drag_are_not_left_off_the_sheet_in_silence(daily, tmp_path):
    body = {"faces_m2": [0.5, 1, 3], "steer_drag": True}
    thruster = {"thrust_n": 1, "isp_s": 220}
    times_s, a_km = TIMES_S[:120], Orbit.from_state(LOW).a_m / 1e3
    fixes = write_fixes(tmp_path / "a.csv", times_s, noisy(true_states(times_s)))
    goal = {"spacecraft": "sat", "target": {"kind": "elements", "a_km": a_km - 20}}
    tables = {"onboard": {"atmosphere": "standard"}, "goal": [goal]}

    def day(name, **keys):
        craft = {"name": "sat", "mass_kg": 100, "body": body} | keys
        return daily(name, fixes, vehicle=tomli_w.dumps(tables | {"spacecraft": [craft]}))

    assert "must turn to steer by drag" in Day.load(day("alone")).findings.warnings[-1]
    assert "steer_drag = true" not in (day("both", thruster=thruster) / "flight.toml").read_text()


@pytest.mark.slow
def test_a_fleet_is_tuned_for_its_noisiest_receiver(daily, tmp_path):
    times_s, files = TIMES_S[:330], []
    for name, share in ("fine", 0.01), ("rough", 3):
        states = true_states(times_s)
        states += share * (noisy(states) - states)
        files.append(write_fixes(tmp_path / f"{name}.csv", times_s, states))
    fleet = tomli_w.dumps({"spacecraft": [{"name": f.stem, "mass_kg": 100} for f in files]})
    out = daily("day", *files, vehicle=fleet)
    assert not Day.load(out).findings.alarms
    assert_predicts(out / "rough.oem", 100)


@pytest.mark.slow
def test_a_conjunction_is_avoided_though_its_message_came_yesterday(daily, tmp_path):
    closest_s, made_s = END_S + 30 * HOUR_S, END_S + 20 * HOUR_S
    fixes, (own, warning) = noisy(true_states(TIMES_S)), warning_of_a_hit(closest_s, made_s)
    first = write_fixes(tmp_path / "a.csv", TIMES_S[:600], fixes[:600])
    second = write_fixes(tmp_path / "b.csv", TIMES_S[600:], fixes[600:])
    out = daily("day", second, after=daily("before", first, more=warning))

    sheet = burns_in(out / "manoeuvres.csv")
    assert made_s < sheet[0][0] < closest_s
    assert sum(math.hypot(*dv) for *_, dv in sheet) < 0.05
    radial_m, along_m, _ = rtn_basis(own) @ (true_states([closest_s], sheet)[0] - own)[:3]
    # In the encounter plane the sigmas are 14 m upwards and 100 m across.
    squares = (radial_m / 14.1) ** 2 + (along_m / math.sqrt(2) / 100.5) ** 2
    assert 15**2 / (2 * 14.1 * 100.5) * math.exp(-squares / 2) < 1e-4
    (encounter,) = Day.load(out).findings.encounters
    assert encounter.planned.probability < 1e-4 < 1e-2 < encounter.coasting.probability


def test_a_constellations_elements_hold_at_the_scenarios_epoch(daily, tmp_path):
    # It starts in its place, but for J2's short periods. By the first fix it is 10,000 km on.
    times_s = TIMES_S[25:400]
    fixes = write_fixes(tmp_path / "a.csv", times_s, noisy(true_states(times_s)))
    place = Orbit.from_state(LOW).to_classical()
    angles = ", ".join(
        f"{key}_deg = {math.degrees(value)}"
        for key, value in zip(("i", "raan", "argp", "mean_anomaly"), place[2:], strict=True)
    )
    goal = '[[goal]]\nspacecraft = "sat"\ntolerance_m = 2e4\n'
    goal += f'target = {{ kind = "constellation", a_km = 6992.7, e = {place.e}, {angles} }}\n'
    out = daily("day", fixes, vehicle=f"epoch = {utc(0)}\n{VEHICLE}", more=goal)
    assert [status.state for status in Day.load(out).findings.goals] == ["met"]
    with pytest.raises(InputError, match="a constellation's elements hold then"):
        daily("next", after=out, vehicle=f"epoch = {utc(60)}\n{VEHICLE}", more=goal)


@pytest.mark.slow
def test_a_days_folder_is_reported_and_exported(daily, tmp_path):
    flown = [(6 * HOUR_S, 5, (0, 0.05, 0))]
    fixes = write_fixes(tmp_path / "a.csv", TIMES_S, noisy(true_states(TIMES_S, flown)))
    out = daily("day", fixes, more=RISE, burns=[write_sheet(tmp_path / "b.csv", flown)])
    for command in "report", "export":
        with pytest.raises(SystemExit, match="0"):
            main([command, str(out)])
    page = (out / "report.html").read_text()
    for words in "Residuals", "Burns to fly", "Burns flown", "Goals", "2024-03-01T06:00:00Z":
        assert words in page
    before, *_, after = ccsds_ndm.Oem.from_file(str(tmp_path / "day-ccsds" / "sat.oem")).segments
    assert seconds(after.data.state_vector[0].epoch[:26]) == pytest.approx(6 * HOUR_S + 2.5, abs=3)
    assert before.data.state_vector[0].x == pytest.approx(LOW[0] / 1e3, abs=0.01)
    residuals_m = [float(row["t_m"]) for row in read_rows(out / "residuals.csv")[100:]]
    assert np.std(residuals_m) == pytest.approx(2, rel=0.25)


def test_a_sheet_is_read_as_a_spreadsheet_saves_it(tmp_path):
    path = tmp_path / "burns.csv"
    path.write_text(SHEET.upper().replace(",", ";") + "\nSat;2024-03-01 00:01:00;2,5;0;0,0125;0\n")
    (burn,) = read_sheet(path, ["sat"], EPOCH)
    assert (burn.start_ns, burn.duration_ns, burn.dv_rtn_m_s) == (60e9, 2.5e9, (0, 0.0125, 0))
    for text, cause in (
        (SHEET.removesuffix(",dv_n_m_s"), "no column dv_n_m_s"),
        (f"{SHEET}\nsat,noon,1,0,1,0", "line 2"),
        (f"{SHEET}\nsat,{utc(0)},-1,0,1,0", "line 2: a burn lasts"),
    ):
        path.write_text(text)
        with pytest.raises(InputError, match=cause):
            read_sheet(path, ["sat"], EPOCH)


@pytest.mark.slow
def test_burns_that_never_happened_raise_an_alarm_and_leave_the_goal_in_hand(daily, tmp_path):
    fixes = write_fixes(tmp_path / "a.csv", TIMES_S, noisy(true_states(TIMES_S)))
    missed = [(hours * HOUR_S, 20, (0, 0.2, 0)) for hours in (3, 6)]
    out = daily("day", fixes, more=RISE, burns=[write_sheet(tmp_path / "burns.csv", missed)])
    assert "thruster-dead" in [event.name for event in Day.load(out).findings.alarms]
    sheet = burns_in(out / "manoeuvres.csv")
    assert mean_a_m(sheet) - mean_a_m([]) == pytest.approx(2000, abs=50)


@pytest.mark.slow
def test_a_weak_thruster_is_commanded_for_longer(daily, tmp_path):
    told = [(hours * HOUR_S, 20, np.array([0, 0.2, 0])) for hours in (3, 6)]

    def weak(burns):
        return [(start_s, span_s, 0.85 * dv_m_s) for start_s, span_s, dv_m_s in burns]

    fixes = write_fixes(tmp_path / "a.csv", TIMES_S, noisy(true_states(TIMES_S, weak(told))))
    out = daily("day", fixes, more=RISE, burns=[write_sheet(tmp_path / "burns.csv", told)])
    flown = weak(told + burns_in(out / "manoeuvres.csv"))
    assert mean_a_m(flown) - mean_a_m([]) == pytest.approx(2000, abs=50)
    assert_predicts(out / "sat.oem", 1000, burns=flown)
