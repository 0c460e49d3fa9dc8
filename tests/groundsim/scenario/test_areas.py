import re
import shutil
from pathlib import Path

import pytest
import tomli_w

from groundsim.campaign.design import Design
from groundsim.campaign.store import Store, read_design
from groundsim.report import write_report
from groundsim.run import fly
from groundsim.scenario import load_scenario, parse_scenario
from groundsim.scenario.flight import flight_configs
from interfaces.files import InputError

DATA = Path(__file__).parents[2] / "data" / "results"
REAL = {"preset": "real", "gravity_degree": 2}
DRAG, SRP = "drag_area_m2", "srp_area_m2"


def tables(a_km, areas, target=None, environment=REAL, duration_s=86_400, e=0):
    craft = {"name": "sat", "mass_kg": 150, "orbit": {"a_km": a_km, "e": e}} | areas
    craft["thruster"] = {"thrust_n": 1, "isp_s": 220}
    goals = [{"spacecraft": "sat", "target": target}] if target else []
    world = {"duration_s": duration_s, "environment": environment}
    return world | {"spacecraft": [craft], "goal": goals}


@pytest.mark.parametrize(
    ("scenario", "missing"),
    [
        (tables(6628, {SRP: 1}), [DRAG]),
        (tables(6628, {DRAG: 1}), []),  # Sunlight is a thousandth of that drag.
        (tables(6628, {DRAG: 1}, {"kind": "change", "da_km": 500}), [SRP]),
        (tables(7078, {}), [DRAG, SRP]),
        (tables(7078, {DRAG: 0, SRP: 0}), []),
        (tables(7078, {}, duration_s=60), []),
        (tables(7078, {}, environment={"gravity_degree": 6}), []),
        (tables(7078, {}, environment=REAL | {"solar_pressure": False}), [DRAG]),
        (tables(42_164, {}), [SRP]),
        (tables(42_164, {SRP: 0}), []),
        (tables(24_400, {SRP: 1}, e=0.73), [DRAG]),
        (tables(12_000, {SRP: 1}), []),
        (tables(12_000, {SRP: 1}, {"kind": "elements", "a_km": 6800}), [DRAG]),
        (tables(12_000, {SRP: 1}, {"kind": "change", "de": 0.44}), [DRAG]),
    ],
)
def test_an_area_is_needed_where_its_force_matters(scenario, missing, tmp_path):
    (path := tmp_path / "s.toml").write_text(tomli_w.dumps(scenario))
    if not missing:
        (vehicle,) = flight_configs(load_scenario(path))[0].spacecraft
        assert vehicle.drag_area_m2 == scenario["spacecraft"][0].get(DRAG, 0)
        assert DRAG in vehicle.model_fields_set
        return
    for refuse in (lambda: load_scenario(path), lambda: fly(parse_scenario(scenario))):
        with pytest.raises(InputError) as refusal:
            refuse()
        assert re.findall(r"spacecraft\[0\]\.(\w+): .*'sat'", str(refusal.value)) == missing


def test_a_stored_run_with_no_areas_still_opens(tmp_path):
    with pytest.raises(InputError, match=DRAG):
        load_scenario(DATA / "no-areas" / "run" / "scenario.toml")
    page = write_report(DATA / "no-areas" / "run", tmp_path / "report.html")
    assert "sat re-entered after" in page.read_text(encoding="utf-8")


def test_a_stored_campaign_with_no_areas_opens_and_goes_on_with_zeros(tmp_path):
    folder = shutil.copytree(DATA / "no-areas" / "campaign", tmp_path / "campaign")
    zeros = {f"spacecraft.sat.{key}": 0 for key in (DRAG, SRP)}
    scenario = load_scenario(folder / "campaign.toml", zeros)
    assert read_design(folder).scenario == scenario
    assert Store(folder, Design(scenario, "s"), 2).missing() == [1]
