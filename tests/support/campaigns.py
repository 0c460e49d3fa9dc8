"""A small campaign, and ways to fly it as a user would."""

import csv
import subprocess
import sys

import tomli_w

from groundsim.campaign.design import Design
from tests.support.scenarios import NOISE, goal, pair

MASS = "spacecraft.deputy.mass_kg"
TILT = {"kind": "change", "di_deg": 0.001}
BASE = {"duration_s": 3600, "navigation": NOISE, "goal": [goal(TILT, law="opm")]}


def scenario(*disperse, laws=(), **overrides):
    return pair(BASE | {"campaign": {"laws": laws, "disperse": disperse}} | overrides)


def design(*disperse, **more):
    return Design(scenario(*disperse, **more), "pair.toml")


def write_scenario(folder, *disperse, **more):
    path = folder / "pair.toml"
    path.write_text(tomli_w.dumps(scenario(*disperse, **more).to_data()))
    return path


def command(*arguments):
    return [sys.executable, "-m", "groundsim", *map(str, arguments)]


def groundsim(*arguments, **options):
    return subprocess.run(
        command(*arguments), capture_output=True, text=True, timeout=900, **options
    )


def rows(folder):
    with (folder / "runs.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
