import numpy as np
import pytest

from fsw.core import FlightCore
from interfaces.config.environment import Environment
from interfaces.config.flight import FlightConfig
from interfaces.messages.cycles import Coast
from tests.support.fixes import EPOCH, true_states

SIZE_M_S = 0.012


@pytest.mark.parametrize("middle_s", [9000, 9020, 9040])
def test_the_sigma_covers_a_burn_that_swells_and_fades(middle_s):
    """A precise orbit shows a short burn so, since it is smoothed."""
    starts_s = np.arange(-180, 180, 10)
    shares = np.exp(-(((starts_s + 5) / 55) ** 2) / 2)
    pieces = [
        (middle_s + start_s, 10, (0, SIZE_M_S * share, 0))
        for start_s, share in zip(starts_s, shares / shares.sum(), strict=True)
    ]
    world = Environment(preset="real", atmosphere=False)
    states = true_states(np.arange(0, 13_000, 60), pieces, forces=world)
    vehicle = {"name": "sat", "mass_kg": 100, "drag_area_m2": 0}
    core = FlightCore(FlightConfig(epoch=EPOCH, cycle_s=60, telemetry_s=1e5, spacecraft=[vehicle]))
    sigmas = {"position_sigma_m": 5e-4, "velocity_sigma_m_s": 3e-5}
    reply = core.coast(Coast(time_ns=0, spacecraft=["sat"], states=states.tobytes(), **sigmas))
    (found,) = (event.figures for event in reply.events if event.name == "manoeuvre-detected")
    assert abs(found.dv_m_s - SIZE_M_S) < 3 * found.sigma_m_s < SIZE_M_S
