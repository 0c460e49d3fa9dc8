import pytest

from groundsim.daily.run import run_day
from groundsim.run import FlightProcess

VEHICLE = """
[[spacecraft]]
name = "sat"
object_id = 43210
mass_kg = 100
thruster = { thrust_n = 1, isp_s = 220 }
"""


@pytest.fixture(scope="package")
def process():
    with FlightProcess() as warm:
        yield warm


@pytest.fixture
def daily(process, tmp_path):
    """Runs a day into a folder of that name. `more` is added to the scenario, or replaces it."""

    def run(name, *fixes, more="", vehicle=VEHICLE, **keys):
        (scenario := tmp_path / f"{name}.toml").write_text(vehicle + more)
        keys = {"days": 0.25, "frame": "GCRF", "report": False} | keys
        run_day(str(scenario), fixes, tmp_path / name, process, **keys)
        return tmp_path / name

    return run
