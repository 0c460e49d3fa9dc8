from datetime import UTC, datetime, timedelta

import pytest

from interfaces.files import InputError
from tests.support.orbit_files import read_orbit_file, read_tle
from tests.support.samples import TLE

EPOCH = datetime(2024, 3, 5, 6, tzinfo=UTC)
OREKIT_AT_EPOCH = [-5340563.3466, 4490625.2389, 11460.756, 664.5184, 744.7903, 7494.5361]
OREKIT_A_DAY_LATER = [-4569646.6438, 2961724.8009, -4376497.3106, -3207.8523, 3602.2261, 5804.8606]


@pytest.mark.parametrize(
    ("asked", "expected"),
    [(None, OREKIT_AT_EPOCH), (EPOCH + timedelta(days=1), OREKIT_A_DAY_LATER)],
)
def test_the_state_agrees_with_orekit(asked, expected):
    epoch, state = read_tle(TLE, asked)
    assert epoch == (asked or EPOCH)
    assert state[:3] == pytest.approx(expected[:3], abs=1)
    assert state[3:] == pytest.approx(expected[3:], abs=2e-3)


def test_a_file_may_have_a_title_and_stray_spaces(saved):
    text = f"\r\n0 LARK\r\n  {TLE[0].lower()} \r\n\r\n" + TLE[1].replace(" ", "\u00a0")
    assert read_orbit_file(saved(text, "utf-16"))[1].tolist() == read_tle(TLE)[1].tolist()


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (TLE[:1], "two lines, not 1"),
        (TLE * 2, "exactly one"),
        (TLE[::-1], "line 1 is out of place"),
        ((TLE[0], TLE[1].replace("97.5", "97.6")), "line 2 .* checksum"),
        ((TLE[0], TLE[1].replace("97.5", "97,5")), "line 2: INCLINATION"),
        ((TLE[0], TLE[1].replace("99901", "99910")), "different satellites"),
        ((" ".join(TLE[0].split()), TLE[1]), "with all its spaces"),
    ],
)
def test_a_damaged_set_is_refused(lines, cause):
    with pytest.raises(InputError, match=f"tle.*{cause}"):
        read_tle(lines)


def test_an_old_set_is_refused():
    with pytest.raises(InputError, match="more than 30 days"):
        read_tle(TLE, EPOCH + timedelta(days=31))


def edited(old, new):
    lines = [line.replace(old, new)[:-1] for line in TLE]
    return [f"{t}{sum(int(c) if c.isdigit() else c == '-' for c in t) % 10}" for t in lines]


@pytest.mark.parametrize("spelling", ["45000-10", " 00000 0", "+00000+0", "        "])
def test_a_tiny_drag_term_is_no_drag(spelling):
    later = EPOCH + timedelta(days=3)
    expected = read_tle(edited(" 10000-3", " 00000-0"), later)[1]
    assert read_tle(edited(" 10000-3", spelling), later)[1] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("-3 0", "-3 4", "type 4, SGP4-XP"),
        (" 97.5", "197.5", "INCLINATION = 197.5000 is out of range"),
        ("140.25", "440.25", "RA_OF_ASC_NODE"),
        ("24065", "24400", "EPOCH .* out of range"),
        ("14.9", "00.0", "MEAN_MOTION"),
        ("10000-3", "10000+9", "BSTAR"),
    ],
)
def test_a_field_out_of_range_is_refused_by_name(old, new, cause):
    with pytest.raises(InputError, match=cause):
        read_tle(edited(old, new))


@pytest.mark.parametrize("days", [12, 16, 20, 25, 30])
def test_a_set_past_its_decay_is_refused_at_every_later_epoch(days):
    with pytest.raises(InputError, match="has decayed"):
        read_tle(edited("10000-3", "90000+0"), EPOCH + timedelta(days=days))


@pytest.mark.parametrize("wanted", ["lark", 99901, "2024-999A"])
def test_one_set_is_taken_from_a_list(saved, wanted):
    other = [line.replace("24999A", "24999B") for line in edited("99901", "A0001")]
    path = saved("\n".join(["WREN", *other, "0 LARK", *TLE]))
    assert read_orbit_file(path, object=wanted)[1].tolist() == read_tle(TLE)[1].tolist()
    assert read_orbit_file(path, object=100001)[0] == EPOCH
