"""Starts flight services on loopback, and makes messages for them."""

import json
import math
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import msgpack
import numpy as np
import zmq

from interfaces.astro.constants import MU_M3_S2
from interfaces.messages.cycles import Coast, Cycle
from interfaces.messages.navigation import NavigationState
from interfaces.messages.targets import ChangeTarget
from interfaces.messages.telecommands import Goal, Telecommand

ROOT = Path(__file__).parents[2]
TOY, REAL = "tests.support.fake_fsw", "fsw"
CYCLE_NS = 10 * 10**9
EXACT = {"position_sigma_m": 0, "velocity_sigma_m_s": 0}
CONFIG = """
cycle_s = 10
telemetry_s = 30
onboard = { gravity_degree = 0 }

[[spacecraft]]
name = "sat"
mass_kg = 150
thruster = { thrust_n = 1, isp_s = 220 }
"""


def write_config(folder, extra="", name="flight.toml"):
    path = folder / name
    path.write_text(CONFIG + extra)
    return path


def fsw(*arguments, core=TOY, env=None):
    command = [sys.executable, "-m", core, *map(str, arguments)]
    return subprocess.run(
        command,
        cwd=ROOT,
        capture_output=True,
        text=True,
        stdin=subprocess.DEVNULL,
        timeout=600,
        env=env,
    )


class Service:
    """`fsw serve --child`. Leaving the block stops it as a parent would."""

    def __init__(self, config, *options, core=TOY, **process_options):
        self._process_options = process_options
        self._command = [sys.executable, "-m", core, "serve", str(config), "--child"]
        self._command += map(str, options)
        self._start()

    def order(self, **fields):
        self.process.stdin.write(json.dumps(fields, default=str) + "\n")
        self.process.stdin.flush()
        return self._read_line()

    def kill(self):
        self.process.kill()
        self.process.communicate()

    def restart(self):
        """After a kill, on the same endpoint."""
        self._start("--endpoint", self.endpoint)

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if self.process.returncode is None:
            self.process.communicate(timeout=60)
            assert self.process.returncode == 0

    def _start(self, *options):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE} | self._process_options
        self.process = subprocess.Popen([*self._command, *options], cwd=ROOT, text=True, **pipes)
        self._read_line()

    def _read_line(self):
        line = self.process.stdout.readline()
        assert line, f"the service ended with exit code {self.process.wait()}"
        answer = json.loads(line)
        vars(self).update(answer)
        return answer


@contextmanager
def raw_client(endpoint, kind=zmq.DEALER, **options):
    """A bare socket, for what `Connection` would never send."""
    with zmq.Context.instance().socket(kind) as socket:
        for name, value in {"linger": 0, "rcvtimeo": 20_000, "sndtimeo": 20_000, **options}.items():
            setattr(socket, name, value)
        socket.connect(endpoint)
        yield socket


def ask(socket, fields):
    socket.send(fields if isinstance(fields, bytes) else msgpack.packb(fields))
    return msgpack.unpackb(socket.recv())


def circular_state(time_ns, radius_m=7.1e6, inclination_rad=1.0):
    rate = math.sqrt(MU_M3_S2 / radius_m**3)
    cos, sin = math.cos(rate * time_ns / 1e9), math.sin(rate * time_ns / 1e9)
    y, z = math.cos(inclination_rad), math.sin(inclination_rad)
    position = [radius_m * part for part in (cos, sin * y, sin * z)]
    return position + [radius_m * rate * part for part in (-sin, cos * y, cos * z)]


def cycle(index, *telecommands, thrusters=()):
    time_ns = index * CYCLE_NS
    state = circular_state(time_ns)
    navigation = NavigationState(
        spacecraft="sat", time_ns=time_ns, position_m=state[:3], velocity_m_s=state[3:], **EXACT
    )
    return Cycle(
        sequence=index,
        time_ns=time_ns,
        navigation=[navigation],
        telecommands=telecommands,
        thrusters=thrusters,
    )


def coast(first, count):
    states = np.array([circular_state((first + step) * CYCLE_NS) for step in range(count)], "<f8")
    return Coast(
        sequence=first,
        time_ns=first * CYCLE_NS,
        spacecraft=["sat"],
        states=states.tobytes(),
        **EXACT,
    )


def goal(name="raise", **terms):
    action = Goal(target=ChangeTarget(da_km=0.1), **terms)
    return Telecommand(id=name, spacecraft=["sat"], action=action)
