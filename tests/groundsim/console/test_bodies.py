"""What the page and the gateway show of bodies, from a real flight."""

import json

import pytest

from groundsim.console.playback import Playback
from groundsim.console.views import Query, frame
from groundsim.gateway.telemetry import layouts
from tests.support.bodies import CUBESAT


@pytest.fixture(scope="module")
def flown(fly):
    """`cube` turns its z along the track and fires. The other two are a group, 10° apart."""
    (cube,) = CUBESAT["spacecraft"]
    others = [
        cube | {"name": name, "orbit": cube["orbit"] | {"mean_anomaly_deg": angle_deg}}
        for name, angle_deg in (("rear", 175), ("front", 185))
    ]
    group = {"kind": "phasing", "spacing_deg": 10}
    burn = {"kind": "burn", "dv_rtn_m_s": [0, 0.1, 0], "start_s": 600}
    keys = {
        "spacecraft": [cube, *others],
        "goal": [{"spacecraft": ["rear", "front"], "target": group, "tolerance_m": 1000}],
        "telecommand": [{"spacecraft": "cube", "at_s": 20, "action": burn}],
    }
    return fly(CUBESAT, keys | {"duration_s": 1200})


def shown(results, name):
    view = frame(Playback(results.folder), None, Query(view="spacecraft", at_s=900, item=name))
    return json.loads(json.dumps(view, allow_nan=False))["body"]


def test_a_body_shows_its_attitude_and_its_area(flown):
    view = shown(flown, "cube")
    facts = dict(view["pointing"]["facts"])
    assert (facts["Turned from nadir"], facts["Its z in RTN"]) == ("90.0°", "(0, 1, 0)")
    assert facts["Area"] == view["row"]["area"] == "0.195 m²"
    first, *_, last = view["pointing"]["charts"][0]["series"][0]["points"]
    assert (first[1], last[1]) == pytest.approx((0.037, 0.195), rel=0.01)


def test_a_member_of_a_group_shows_the_others_and_its_gap(flown):
    group, gap = shown(flown, "front")["boxes"]
    assert [x for x, _ in group["series"][1]["points"]] == pytest.approx([-10, 0], abs=0.01)
    assert gap["title"] == "From rear to front"
    assert gap["series"][0]["points"][-1][1] == pytest.approx(10, abs=0.01)


def test_the_gateways_telemetry_has_a_field_for_each_number():
    (telemetry,) = (layout for layout in layouts() if layout.name == "telemetry")
    paths = {field.name.removeprefix("telemetry_"): field.path for field in telemetry.fields}
    assert [paths[f"attitude_{axis}"] for axis in "wxyz"] == [("attitude", k) for k in range(4)]
    assert {"drag_area_m2", "off_pointing_share"} <= paths.keys()
