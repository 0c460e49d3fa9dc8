"""A drag area that is left out is estimated, and 0 means no drag."""

import numpy as np
import pytest

from fsw.core import FlightCore
from fsw.dynamics.onboard import onboard_model
from interfaces.config.flight import FlightConfig
from interfaces.messages.cycles import Coast, Cycle
from interfaces.messages.telecommands import Telecommand
from tests.support.situations import craft, orbit

AIR = {"atmosphere": {"density_kg_m3": 3.7e-12, "altitude_km": 400, "scale_height_km": 58}}
DRAG_M2_KG = 0.09


def command(core, time_ns, **action):
    telecommand = Telecommand(id=str(time_ns), spacecraft=["one"], action=action)
    return core.step(Cycle(time_ns=time_ns, telecommands=[telecommand])).results[0]


@pytest.mark.parametrize(("keys", "learnt_m2_kg"), [({}, DRAG_M2_KG), ({"drag_area_m2": 0}, 0)])
def test_it_holds_through_a_new_mass_and_a_restart(keys, learnt_m2_kg):
    vehicle = {"name": "one", "mass_kg": 100} | keys
    config = FlightConfig(cycle_s=10, onboard=AIR, spacecraft=[vehicle])
    config = FlightConfig.model_validate_json(config.model_dump_json())
    core = FlightCore(config)
    command(core, 0, kind="configure", mass_kg=90)
    core = FlightCore.restore(config, core.snapshot())
    assert core.snapshot()["core"]["vehicles"]["one"]["mass_kg"] == 90

    truth = craft("one", orbit(6778, 0.001, 53), drag_m2_kg=DRAG_M2_KG)
    states = onboard_model(config.onboard, config.epoch).path(truth, np.arange(10.0, 6000, 10))
    sigmas = {"position_sigma_m": 0, "velocity_sigma_m_s": 0}
    core.coast(Coast(time_ns=10**10, spacecraft=["one"], states=states.tobytes(), **sigmas))
    assert core._navigator.craft(0).drag_m2_kg == pytest.approx(learnt_m2_kg, rel=0.02)
