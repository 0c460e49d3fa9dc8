import re

import pytest

from groundsim.formats.names import ccsds_text, csv_text, file_stem, name_from_csv

NAMES = ["chief", "Chief", "../up", "a/b", "a\\b", "con", "NUL.txt", ".", "=1+1", "'=1", "月", "-x"]


def test_file_stems_are_plain_and_distinct():
    stems = [file_stem(name) for name in NAMES]
    assert stems[0] == "chief"
    assert all(re.fullmatch(r"\w[\w-]*", stem, re.ASCII) and stem != "con" for stem in stems)
    assert len({stem.lower() for stem in stems}) == len(NAMES)


@pytest.mark.parametrize("name", [*NAMES, " @sum", "'quoted'"])
def test_a_name_in_a_table_is_no_formula_and_reads_back(name):
    assert csv_text(name).lstrip()[0] not in "=+-@"
    assert name_from_csv(csv_text(name)) == name


def test_a_ccsds_name_holds_no_unit_and_no_line_break():
    assert ccsds_text("sat [km]\u2028X = 1") == "sat (km) X = 1"
