import json
from datetime import UTC, datetime

import pytest

from interfaces.files import InputError
from tests.support.orbit_files import read_orbit_file, read_tle
from tests.support.samples import TLE

# The elements of the sample TLE.
LARK = {
    "OBJECT_NAME": "LARK [B]",
    "OBJECT_ID": "2024-999A",
    "EPOCH": "2024-03-05T06:00:00",
    "MEAN_MOTION": 14.9,
    "ECCENTRICITY": 0.0012,
    "INCLINATION": 97.5,
    "RA_OF_ASC_NODE": 140.25,
    "ARG_OF_PERICENTER": 80,
    "MEAN_ANOMALY": 280.25,
    "NORAD_CAT_ID": 99901,
    "BSTAR": 1e-4,
}
WREN = LARK | {"OBJECT_NAME": "WREN", "OBJECT_ID": "2024-999B", "NORAD_CAT_ID": 270001}
WREN |= {"MEAN_ANOMALY": 10}
LATER = datetime(2024, 3, 7, tzinfo=UTC)


def kvn(sets):
    lines = ("".join(f"{key} = {value}\n" for key, value in one.items()) for one in sets)
    return "".join(f"CCSDS_OMM_VERS = 2.0\nORIGINATOR =\n{text}" for text in lines)


def xml(sets):
    tags = ("".join(f"<{key}>{value}</{key}>" for key, value in one.items()) for one in sets)
    return "<ndm>" + "".join(f'<omm id="CCSDS_OMM_VERS">{text}</omm>' for text in tags) + "</ndm>"


def table(sets):
    return "\n".join(",".join(map(str, row)) for row in [sets[0], *(s.values() for s in sets)])


def german_table(sets):
    return table(sets).replace(",", ";").replace(".", ",")


ENCODINGS = pytest.mark.parametrize("encode", [kvn, xml, json.dumps, table, german_table])


@ENCODINGS
@pytest.mark.parametrize("wanted", ["lark [b]", 99901, "099901", "2024-999A"])
def test_an_object_of_a_list_flies_as_its_tle(saved, encode, wanted):
    path = saved(encode([WREN | {"INCLINATION": 200}, LARK]))
    assert read_orbit_file(path, LATER, object=wanted)[1] == pytest.approx(read_tle(TLE, LATER)[1])


@ENCODINGS
def test_the_choice_must_be_clear(saved, encode):
    with pytest.raises(InputError, match=r"WREN \[270001\].*choose one with `object`"):
        read_orbit_file(saved(encode([LARK, WREN])))
    with pytest.raises(InputError, match="did you mean 'WREN'"):
        read_orbit_file(saved(encode([LARK, WREN])), object="wrn")
    with pytest.raises(InputError, match="give the catalogue number"):
        read_orbit_file(saved(encode([LARK | {"OBJECT_NAME": "WREN"}, WREN])), object="WREN")


def test_of_a_history_the_nearest_set_is_taken(saved):
    path = saved(kvn([LARK | {"EPOCH": "2024-03-20T00:00:00"}, LARK]))
    assert read_orbit_file(path, LATER)[1] == pytest.approx(read_tle(TLE, LATER)[1])
    assert read_orbit_file(path)[0] == datetime(2024, 3, 20, tzinfo=UTC)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("INCLINATION", 181),
        ("ECCENTRICITY", -0.1),
        ("ECCENTRICITY", 1),
        ("ECCENTRICITY", 0.5),
        ("MEAN_MOTION", 0),
        ("MEAN_ANOMALY", 400),
        ("BSTAR", "NaN"),
        ("EPOCH", "2024-13-01T00:00:00"),
        ("EPHEMERIS_TYPE", 4),
        ("MEAN_ELEMENT_THEORY", "DSST"),
        ("REF_FRAME", "GCRF"),
    ],
)
def test_a_field_out_of_range_is_refused_by_name(saved, key, value):
    with pytest.raises(InputError, match=rf"line \d+: {key}"):
        read_orbit_file(saved(kvn([LARK | {key: value}])))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("// mine\n" + json.dumps([LARK]), "line 1: the JSON is broken"),
        (",".join(LARK), "holds no element set"),
    ],
)
def test_a_broken_list_is_refused_for_what_it_is(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        read_orbit_file(saved(text))


@pytest.mark.parametrize("title", ["TIME_SYSTEM", "Time System", "timescale"])
@pytest.mark.parametrize("written", [json.dumps, table, kvn])
def test_a_time_system_counts_under_any_title(saved, written, title):
    in_gps_time = LARK | {"EPOCH": "2024-03-05T06:00:18", title: "GPS"}
    epoch, _ = read_orbit_file(saved(written([in_gps_time])))
    assert epoch == datetime(2024, 3, 5, 6, tzinfo=UTC)
