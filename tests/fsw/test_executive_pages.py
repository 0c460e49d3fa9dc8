"""The manual's pages on the executive, against the code."""

import re
from pathlib import Path
from typing import get_args

from fsw.executive.states import PHASES, Phase
from interfaces.messages.telecommands import Action

ROOT = Path(__file__).parents[2]


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_every_function_in_the_walkthrough_is_in_its_file():
    steps = re.findall(r"^\| `(\S+)` \| `(\w+)` \|", page("walkthrough.md"), re.MULTILINE)
    assert len(steps) > 15
    for path, function in steps:
        assert f"def {function}(" in (ROOT / path).read_text(encoding="utf-8"), (path, function)


def test_every_phase_has_a_row_can_be_reached_and_is_described():
    assert set(PHASES) == set(Phase)
    assert {to for phase, row in PHASES.items() for to in row.values() if to != phase} == set(Phase)
    assert [phase for phase in Phase if f"`{phase.value}`" not in page("flight.md")] == []


def test_every_kind_of_telecommand_is_described():
    kinds = [action.model_fields["kind"].default for action in get_args(get_args(Action)[0])]
    assert [kind for kind in kinds if f"`{kind}`" not in page("commanding.md")] == []
