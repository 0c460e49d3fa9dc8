from datetime import UTC, datetime, timedelta

import pytest

from groundsim.formats import read_orbit_file, read_tle
from interfaces.files import InputError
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
        (TLE[::-1], "line 1 .* out of place"),
        ((TLE[0], TLE[1].replace("97.5", "97.6")), "line 2 .* checksum"),
        ((TLE[0], TLE[1].replace("97.5", "97,5")), "line 2 .* out of place"),
        ((TLE[0], TLE[1].replace("99901", "99910")), "different satellites"),
        ((" ".join(TLE[0].split()), TLE[1]), "with all its spaces"),
    ],
)
def test_a_damaged_set_is_refused(lines, cause):
    with pytest.raises(InputError, match=f"here: .*{cause}"):
        read_tle(lines, None, "here")


def test_an_old_set_is_refused():
    with pytest.raises(InputError, match="more than 30 days"):
        read_tle(TLE, EPOCH + timedelta(days=31))
