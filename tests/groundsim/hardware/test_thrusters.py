import math

import numpy as np
import pytest

from interfaces.messages.thrusters import Cancel, Isolate
from tests.support.scenarios import fault, pair
from tests.support.scripted import Scripted, fire

EXHAUST_M_S = 220 * 9.80665
THRUSTER = "spacecraft.deputy.thruster"
CLOSE, OPEN = Isolate(spacecraft="deputy"), Isolate(spacecraft="deputy", closed=False)


def rocket_m_s(impulse_n_s):
    return EXHAUST_M_S * math.log(150 / (150 - impulse_n_s / EXHAUST_M_S))


def spans(run):
    return [(burn.start_s, burn.duration_s) for burn in run.burns]


def states(run):
    return [getattr(status, "state", "valve") for status in run.statuses]


@pytest.mark.parametrize("duration_s", [5.0, 0.3])
def test_a_burn_is_the_same_at_any_cycle(duration_s):
    runs = [
        Scripted(pair({"cycle_s": cycle_s, "duration_s": 30}), {10: [fire(12.5, duration_s)]})
        for cycle_s in (0.1, 1, 10)
    ]
    for run in runs:
        assert spans(run) == [(12.5, duration_s)]
        assert run.burns[0].dv_t_m_s == pytest.approx(rocket_m_s(duration_s), rel=1e-9)
        assert run.inputs[-1].navigation == runs[0].inputs[-1].navigation


def test_under_the_minimum_impulse_is_reported_and_just_over_it_is_fired():
    run = Scripted(pair(), {0: [fire(20, 0.005), fire(40, 0.0101, order=2)]})
    assert states(run) == ["rejected", "accepted", "done"]
    assert "minimum impulse" in run.statuses[0].reason
    assert spans(run) == [(40, 0.0101)]


@pytest.mark.parametrize(
    ("order", "state", "reason"),
    [
        (fire(200, 5, (0.0, 1.001, 0.0)), "rejected", "above the rated"),
        (fire(200, 5, (0.0, 0.5, 0.0)), "rejected", "on-off"),
        (fire(200, 5, (0.0, 0.0, 0.0)), "rejected", "zero"),
        (fire(200, 5).model_copy(update={"force_rtn_n": (0, 1, math.nan)}), "rejected", "finite"),
        (fire(200, 300.001), "rejected", "longest burn"),
        (fire(105, 20), "rejected", "overlaps"),
        (fire(125, 5), "rejected", "from another burn"),
        (fire(60, 25), "rejected", "from another burn"),
        (fire(49, 5), "expired", "too late"),
        (fire(49, 5, expires_ns=10**12), "expired", "too late"),
        (fire(200, 5, expires_ns=10**9), "expired", "too late"),
        (fire(200, 5, spacecraft="chief"), "rejected", "no thruster"),
    ],
)
def test_a_bad_order_is_answered_and_never_fired(order, state, reason):
    run = Scripted(pair({f"{THRUSTER}.min_gap_s": 20}), {0: [fire(100, 10, order=7)], 50: [order]})
    answer = next(status for status in run.statuses if status.id == 1)
    assert (answer.state, answer.duration_ns) == (state, 0)
    assert reason in answer.reason
    assert spans(run) == [(100, 10)]


def test_orders_right_at_the_limits_are_fired():
    rounded_up = (0.6, 0.8 + 1e-12, 0.0)
    script = {0: [fire(0, 300, rounded_up), fire(320, 0.01, order=2)]}
    assert spans(Scripted(pair({f"{THRUSTER}.min_gap_s": 20}), script)) == [(0, 300), (320, 0.01)]


def test_a_repeat_is_answered_with_the_state_and_fires_nothing():
    order = fire(25, 10)
    run = Scripted(pair(), {0: [order], 30: [order], 100: [order]})
    assert states(run) == ["accepted", "accepted", "done", "done"]
    assert spans(run) == [(25, 10)]


def test_cancel_before_during_and_ahead_of_the_order():
    cancels = [Cancel(spacecraft="deputy", id=order) for order in (1, 2, 3)]
    script = {0: [fire(15, 100), fire(200, 5, order=2)], 40: cancels, 50: [fire(300, 5, order=3)]}
    run = Scripted(pair(), script)
    assert states(run)[2:] == ["cancelled"] * 4
    assert [status.duration_ns for status in run.statuses[2:]] == [25 * 10**9, 0, 0, 0]
    assert spans(run) == [(15, 25)]


def test_three_axis_thrusters_pay_the_1_norm():
    run = Scripted(pair({f"{THRUSTER}.layout": "three-axis"}), {0: [fire(0, 10, (0.5, -1.0, 1.0))]})
    (burn,) = run.burns
    assert burn.propellant_kg == pytest.approx(25 / EXHAUST_M_S)
    assert burn.dv_m_s == pytest.approx(burn.dv_r_m_s - burn.dv_t_m_s + burn.dv_n_m_s)


def test_thrust_stops_when_the_tank_is_empty():
    scenario = pair({"spacecraft.deputy.propellant_kg": 0.01})
    run = Scripted(scenario, {0: [fire(0, 100), fire(200, 10, order=2)]})
    assert spans(run) == [(0, pytest.approx(0.01 * EXHAUST_M_S))]
    assert run.history.states(1, [600 * 10**9])[0, 6] == pytest.approx(149.99, abs=1e-11)


def test_errors_have_their_stated_sizes():
    errors = {"thrust_scale": 1.02, "thrust_sigma": 0.01, "pointing_sigma_deg": 0.5}
    script = {10 * k: [fire(10 * k, 0.1, order=k)] for k in range(800)}
    run = Scripted(pair({"spacecraft.deputy.errors": errors, "duration_s": 8000}), script)
    shares = np.array([burn[3:6] for burn in run.burns]) / rocket_m_s(0.1)
    assert shares.mean(axis=0) == pytest.approx([0, 1.02, 0], abs=1.5e-3)
    assert shares.std(axis=0) == pytest.approx([0.0089, 0.0102, 0.0089], rel=0.1)


def test_a_thrust_fault_splits_the_burn_and_the_status_does_not_tell():
    faults = [
        fault("thrust-scale", 20, duration_s=5, value=0.8),
        fault("thrust-scale", 32, value=0),
    ]
    run = Scripted(pair({"fault": faults}), {0: [fire(10, 30)]})
    assert spans(run) == [(10, 10), (20, 5), (25, 7)]
    assert run.summary.spacecraft["deputy"].dv_m_s == pytest.approx(rocket_m_s(10 + 4 + 7))
    assert (run.statuses[-1].state, run.statuses[-1].duration_ns) == ("done", 30 * 10**9)


def test_a_valve_sticks_from_the_next_burn_until_it_is_isolated():
    script = {
        0: [fire(10, 30), fire(100, 2, order=2)],
        130: [CLOSE, fire(140, 1, order=3)],
        200: [OPEN, fire(210, 1, order=4)],
    }
    run = Scripted(pair({"fault": [fault("thruster-stuck-on", 20)]}), script)
    assert spans(run) == [(10, 30), (100, 30), (210, 1)]
    assert states(run)[2:] == ["done", "done", "valve", "rejected", "valve", "accepted", "done"]
    assert run.statuses[3].duration_ns == 2 * 10**9


def test_a_stuck_valve_ignores_cancel_and_runs_to_the_end():
    script = {0: [fire(10, 30)], 20: [Cancel(spacecraft="deputy", id=1)]}
    assert spans(Scripted(pair({"fault": [fault("thruster-stuck-on", 0)]}), script)) == [(10, 590)]


def test_isolation_stops_a_burn_and_drops_those_to_come():
    run = Scripted(pair(), {0: [fire(10, 30), fire(100, 2, order=2)], 20: [CLOSE], 50: [OPEN]})
    assert spans(run) == [(10, 10)]
    assert states(run)[2:] == ["cancelled", "cancelled", "valve", "valve"]


def erring(script, **errors):
    return Scripted(pair({"spacecraft.deputy.errors": errors}), script)


def test_a_misalignment_turns_every_burn_alike():
    script = {0: [fire(0, 1), fire(20, 1, order=2)]}
    first, second = (np.array(burn[3:6]) for burn in erring(script, misalignment_deg=3).burns)
    assert math.degrees(math.acos(first[1] / np.linalg.norm(first))) == pytest.approx(3)
    assert second == pytest.approx(first, rel=1e-5)
    burn = erring(script, misalignment_deg=[30, 0, 0]).burns[0]
    assert burn[3:6] == pytest.approx(rocket_m_s(1) * np.array([0, math.sqrt(0.75), 0.5]))


def test_a_late_burn_keeps_its_length_and_a_slow_ignition_shortens_it():
    script = {0: [fire(10, 5), fire(40, 0.2, order=2)]}
    assert spans(erring(script, delay_s=12)) == [(22, 5), (52, 0.2)]
    run = erring(script, ignition_loss_s=0.25)
    assert spans(run) == [(10.25, 4.75)]
    assert states(run) == ["accepted", "accepted", "done", "done"]


def test_misfires_come_at_their_rate():
    script = {0: [fire(k, 0.1, order=k) for k in range(200)]}
    assert len(erring(script, misfire_probability=0.25).burns) == pytest.approx(150, abs=15)


def test_a_blown_down_tank_follows_boyles_law():
    changes = {
        "spacecraft.deputy.propellant_kg": 0.05,
        "spacecraft.deputy.errors.blow_down_ratio": 4,
    }
    burns = Scripted(pair(changes), {0: [fire(0, 300)]}).history.burns[1]
    assert [burns[k].force_rtn_n[1] for k in (0, 50, 99)] == pytest.approx([1, 0.4, 0.25], rel=0.01)
    # The flow is that of a full tank over 1 + 3x, so emptying it takes 2.5 times as long.
    assert burns[-1].end_ns / 1e9 == pytest.approx(2.5 * 0.05 * EXHAUST_M_S, rel=0.01)


def test_the_true_mass_and_isp_set_what_a_burn_gives_and_costs():
    run = erring({0: [fire(0, 100)]}, mass_scale=1.1, isp_scale=0.9)
    left_kg = 165 - 100 / (0.9 * EXHAUST_M_S)
    assert run.history.states(1, [200 * 10**9])[0, 6] == pytest.approx(left_kg)
    assert run.burns[0].dv_t_m_s == pytest.approx(0.9 * EXHAUST_M_S * math.log(165 / left_kg))


def test_a_silent_thruster_fires_and_tells_nothing():
    silence = fault("thruster-silent", 0, duration_s=100)
    run = Scripted(pair({"fault": [silence]}), {0: [fire(10, 5)], 200: [fire(210, 5, order=2)]})
    assert spans(run) == [(10, 5), (210, 5)]
    assert {status.id for status in run.statuses} == {2}
