"""The stored form of the flight core."""

from dataclasses import dataclass
from pathlib import Path

import pytest

from fsw.core import FlightCore
from fsw.service.checkpoint import read_saved
from fsw.snapshot import schema
from fsw.snapshot.layout import Layout, Schema
from tests.support.bench import CONFIG, GROW, Bench

VERSION_1 = Path(__file__).parents[1] / "data" / "formats" / "checkpoint-1.state"


def tables(data):
    """Every table with fixed keys. Messages and configurations have their own defaults."""
    if isinstance(data, dict) and not {"kind", "type", "check_lead_s", "limits"} & data.keys():
        if not {"deputy", "gravity_degree", "command-1"} & data.keys():
            yield data
        data = list(data.values())
    for item in data if isinstance(data, list) else ():
        yield from tables(item)


@pytest.fixture(scope="module")
def snapshot():
    bench = Bench()
    bench.step()
    bench.command(GROW)
    bench.until(lambda reply: reply.commands)
    return bench.core.snapshot()


def test_any_missing_or_unknown_key_is_refused_by_name(snapshot):
    tried = 0
    for table in filter(None, list(tables(snapshot))):
        for key in list(table):
            value = table.pop(key)
            with pytest.raises(ValueError, match=key):
                FlightCore.restore(CONFIG, snapshot)
            table[key], tried = value, tried + 1
        table["stranger"] = []
        with pytest.raises(ValueError, match="stranger"):
            FlightCore.restore(CONFIG, snapshot)
        del table["stranger"]
    assert tried > 100


@pytest.mark.parametrize("damage", [{"core": 1}, {"format": 99}, {"format": 1}, {"filters": []}])
def test_a_damaged_snapshot_is_refused(snapshot, damage):
    with pytest.raises(ValueError, match="snapshot"):
        FlightCore.restore(CONFIG, snapshot | damage)


def test_a_renamed_field_is_noticed_and_keeps_its_key():
    @dataclass
    class State:
        aim: int = 0

    with pytest.raises(TypeError, match=r"aim.*goal"):
        Layout(State, "goal")
    renamed = Schema([Layout(State, "goal", renamed={"goal": "aim"})])
    assert renamed.dump(State(3)) == {"goal": 3}
    assert renamed.load(State, {"goal": 3}, 1, "state") == State(3)


def test_version_1_keeps_its_goal_and_is_stored_again_as_the_current_version():
    old = read_saved(VERSION_1).checkpoint.core
    new = schema.dump(schema.load(old))
    assert (old["format"], new["format"]) == (1, schema.VERSION)
    assert schema.dump(schema.load(new)) == new
    for name, executive in old["core"]["executives"].items():
        goal = schema.load(old).core.executives[name].goals.progress
        assert goal.id == executive["pilot"]["pursuit"]["id"]
