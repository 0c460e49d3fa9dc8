"""The packets against their dictionary, which another parser reads."""

import binascii
import io
import json
import math
import random
from typing import get_args
from xml.etree import ElementTree

import numpy as np
import pytest
from lxml import etree
from space_packet_parser import validate_xtce
from space_packet_parser.exceptions import UnrecognizedPacketTypeError

from groundsim.gateway import telemetry
from groundsim.gateway.framing import Deframer
from groundsim.gateway.xtce import dictionary
from interfaces.config.flight import Parameters
from interfaces.config.vehicle import Vehicle
from interfaces.files import InputError
from interfaces.messages import telecommands as orders
from interfaces.messages.session import Welcome
from interfaces.messages.targets import Target
from interfaces.messages.telemetry import (
    ConjunctionStatus,
    Event,
    Figures,
    GoalStatus,
    PlannedBurn,
    PlanReport,
    Telemetry,
)
from tests.support.fake_fsw import MEAN
from tests.support.packets import commanding, decode, encode, parser, printed

WELCOME = Welcome(
    epoch="2026-01-01T00:00:00+00:00", cycle_ns=1, spacecraft=["sat", 'a, "b"'], controls=["sat"]
)
BURN = PlannedBurn(check_ns=1, start_ns=2, nominal_ns=3, end_ns=2**62, dv_rtn_m_s=(0.1, -0.2, 0.3))
HOUSEKEEPING = Telemetry(
    **{"time_ns": 5, "spacecraft": "sat", "mode": None, "mean": MEAN, "a_sigma_m": 1.0},
    **{"position_m": (1.0, 2.0, 3.0), "position_sigma_rtn_m": (4.0, 5.0, 6.0), "mass_kg": 150.0},
    **{"navigation_age_ns": 0, "drag_scale": 1.0, "thrust_scale": 1.0, "dv_m_s": 0.0},
    conjunctions=[
        ConjunctionStatus(other="x", closest_ns=9, miss_m=None, probability=2e-4, is_dangerous=True)
    ],
)


def on_the_wire(message):
    return [
        (0x0800 | apid).to_bytes(2) + b"\xc0\0" + (len(data) - 1).to_bytes(2) + data
        for apid, data in telemetry.packets(message, 1234)
    ]


def decoded(message, *spacecraft):
    return [decode(packet, *spacecraft) for packet in on_the_wire(message)]


def found_in(*pieces):
    deframer = Deframer()
    found = [item for piece in pieces for item in deframer.feed(piece)] + list(deframer.flush())
    return [item if isinstance(item, str) else item.command.name for item in found]


def read(command, /, **values):
    (packet,) = Deframer().feed(encode(command, **values))
    return packet.telecommand("made", WELCOME)


def with_crc(packet):
    longer = packet[:4] + (len(packet) - 5).to_bytes(2) + packet[6:]
    return longer + binascii.crc_hqx(longer, 0xFFFF).to_bytes(2)


@pytest.mark.parametrize("spacecraft", [(), ("sat", "Δ <1>")])
def test_the_dictionary_is_valid_by_the_standard_schema(spacecraft):
    tree = etree.parse(io.BytesIO(printed(*spacecraft).encode()))
    assert validate_xtce(tree, print_results=False, allow_schema_download=False).valid


def test_the_dictionary_has_units_and_alarms():
    expected = {"telemetry_mean_a_m": "m", "plan_burns_dv_rtn_m_s_n": "m/s", "plan_end_ns": "ns"}
    expected |= {"telemetry_mean_e": None, "telemetry_mass_kg": "kg", "health_cycle_max_s": "s"}
    assert {name: parser().parameters[name].parameter_type.unit for name in expected} == expected
    root = ElementTree.fromstring(printed())
    alarming = {kind.get("name") for kind in root.iterfind(".//{*}DefaultAlarm/..")}
    assert len(alarming) == 8
    limit = root.find(".//*[@name='telemetry_conjunctions_probability_type']//{*}CriticalRange")
    assert float(limit.get("maxInclusive")) == 1e-4


def test_every_action_and_target_is_a_command_that_yamcs_has_room_for():
    def kinds(union):
        return {model.model_fields["kind"].default for model in get_args(get_args(union)[0])}

    names = (kinds(orders.Action) - {"goal"}) | {f"goal_{kind}" for kind in kinds(Target)}
    assert commanding()[1].keys() == {name.replace("-", "_") for name in names}
    for name, meta in commanding()[1].items():
        required = {}
        for argument in meta.iterfind(".//{*}Argument"):
            if argument.get("initialValue") is None:
                kind = commanding()[0][argument.get("argumentTypeRef")]
                required[argument.get("name")] = "x" if "String" in kind.tag else 1
        required |= {"on": True} if "on" in required else {}
        packet = with_crc(encode(name, **required))
        assert (found_in(packet), len(packet) <= 4096) == ([name], True)


def test_housekeeping_keeps_its_values_and_marks_nil():
    values, conjunction = decoded(HOUSEKEEPING)
    assert [values[f"telemetry_position_m_{axis}"] for axis in "xyz"] == [1, 2, 3]
    assert (values["utc_ms"], values["telemetry_mean_a_m"]) == (1234, 7.1e6)
    nil = [values[f"telemetry_{key}"] for key in ("mode", "goal", "next_burn_start_ns")]
    assert nil == ["none", "", -1]
    assert math.isnan(values["telemetry_error_m"])
    keys = "spacecraft", "time_ns", "other", "probability", "is_dangerous"
    assert [conjunction[f"telemetry_conjunctions_{key}"] for key in keys] == [
        "sat",
        5,
        "x",
        2e-4,
        1,
    ]


def test_a_named_spacecraft_has_parameters_of_its_own():
    assert decoded(HOUSEKEEPING, "sat", "Δ <1>")[0]["sat__telemetry_mass_kg"] == 150
    assert decoded(HOUSEKEEPING, "Δ <1>")[0]["telemetry_mass_kg"] == 150
    with pytest.raises(InputError, match="would both be a_b__"):
        dictionary(["a b", "a.b"])


def test_each_burn_of_a_plan_is_a_packet():
    about = {"time_ns": 7, "spacecraft": "sat", "goal": "g", "law": "ipm", "number": 4}
    plan, *burns = decoded(PlanReport(**about, burns=[BURN] * 300, arrival_ns=8, dv_m_s=1.0))
    assert (plan["plan_burns_count"], plan["plan_needs_approval"]) == (300, False)
    assert [burn["plan_burns_index"] for burn in burns] == list(range(300))
    keys = "number", "end_ns", "dv_rtn_m_s_t"
    assert [burns[-1][f"plan_burns_{key}"] for key in keys] == [4, 2**62, -0.2]


def test_the_longest_texts_come_whole():
    name, text = "🛰" * 64, "<b>&\n" + "🛰" * 1995
    event = Event(
        time_ns=0, spacecraft=name, severity="error", name="x", text=text, figures=Figures(plan=3)
    )
    (values,) = decoded(event)
    keys = "spacecraft", "text", "severity", "figures_plan"
    assert [values[f"event_{key}"] for key in keys] == [name, text, "error", 3]
    assert decoded(event.model_copy(update={"text": "a\0b"}))[0]["event_text"] == "a␀b"


def test_a_goal_tells_its_target():
    target = {"kind": "geo-slot", "longitude_deg": 19.2, "half_width_deg": 0.1}
    (values,) = decoded(GoalStatus(time_ns=0, spacecraft="s", goal="g", state="met", target=target))
    assert (values["goal_state"], values["goal_target_kind"]) == ("met", "geo-slot")
    assert target.items() <= json.loads(values["goal_target"]).items()


def test_what_no_packet_can_hold_is_continued():
    windows = [[start * 1e3, start * 1e3 + 1] for start in range(5000)]
    vehicle = Vehicle(name="sat", mass_kg=1.0, limits={"no_burn_s": windows})
    known = orders.Configuration(parameters=Parameters(), spacecraft=[vehicle], monitors_off={})
    _, _, first, *more = decoded(
        orders.Result(id="a", time_ns=0, accepted=True, configuration=known)
    )
    text = first[more[0]["continuation_parameter"]]
    assert json.loads(text + "".join(part["continuation_text"] for part in more)) == windows
    assert [part["continuation_remaining"] for part in more[-2:]] == [1, 0]
    assert first["result_configuration_spacecraft_thruster_throttle"] == "none"


def test_the_answers_to_questions_are_packets():
    steps = np.arange(54.0).tobytes()
    ephemeris = orders.Prediction(
        spacecraft="sat", start_ns=5, step_ns=2, steps=steps, burns=[BURN]
    )
    waiting = orders.Telecommand(id="later", action=orders.Safe(), at_ns=9)
    _, listed, _, burn, _, step = decoded(
        orders.Result(id="a", time_ns=0, accepted=True, ephemeris=ephemeris, timeline=[waiting])
    )
    keys = "id", "action_kind", "at_ns"
    assert [listed[f"result_timeline_{key}"] for key in keys] == ["later", "safe", 9]
    assert burn["result_ephemeris_burns_id"] == "a"
    keys = "time_ns", "position_m_x", "velocity_m_s_z", "covariance_20"
    assert [step[f"ephemeris_step_{key}"] for key in keys] == [7, 27, 32, 53]


def test_a_packet_of_another_layout_is_not_misread():
    packet = bytearray(on_the_wire(HOUSEKEEPING)[0])
    packet[17] ^= 1
    with pytest.raises(UnrecognizedPacketTypeError):
        decode(bytes(packet))


@pytest.mark.parametrize(
    ("command", "values", "action"),
    [
        ("goal_change", {"de": 0}, {"kind": "goal", "target": {"kind": "change", "de": 0.0}}),
        (
            "goal_formation",
            {"chief": "🛰" * 64, "shape": "gco", "radius_m": 9, "phase_origin": "x-axis"}
            | {"keep": True, "tolerances_m_0": 1, "tolerances_m_1": 2, "tolerances_m_2": 3},
            {"kind": "goal", "keep": True, "tolerances_m": [1.0, 2.0, 3.0]}
            | {
                "target": {"kind": "formation", "chief": "🛰" * 64, "shape": "gco"}
                | {"radius_m": 9.0, "phase_origin": "x-axis"}
            },
        ),
        (
            "burn",
            {"dv_rtn_m_s_r": 0, "dv_rtn_m_s_t": -1, "dv_rtn_m_s_n": 2, "start_ns": 2**60 + 1},
            {"kind": "burn", "dv_rtn_m_s": [0.0, -1.0, 2.0], "start_ns": 2**60 + 1},
        ),
        ("veto", {}, {"kind": "veto"}),
        ("veto", {"plan": 0}, {"kind": "veto", "plan": 0}),
        (
            "monitor",
            {"name": "none", "on": False},
            {"kind": "monitor", "name": "none", "on": False},
        ),
        (
            "configure",
            {"limits": '{"keep_out_m": 200, "dv_budget_m_s": null}', "propellant_kg": 0},
            {"kind": "configure", "propellant_kg": 0.0}
            | {"limits": {"keep_out_m": 200, "dv_budget_m_s": None}},
        ),
    ],
)
def test_a_packet_becomes_its_telecommand(command, values, action):
    expected = orders.Telecommand(id="made", spacecraft=["sat"], action=action)
    assert read(command, spacecraft="sat", **values) == expected


@pytest.mark.parametrize(
    ("text", "names"),
    [("", ()), ("x, y", ("x", "y")), ('a, "b"', ('a, "b"',)), ('sat,"c,d"', ("sat", "c,d"))],
)
def test_a_group_is_a_list_of_names(text, names):
    telecommand = read("safe", spacecraft=text, id="mine", at_ns=0, after="goal")
    assert telecommand.spacecraft == names
    assert (telecommand.id, telecommand.at_ns, telecommand.after) == ("mine", 0, "goal")


@pytest.mark.parametrize(
    ("command", "values", "cause"),
    [
        ("goal_change", {}, "at least one"),
        ("goal_change", {"da_km": 1, "de": math.nan}, "de"),
        ("goal_change", {"da_km": 1, "tolerances_m_1": 1}, "tolerances_m"),
        ("goal_formation", {"chief": "c", "shape": 9}, "shape has the code 9"),
        ("safe", {"id": "x" * 65}, "64"),
        ("safe", {"id": b"\xff"}, "id is not UTF-8"),
        ("safe", {"id": b"a\0b"}, "and then zeros"),
        ("safe", {"spacecraft": "sat," * 512}, "under 2048 bytes"),
        ("safe", {"at_ns": -2}, "at_ns"),
        ("configure", {"limits": "keep_out_m = 1"}, "limits is not JSON"),
    ],
)
def test_a_wrong_value_is_refused_by_name(command, values, cause):
    with pytest.raises(InputError, match=cause):
        read(command, **values)


def test_packets_are_found_however_the_stream_is_divided():
    stream = encode("safe") + with_crc(encode("abort"))
    assert found_in(*(bytes([byte]) for byte in stream)) == ["safe", "abort"]


def test_a_packet_that_is_cut_anywhere_is_no_command():
    whole, following = encode("approve", spacecraft="sat", plan=1), encode("safe")
    assert found_in(whole[:1] + following) == ["unknown", "damaged"]  # It reads as another APID.
    for size in (*range(2, 40), *range(40, len(whole), 197), *range(len(whole) - 40, len(whole))):
        assert found_in(whole[:size]) == ["cut"]
        *faults, last = found_in(whole[:size] + following)
        assert (len(faults), last) == (1, "safe")
        assert faults == ["cut"] or size < 16
    longer = encode("goal_change", da_km=1)  # What follows ends just where it should have.
    assert found_in(longer[: len(longer) - len(following)] + following) == ["cut", "safe"]


def test_no_flipped_bit_passes_the_crc():
    whole = with_crc(encode("approve", spacecraft="sat", plan=1))
    for bit in (*range(8 * 20), *random.Random(1).sample(range(160, 8 * len(whole)), 60)):
        damaged = (int.from_bytes(whole) ^ (1 << 8 * len(whole) - 1 - bit)).to_bytes(len(whole))
        assert (faults := set(found_in(damaged)))
        assert faults <= {"damaged", "cut", "unknown"}


def test_an_unknown_packet_is_skipped_with_all_that_it_wraps():
    inner = encode("safe")
    outer = b"\x18\x0b\xc0\0" + (len(inner) - 1).to_bytes(2) + inner
    assert found_in(outer, encode("abort")) == ["unknown", "abort"]
    assert found_in(inner[:15] + bytes([inner[15] ^ 1]) + inner[16:]) == ["unknown"]
    assert found_in(on_the_wire(HOUSEKEEPING)[0]) == ["unknown"]


def test_a_command_is_found_after_noise():
    for seed in range(20):
        *faults, last = found_in(random.Random(seed).randbytes(100), encode("safe"))
        assert (last, set(faults) <= {"damaged", "cut", "unknown"}) == ("safe", True)
