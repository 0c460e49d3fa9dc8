"""CDMs as Space-Track lists them, and files with several."""

import csv
import gzip
import io
import json
import re

import pytest

from groundsim.scenario.conjunctions import ScheduledConjunction, conjunctions_read
from interfaces.config.environment import DEFAULT_EPOCH
from interfaces.ephemeris.conjunction import read_conjunction, read_conjunctions
from interfaces.ephemeris.timescales import utc_text
from interfaces.files import InputError
from tests.support.conjunctions import as_kvn, crossing
from tests.support.orbit_files import read_orbit_file

MESSAGE = crossing(miss_rtn_m=(30, 0, 0), sigmas_m=(40, 40, 40), own_sigmas_m=(30, 30, 30))


def item(**changes):
    flat, prefix = {"CDM_ID": "1", "COMMENT_EMERGENCY_REPORTABLE": None}, ""
    for key, value, unit in re.findall(r"(?m)^(\w+) *= (\S+) ?\[?([^\]\n]*)", as_kvn(MESSAGE)):
        prefix = f"SAT{value[-1]}_" if key == "OBJECT" else prefix
        flat |= {prefix + key: value} | ({f"{prefix}{key}_UNIT": unit} if unit else {})
    return flat | {
        "CREATION_DATE": "2025-03-01T00:00:00.000000",
        "SAT1_COMMENT_OPERATOR_HARD_BODY_RADIUS": "Operator Hard Body Radius = 2.5 [m]",
        "SAT1_COMMENT_EXCLUSION_VOLUME_RADIUS": "Exclusion Volume Radius = 5.000000 [m]",
        "SAT2_COMMENT_OPERATOR_HARD_BODY_RADIUS": None,
        "SAT2_COMMENT_EXCLUSION_VOLUME_RADIUS": "Exclusion Volume Radius = 1.000000 [m]",
        **changes,
    }


def table(items, delimiter=","):
    text = io.StringIO()
    rows = [items[0], *(each.values() for each in items)]
    csv.writer(text, delimiter=delimiter, quoting=csv.QUOTE_ALL).writerows(rows)
    return text.getvalue()


def german_table(items):
    return "Abruf\n" + re.sub(r'("-?\d+)\.', r"\1,", table(items, ";"))


def sorted_json(items):
    return json.dumps(items[0] if len(items) == 1 else items, sort_keys=True, indent=1)


WRITERS = pytest.mark.parametrize("written", [json.dumps, sorted_json, table, german_table])
UPDATE = item(CREATION_DATE="2025-03-01T08:00:00", TCA="2025-03-02T12:00:01")
NEXT_ORBIT = item(TCA="2025-03-02T13:35:00")


@WRITERS
def test_a_listed_message_is_read_whole(saved, written):
    in_metres = {"SAT2_X": str(MESSAGE.secondary.position_m[0]), "SAT2_X_UNIT": "m"}
    path = saved(written([item(**in_metres)]))
    message = read_conjunction(path)
    for found, given in (message.primary, MESSAGE.primary), (message.secondary, MESSAGE.secondary):
        assert found.designator == given.designator
        assert found.position_m == pytest.approx(given.position_m, abs=1)  # the frame bias
        assert found.covariance_rtn == pytest.approx(given.covariance_rtn)
    assert (message.radius_m, utc_text(message.closest_ns)) == (3.5, "2025-03-02T12:00:00Z")
    assert read_orbit_file(path)[1][:3].tolist() == list(message.primary.position_m)


@WRITERS
def test_the_newest_message_of_each_event_counts(saved, written):
    assert read_conjunction(saved(written([UPDATE, item()]))) == read_conjunction(
        saved(written([UPDATE]))
    )
    path = saved(written([NEXT_ORBIT, item(), UPDATE]))
    times = [utc_text(each.closest_ns)[11:] for each in read_conjunctions(path)]
    assert times == ["12:00:01Z", "13:35:00Z"]
    with pytest.raises(InputError, match=r"2 conjunctions \(.*12:00:01Z, .*13:35:00Z\)"):
        read_conjunction(path)


def test_a_scenario_takes_every_event_of_a_gzipped_download(tmp_path):
    text = as_kvn(MESSAGE) + as_kvn(MESSAGE, closest="2025-03-03T00:00:00")
    (tmp_path / "day.gz").write_bytes(gzip.compress(text.encode()))
    given = ScheduledConjunction(spacecraft="sat", file="day.gz")
    first, second = conjunctions_read([given], {"sat": None}, DEFAULT_EPOCH, "s.toml", tmp_path)
    assert second.message.closest_ns - first.message.closest_ns == 12 * 3600 * 10**9


@pytest.mark.parametrize(("name", "object_id"), [("wren", None), ("sat", "00007")])
def test_a_spacecraft_takes_its_own_messages_from_a_fleets(saved, name, object_id):
    own = NEXT_ORBIT | {"SAT1_OBJECT_DESIGNATOR": "7", "SAT1_OBJECT_NAME": "WREN"}
    path = saved(json.dumps([item(), own]))
    given = ScheduledConjunction(spacecraft=name, file=path.name)
    (read,) = conjunctions_read([given], {name: object_id}, DEFAULT_EPOCH, "s.toml", path.parent)
    assert read.message.primary.designator == "7"


PUBLIC = {"CDM_ID": "1", "TCA": "2025-03-02T12:00:00", "MIN_RNG": "30", "SAT_1_ID": "99901"}
REFUSALS = {
    "public summary": [PUBLIC],
    "several spacecraft": [item(), item(SAT1_OBJECT_DESIGNATOR="7")],
    "TCA is missing": [item(), item(TCA=None)],
    "Z_DOT is missing": [item(SAT2_Z_DOT=None)],
    "X = .* is in ft": [item(SAT1_X_UNIT="ft")],
    "frame LVLH": [item(SAT1_REF_FRAME="LVLH")],
    "the limit is 1,000": [{"TCA": "", "SAT1_X": "1", "SAT2_Z_DOT": "1"}] * 1001,
}


@pytest.mark.parametrize("cause", REFUSALS)
@pytest.mark.parametrize("written", [json.dumps, table])
def test_what_cannot_be_read_right_is_refused_with_its_cause(saved, written, cause):
    with pytest.raises(InputError, match=f"orbit.txt.*{cause}"):
        read_conjunctions(saved(written(REFUSALS[cause])))
