"""The names that a notebook imports, and what they take."""

import subprocess
import sys
import tomllib

import numpy as np
import pytest
import tomli_w

from fsw.api import plan
from fsw.planning.pricing.request import parse_request
from groundsim import InputError, fly, load
from groundsim.bundled import bundled_scenarios
from tests.support.scenarios import PAIR, goal

RAISE = PAIR | {"duration_s": 9000, "goal": [goal({"kind": "change", "da_km": 1}, law="ipm")]}
HOHMANN_M_S = 7493 * 1 / 7100 / 2


@pytest.fixture(params=["path", "text of a path", "dict", "numpy", "loaded"])
def source(request, tmp_path):
    path = tmp_path / "raise.toml"
    path.write_text(tomli_w.dumps(RAISE))
    chief, deputy = PAIR["spacecraft"]
    limits = {"no_burn_s": np.array([[0, 10]])}
    swept = {"seed": np.int64(1), "spacecraft": (chief, deputy | {"limits": limits})}
    forms = {"path": path, "text of a path": str(path), "dict": RAISE, "numpy": RAISE | swept}
    return forms.get(request.param) or load(path)


def test_fly_load_and_plan_take_each_form_of_a_scenario(source):
    assert load(source, {"spacecraft.deputy.mass_kg": 90}).spacecraft[1].mass_kg == 90
    assert load(source).spacecraft[1].mass_kg == 150
    assert plan(source, [])[0].dv_m_s == pytest.approx(HOHMANN_M_S, rel=0.01)
    assert fly(source).goals[0].dv_m_s == pytest.approx(HOHMANN_M_S, rel=0.01)


def test_a_bundled_name_is_flown_and_with_no_folder_nothing_is_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert fly("opm").passed
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_loaded_scenario_is_priced_as_its_file_is(name):
    path = bundled_scenarios()[name]
    tables = tomllib.loads(path.read_text(encoding="utf-8"))
    if "goal" in tables:
        assert parse_request(load(name).to_data(), name) == parse_request(tables, name, path.parent)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: fly("whole-lief"), "did you mean 'whole-life'"),
        (lambda: fly(None), "give a path, a bundled name, a dict or a loaded scenario"),
        (lambda: fly("opm", {"seed": 2}), r"to change keys, fly\(load"),
        (lambda: load(PAIR | {"duraton_s": 1}), "duration_s"),
        (lambda: plan([RAISE]), "give a path, a dict or a loaded scenario"),
        (lambda: plan(RAISE, "two-impuls"), "did you mean 'two-impulse'"),
    ],
)
def test_a_slip_is_told_its_mend(call, words):
    with pytest.raises(InputError, match=words):
        call()


def modules_after(code):
    command = [sys.executable, "-c", f"import sys; {code}; print(*sys.modules)"]
    return set(subprocess.check_output(command, text=True).split())


def test_a_library_is_imported_only_by_what_needs_it():
    assert not {"numpy", "pydantic", "zmq"} & modules_after("import groundsim")
    every_name = "from groundsim import *; from fsw.api import *"
    assert not {"pandas", "IPython"} & modules_after(every_name)
