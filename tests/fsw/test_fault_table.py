"""The fault table against the manual and the parameters."""

import runpy
from pathlib import Path

from fsw.fdir.table import Fault
from interfaces.config.flight import Parameters


def test_the_manual_has_the_current_table():
    script = runpy.run_path(str(Path(__file__).parents[2] / "docs" / "fault_table.py"))
    assert script["PAGE"].read_text("utf-8") == script["current_page"](), "run docs/fault_table.py"


def test_no_two_findings_share_a_row_and_each_persistence_is_a_count():
    assert len(Fault) == len(Fault.__members__)
    assert all(fault.value.persistence.count(Parameters()) >= 1 for fault in Fault)
