"""`fsw plan` takes its orbits from files and TLEs, as a scenario does."""

import subprocess
import sys

import pytest

from fsw import api
from fsw.planning.pricing.request import parse_request
from interfaces.files import InputError
from tests.support.orbit_files import two_body
from tests.support.samples import OPM, OPM_STATE, TLE

REQUEST = """
[[spacecraft]]
name = "sat"
mass_kg = 100
thruster = {{ thrust_n = 10, isp_s = 220 }}
orbit = {}

[[goal]]
spacecraft = "sat"
target = {{ kind = "change", da_km = 1 }}
"""


@pytest.mark.parametrize(
    "orbit", ['{ file = "sets.tle", object = "lark" }', f"{{ tle = {[*TLE]} }}"]
)
def test_a_goal_is_priced_from_an_element_set(tmp_path, orbit):
    (tmp_path / "sets.tle").write_text("\n".join(["LARK", *TLE]))
    (tmp_path / "s.toml").write_text(REQUEST.format(orbit))
    (quote,) = api.plan(tmp_path / "s.toml", laws=[])
    assert quote.dv_m_s == pytest.approx(14.9 * 6.2832 / 86400 * 1000 / 2, rel=0.01)  # n Δa / 2


def test_a_single_state_is_coasted_to_the_epoch(tmp_path):
    (tmp_path / "a.opm").write_text(OPM)
    craft = {"name": "sat", "mass_kg": 1, "thruster": {"thrust_n": 1, "isp_s": 220}}
    data = {
        "epoch": "2024-03-05T06:17:08.250Z",
        "spacecraft": [craft | {"orbit": {"file": "a.opm"}}],
        "goal": [{"spacecraft": "sat", "target": {"kind": "change", "da_km": 1}}],
    }
    orbit = parse_request(data, "here", tmp_path).spacecraft[0].orbit
    assert orbit.position_m == pytest.approx(two_body(OPM_STATE, 600)[:3], abs=0.01)
    with pytest.raises(InputError, match=r"here: spacecraft\[0\].orbit: .*no such file"):
        parse_request(data, "here", tmp_path / "elsewhere")


def test_the_flight_side_starts_without_the_readers():
    code = "import sys, fsw.cli, fsw.api, fsw.core; sys.exit('sgp4' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
