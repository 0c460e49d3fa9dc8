"""A sigma that is left out is unknown: the filter neither believes the states nor rejects them."""

import numpy as np
import pytest

from fsw.core import FlightCore
from fsw.dynamics.onboard import onboard_model
from interfaces.config.flight import FlightConfig
from interfaces.messages.cycles import Coast, Cycle
from tests.support.situations import craft, orbit

VEHICLE = {"name": "one", "mass_kg": 100}
CONFIG = FlightConfig(
    cycle_s=10, telemetry_s=10, onboard={"gravity_degree": 2}, spacecraft=[VEHICLE]
)


def filtered(sigma_m, count=600, **keys):
    """The coast, its reply, and the truth."""
    world = onboard_model(CONFIG.onboard, CONFIG.epoch)
    truth = world.path(craft("one", orbit(6900, 0.001, 97)), 10.0 * np.arange(count))
    noise = np.random.default_rng(1).normal(size=truth.shape) * np.repeat([1, 0.01], 3) * sigma_m
    coast = Coast(time_ns=0, spacecraft=["one"], states=(truth + noise).tobytes(), **keys)
    return coast, FlightCore(CONFIG).coast(coast), truth


@pytest.mark.parametrize("sigma_m", [0.3, 3, 100])
@pytest.mark.parametrize("given", ["neither", "position", "velocity", "no velocity"])
def test_the_noise_is_filtered_and_the_covariance_tells_the_truth(sigma_m, given):
    keys = {
        "position": {"position_sigma_m": sigma_m},
        "velocity": {"velocity_sigma_m_s": 0.01 * sigma_m},
        "no velocity": {"position_only": True},
    }
    _, reply, truth = filtered(sigma_m, **keys.get(given, {}))
    assert not [event for event in reply.events if event.severity != "info"]
    rows = reply.telemetry[-300:]
    errors_m = np.linalg.norm([row.position_m for row in rows] - truth[-300:, :3], axis=1)
    sigmas_m = np.linalg.norm([row.position_sigma_rtn_m for row in rows], axis=1)
    assert errors_m.mean() < sigma_m  # A state is 1.6σ off, on average.
    assert (errors_m < 3 * sigmas_m).all()
    assert sigmas_m[-1] < max(sigma_m, 2)


def test_one_state_is_believed_only_if_it_says_that_it_is_exact():
    _, exact, _ = filtered(0, 1, position_sigma_m=0, velocity_sigma_m_s=0)
    assert max(exact.telemetry[0].position_sigma_rtn_m) < 0.01
    coast, unknown, _ = filtered(0, 1)
    assert min(unknown.telemetry[0].position_sigma_rtn_m) > 10
    cycle = Cycle(time_ns=0, navigation=coast.first_states())
    assert FlightCore(CONFIG).step(cycle).telemetry == unknown.telemetry


def stepped(keys_at, count=40):
    """The replies to exact states, some of which have these keys, and the truth."""
    core, (_, _, truth) = FlightCore(CONFIG), filtered(0, count)
    replies = []
    for k, state in enumerate(truth.tolist()):
        fix = {"spacecraft": "one", "time_ns": k * 10**10}
        fix |= {"position_m": state[:3], "velocity_m_s": state[3:]} | keys_at.get(k, {})
        replies.append(core.step(Cycle(time_ns=k * 10**10, navigation=[fix])))
    return replies, truth


@pytest.mark.parametrize("cycle", range(1, 8))
@pytest.mark.parametrize("key", ["position_sigma_m", "velocity_sigma_m_s"])
@pytest.mark.parametrize("sigma", [720, 1e10])
def test_one_state_with_a_wide_sigma_does_not_lose_the_estimate(cycle, key, sigma):
    replies, truth = stepped({cycle: {key: sigma}})
    names = {event.name for reply in replies for event in reply.events if event.severity != "info"}
    assert names <= {"nav-out-of-order"}
    assert np.linalg.norm(replies[-1].telemetry[0].position_m - truth[-1, :3]) < 1


def test_a_receiver_with_no_solution_is_ignored_and_then_stale():
    no_fix = {"position_m": [0, 0, 0], "position_sigma_m": 4.29e6}
    replies, _ = stepped(dict.fromkeys(range(20, 40), no_fix))
    first, *others = (event for reply in replies for event in reply.events)
    assert "4,290 km, so it is no fix" in first.text
    assert {event.name for event in others} - {first.name} == {"nav-stale"}


def test_an_estimate_that_escapes_the_earth_is_lost():
    core, (_, _, truth) = FlightCore(CONFIG), filtered(0, 12)
    names = []
    for k, state in enumerate(truth):
        # Each velocity is within its σ of the last, so none is gated.
        fix = {"spacecraft": "one", "time_ns": k * 10**10, "position_m": state[:3].tolist()}
        fix |= {"velocity_m_s": (state[3:] * (1.39 + 0.02 * k)).tolist()}
        fix |= {"position_sigma_m": 1e5, "velocity_sigma_m_s": 1e3}
        names += [e.name for e in core.step(Cycle(time_ns=k * 10**10, navigation=[fix])).events]
    assert "nav-lost" in names


def test_a_velocity_that_is_said_to_be_unknown_is_not_used():
    unknown = {"velocity_m_s": [0, 0, 0], "velocity_sigma_m_s": 1e9}
    replies, truth = stepped(dict.fromkeys(range(40), unknown))
    assert not [event for reply in replies for event in reply.events if event.severity != "info"]
    assert np.linalg.norm(replies[-1].telemetry[0].velocity_m_s - truth[-1, 3:]) < 0.01
