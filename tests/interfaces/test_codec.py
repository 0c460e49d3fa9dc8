import math

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interfaces.codec import MalformedMessage, WrongProtocol, decode, decode_request, encode
from interfaces.messages.session import Inquiry
from tests.support.service import coast, cycle, goal


def cycle_with(**changes):
    state = {"spacecraft": "a", "time_ns": 0, "position_m": [1, 2, 3], "velocity_m_s": [4, 5, 6]}
    return msgpack.packb({"type": "cycle", "time_ns": 0, "navigation": [state | changes]})


def test_the_bytes_are_a_plain_msgpack_map():
    assert encode(Inquiry()) == b"\x81\xa4type\xa7inquiry"


@pytest.mark.parametrize("message", [cycle(3, goal()), coast(0, 5), goal(keep=True)])
def test_a_message_survives_the_round_trip(message):
    assert decode_request(encode(message)) == message
    assert encode(decode(encode(message))) == encode(message)


def test_javascript_numbers_are_accepted():
    [state] = decode_request(cycle_with(time_ns=5e15)).navigation
    assert (repr(state.time_ns), repr(state.position_m)) == ("5000000000000000", "(1.0, 2.0, 3.0)")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "msgpack"),
        (b"\xc1", "msgpack"),
        (cycle_with() + b"\x00", "msgpack"),
        (b"\xdd\xff\xff\xff\xff", "limits"),
        (msgpack.packb({1: 2}), "msgpack"),
        (msgpack.packb([1]), "a map whose type"),
        (msgpack.packb({"type": ["cycle"]}), "a map whose type"),
        (msgpack.packb({"type": "reply", "sequence": 0, "time_ns": 0}), "a map whose type"),
        (b"\x91" * 100_000, "nests more than 8"),
        (cycle_with(position_m=[[[[[[[[1]]]]]]]]), "nests more than 8"),
        (cycle_with(position_m=[0] * 20_000), "limits"),
        (cycle_with(position_m=[1, math.nan, 3]), "navigation.0.position_m.1"),
        (cycle_with(position_sigma_m=math.inf), "position_sigma_m"),
        (cycle_with(position_sigma_m=True), "position_sigma_m"),
        (cycle_with(position_sigma_m="1"), "position_sigma_m"),
        (cycle_with(time_ns=0.5), "time_ns"),
        (cycle_with(time_ns=float(2**54)), "time_ns"),
        (cycle_with(colour="red"), "colour"),
        (bytes(4 * 2**20 + 1), "the limit is 4194304"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_malformed_request_names_its_fault(data, cause):
    with pytest.raises(MalformedMessage, match=cause):
        decode_request(data)


def test_the_version_is_checked_before_the_fields():
    with pytest.raises(WrongProtocol, match="protocol 1, not 2"):
        decode(msgpack.packb({"type": "welcome", "protocol": 2, "novel": True}))


def test_a_reason_is_short_and_safe_to_print():
    with pytest.raises(MalformedMessage) as caught:
        decode_request(cycle_with(**{"\x1b[2J" * 1000: 1}))
    assert str(caught.value).isprintable()
    assert len(str(caught.value)) < 500


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.binary(max_size=40))
def test_stray_bytes_raise_nothing_else(data):
    with pytest.raises(MalformedMessage):
        decode_request(data)
