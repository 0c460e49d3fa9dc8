import zlib
from types import SimpleNamespace

import numpy as np
import pytest

from groundsim.run.loops import lock_step
from groundsim.run.simulation import Simulation
from interfaces.messages.cycles import Coast, Reply
from interfaces.messages.thrusters import Isolate
from tests.support.scenarios import NOISE, fault, pair
from tests.support.scripted import fire


class JumpyFlight:
    """Promises to stay quiet, then fires when a checksum of all its inputs so far says so."""

    def __init__(self, cycle_ns):
        self.cycle_ns, self.checksum, self.exchanges, self.times_ns = cycle_ns, 0, 0, []

    @property
    def peers(self):
        return [self]

    def restart(self, faults):
        assert not faults

    def send(self, inputs):
        self.exchanges += 1

    def replies_to(self, inputs):
        if isinstance(inputs, Coast):
            cycles = inputs.state_array()
        else:
            cycles = [np.array([s.position_m + s.velocity_m_s for s in inputs.navigation])]
        self.checksum = zlib.crc32(repr(inputs.thrusters or "").encode()[2:], self.checksum)
        for k, states in enumerate(cycles):
            self.checksum = zlib.crc32(states.tobytes(), self.checksum)
            self.times_ns.append(inputs.time_ns + k * self.cycle_ns)
            if commands := self._commands(self.times_ns[-1] / 1e9):
                break
        return [Reply(sequence=inputs.sequence, time_ns=self.times_ns[-1], commands=commands)]

    def _commands(self, now_s):
        if now_s in (15_000, 15_100):
            return [Isolate(spacecraft="deputy", closed=now_s == 15_000)]
        if self.checksum % 60:
            return []
        lead_s, duration_s = self.checksum % 7 * 5, 0.1 + self.checksum % 1000 / 40
        return [fire(now_s + lead_s, duration_s, (0.0, 0.0, 1.0), len(self.times_ns))]


def flown(scenario, most_cycles, pace=None):
    simulation, flight = Simulation(scenario), JumpyFlight(scenario.cycle_ns)
    lock_step(simulation, flight, lambda reply: None, most_cycles, pace)
    return simulation.history().burns[1], flight


FAULTS = [
    fault("nav-outage", 1005, duration_s=700),
    fault("nav-freeze", 1500, duration_s=900),
    fault("nav-outlier", 2100, value=300),
    fault("nav-outlier", 3000, duration_s=50, value=300),
    fault("link-loss", 5000, duration_s=1500),
    fault("thrust-scale", 8000, duration_s=3000, value=0.8),
    fault("thruster-stuck-on", 13_000),
    {"kind": "nav-outage", "at_s": 17_000, "duration_s": 100},
]


ROUGH = {
    "navigation": {
        "preset": "gnss",
        "jump_m": 2,
        "velocity_correlation_s": 50,
        "velocity_bias_m_s": [0.1, 0, 0.01],
        "time_tag_error_s": 0.017,
        "on_s": 5700,
        "frame": "itrf",
    },
    "environment": {"preset": "real"},
    "spacecraft.deputy.drag_area_m2": 2,
    "spacecraft.deputy.errors": {
        "misalignment_deg": 3,
        "blow_down_ratio": 4,
        "ignition_loss_s": 0.2,
        "delay_s": 13,
        "mass_scale": 1.05,
    },
    "fault": [
        fault("wheel-unloading", 100, every_s=700, value=0.001),
        fault("density-scale", 2000, duration_s=5000, value=4),
        fault("thruster-silent", 4003, duration_s=3000),
        fault("unannounced-burn", 9000, dv_rtn_m_s=[0, 0.02, 0]) | {"spacecraft": "chief"},
    ],
}


@pytest.mark.parametrize("changes", [{}, {"fault": FAULTS}, ROUGH], ids=["calm", "faults", "rough"])
def test_batches_give_the_same_inputs_and_burns_bit_for_bit(changes):
    errors = {"thrust_sigma": 0.01, "pointing_sigma_deg": 0.5}
    scenario = pair(
        {"duration_s": 20_000, "navigation": NOISE}
        | {"environment.gravity_degree": 6, "spacecraft.deputy.errors": errors}
        | changes
    )
    (burns, single), (batched_burns, batched) = flown(scenario, 1), flown(scenario, 500)
    assert len(burns) > 15
    assert batched_burns == burns
    assert (batched.checksum, batched.times_ns) == (single.checksum, single.times_ns)
    assert batched.exchanges < single.exchanges / 6


def test_a_pace_holds_the_same_flight_back_and_a_stall_only_delays_it(monkeypatch):
    scenario, wall_s, sent = pair({"duration_s": 6000, "navigation": NOISE}), [0.0], []
    burns, free = flown(scenario, 500)

    def sleep(seconds):
        wall_s[0] += seconds

    def send(flight, inputs):
        sent.append((wall_s[0], inputs.time_ns / 1e9))
        sleep(60 if len(sent) == 20 else 0.001)

    clock = SimpleNamespace(monotonic=lambda: wall_s[0], sleep=sleep)
    monkeypatch.setattr("groundsim.run.loops.time", clock)
    monkeypatch.setattr(JumpyFlight, "send", send)
    paced_burns, paced = flown(scenario, 500, pace=400)
    assert burns
    assert (paced_burns, paced.checksum) == (burns, free.checksum)
    wall_steps_s, mission_steps_s = np.diff(sent, axis=0).T
    assert max(mission_steps_s / wall_steps_s) == pytest.approx(400)
    assert max(mission_steps_s) <= 40  # The page moves ten times a second.
    assert wall_s[0] == pytest.approx(6000 / 400 + 60, abs=0.2)


def test_cycles_are_evenly_spaced_200_days_after_the_epoch():
    simulation = Simulation(pair({"cycle_s": 0.1, "duration_s": 201 * 86400}))
    simulation._sensors._first_cycle = 200 * 864_000  # Spares drawing the noise of 200 days.
    simulation.next_ns = 200 * 86400 * 10**9
    times_ns = []
    for _ in range(20):
        times_ns.append(simulation.inputs().time_ns)
        simulation.settle(times_ns[-1])
    assert set(np.diff(times_ns)) == {10**8}
