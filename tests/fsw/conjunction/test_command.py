"""`fsw conjunction`, on messages as they are written."""

import json
import re
from pathlib import Path

import pytest
from scipy import stats
from typer.testing import CliRunner

from fsw.cli import build_app
from interfaces.ephemeris.conjunction import MAX_BYTES, read_conjunction
from interfaces.files import InputError
from tests.support.conjunctions import as_kvn, as_xml, crossing

MESSAGE = crossing(miss_rtn_m=(30, 0, 0), sigmas_m=(40, 40, 40), own_sigmas_m=(30, 30, 30))
KVN = as_kvn(MESSAGE)


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (path := tmp_path / "event.cdm").write_bytes(
            text.encode() if isinstance(text, str) else text
        )
        return path

    return save


def run(*arguments):
    return CliRunner().invoke(
        build_app(), ["conjunction", *map(str, arguments)], catch_exceptions=False
    )


def without(pattern):
    return re.sub(rf"(?m)^{pattern}.*\n", "", KVN)


@pytest.mark.parametrize(
    "text",
    [
        KVN,
        as_xml(MESSAGE),
        KVN.replace("\n", "\r\n").encode("utf-16"),
        re.sub(r" \[[^\]]+\]", "", KVN),
        KVN.replace("2025-03-02T", "2025-061T"),
        KVN.replace("HBR = 10 [m]", "HBR = 0.01 [km]"),
        without("C[RTN]DOT"),
    ],
    ids=["kvn", "xml", "notepad", "no-units", "day-of-year", "km", "no-velocity-covariance"],
)
def test_it_gives_the_probability_and_the_miss(saved, text):
    report = json.loads(run(saved(text), "--json", "--limit", 0.1).stdout)
    assert report["probability"] == pytest.approx(stats.ncx2.cdf(0.04, 2, 0.36), 1e-6)
    assert (report["miss_m"], report["reliable"]) == (pytest.approx(30, abs=1e-3), True)
    assert report["closest_approach"].startswith("2025-03-02T12:00:00")


def test_a_head_on_meeting_half_a_minute_from_the_stated_one():
    """A plain Monte Carlo had 1,304 hits in four million."""
    path = Path(__file__).parents[2] / "data" / "head-on.cdm"
    report = json.loads(run(path, "--json", "--limit", 0.1).stdout)
    assert (report["probability"], report["reliable"]) == (pytest.approx(1304 / 4e6, 0.06), True)


def test_the_radius_can_be_given(saved):
    report = json.loads(run(saved(without("COMMENT")), "--json", "--radius-m", 20).stdout)
    assert report["probability"] == pytest.approx(stats.ncx2.cdf(0.16, 2, 0.36), 1e-6)
    costs_m_s = [burn["dv_m_s"] for burn in report["manoeuvres"]]
    assert costs_m_s[0] < costs_m_s[-1] / 20


def test_it_shows_the_burns_by_lead_time(saved):
    text = run(saved(KVN)).stdout
    assert "1.657e-02, two-dimensional" in text
    assert "Any one of these burns takes it under 1e-05" in text


@pytest.mark.parametrize(
    ("made", "most_h"),
    [("2025-03-01T06:00:00", 30), ("2025-03-02T11:00:00", 1), ("2025-03-02T12:30:00", 0)],
)
def test_no_burn_is_from_before_the_message(saved, made, most_h):
    report = json.loads(run(saved(KVN.replace("2025-03-01T06:00:00", made)), "--json").stdout)
    assert all(made < burn["time_utc"] < "2025-03-02T12" for burn in report["manoeuvres"])
    longest_s = max((burn["lead_s"] for burn in report["manoeuvres"]), default=0)
    assert 0.7 * most_h <= longest_s / 3600 <= most_h


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (without("COMMENT"), "gives no hard-body radius"),
        (without("CT_R"), "CT_R"),
        (without("C[RTN](DOT)?_"), "neither object has a covariance"),
        (KVN.partition("OBJECT               = OBJECT2")[0], "one OBJECT1 and one OBJECT2"),
        (KVN.replace("= 30 [m]", "= 3000 [m]"), "disagrees with the two states"),
        (KVN.replace("1.600000000000000e+03", "-1.6e3", 1), "debris is not positive"),
        (KVN.replace("CDM_VERS", "OPM_VERS"), "no conjunction message"),
    ],
    ids=range(7),
)
def test_a_bad_message_is_refused_by_name(saved, text, reason):
    with pytest.raises(InputError, match=reason):
        run(saved(text))


def test_a_file_over_the_limit_is_not_read(saved):
    with pytest.raises(InputError, match="20 MB"):
        read_conjunction(saved(KVN + "COMMENT more\n" * (MAX_BYTES // 10)))


OPERATOR, EXCLUSION = "COMMENT Operator Hard Body Radius", "COMMENT Exclusion Volume Radius"


@pytest.mark.parametrize(
    ("first", "second", "radius_m"),
    [
        (f"{EXCLUSION} = 5.0 [m]\n{OPERATOR} = 10.0 [m]", f"{EXCLUSION} = 1.0 [m]", 11),
        (f"{EXCLUSION} = 5.0 [m]", f"{EXCLUSION} = 1.0 [m]\n{OPERATOR} = 10.0 [m]", 15),
        (f"{EXCLUSION} = 5.0 [m]\n{OPERATOR} = 0.00 [m]", f"{EXCLUSION} = 1.0 [m]", 6),
        (f"{OPERATOR} = 10 [m]\nAREA_PC = 1", "AREA_PC = 12.566371", 12),
        ("HBR = 7 [m]", f"{EXCLUSION} = 1.0 [m]", 8),
        (f"COMMENT EFFECTIVE_HBR = 20 [m]\n{EXCLUSION} = 5 [m]", f"{EXCLUSION} = 1 [m]", 20),
    ],
)
def test_each_object_has_the_best_radius_that_is_given_for_it(saved, first, second, radius_m):
    text = without("COMMENT").replace("OBJECT1", f"OBJECT1\n{first}")
    text = text.replace("OBJECT2", f"OBJECT2\n{second}")
    assert read_conjunction(saved(text)).radius_m == pytest.approx(radius_m)


def test_the_operators_radius_in_xml(saved):
    text = as_xml(MESSAGE).replace("HBR = 10 [m]", "")
    text = text.replace("<data>", f"<data><COMMENT>{EXCLUSION[8:]} = 1 [m]</COMMENT>")
    text = text.replace("<data>", f"<data><COMMENT>{OPERATOR[8:]} = 10 [m]</COMMENT>", 1)
    assert read_conjunction(saved(text)).radius_m == 11
