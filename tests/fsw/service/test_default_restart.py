"""`fsw serve` with no options outlives a kill."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager

import pytest

from interfaces.link import Connection
from tests.support.service import CYCLE_NS, ROOT, TOY, Service, cycle, goal, write_config


@pytest.fixture(autouse=True)
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    return tmp_path / "state"


@contextmanager
def served(config, *options, stop="kill"):
    command = [sys.executable, "-m", TOY, "serve", config, *options]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            endpoint = re.search(r"Serving on (\S+),", process.stdout.readline())[1]
            with Connection(endpoint, "simulator") as link:
                yield link
        finally:
            getattr(process, stop)()


def order_id(link, index):
    return link.exchange(cycle(index, goal(f"goal-{index}"))).commands[0].id


@pytest.mark.skipif(os.name != "posix", reason="needs SIGTERM")
def test_it_goes_on_after_a_kill_and_starts_anew_after_a_clean_stop(tmp_path, state):
    config = write_config(tmp_path)
    with served(config) as link:
        assert order_id(link, 1) == 1
    config.write_text(
        "format = 2 # Neither this key nor a comment is a setting." + config.read_text()
    )
    with served(config, stop="terminate") as link:
        assert (link.status().goals[0].goal, order_id(link, 2)) == ("goal-1", 2)
    assert not list(state.rglob("*.*"))
    with served(config) as link:
        assert link.handshake().time_ns is None


def test_no_two_services_share_a_flight(tmp_path):
    config = write_config(tmp_path)
    with served(config, stop="terminate") as first, served(config) as twin:
        assert [order_id(first, 1), order_id(twin, 2)] == [1, 1]
    with served(write_config(tmp_path, name="copy.toml")) as link:
        assert link.handshake().time_ns is None
    with served(write_config(tmp_path, "drag_area_m2 = 2")) as link:
        assert link.handshake().time_ns is None
    with served(write_config(tmp_path)) as link:
        assert link.handshake().time_ns == 2 * CYCLE_NS


def test_it_goes_on_when_it_is_told_to_use_the_port_that_it_had_chosen(tmp_path, state):
    config, options = write_config(tmp_path), ()
    for index in (1, 2):
        with served(config, *options) as link:
            assert order_id(link, index) == index
            options = "--endpoint", str(link.endpoint)
    with served(config, stop="terminate") as link:
        assert order_id(link, 3) == 3
    assert not list(state.rglob("*.*"))


def test_with_no_home_it_uses_the_temporary_folder(tmp_path, state, monkeypatch):
    state.write_text("No folder can be made here.")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    for index in (1, 2):
        with served(write_config(tmp_path)) as link:
            assert order_id(link, index) == index


def test_a_child_keeps_no_file(tmp_path, state):
    with Service(write_config(tmp_path)):
        assert not state.exists()
