import numpy as np
import pytest
from scipy import stats

from groundsim.campaign.design import Design
from groundsim.scenario import load_scenario, parse_scenario
from interfaces.files import InputError
from tests.support.campaigns import MASS, design
from tests.support.plugins import ROOT
from tests.support.scenarios import fault

SCALE = "spacecraft.deputy.errors.thrust_scale"


def draws(campaign, key, count=2000):
    return [campaign.run(index).values[key] for index in range(count)]


def flown(campaign, index):
    return parse_scenario(campaign.tables, overrides=campaign.run(index).overrides)


@pytest.mark.parametrize(
    ("key", "rule", "expected"),
    [
        (MASS, {"uniform": [100, 130]}, stats.uniform(100, 30)),
        (MASS, {"normal": {"sigma": 5}}, stats.norm(150, 5)),
        (SCALE, {"normal": {"sigma": 0.1}}, stats.norm(1, 0.1)),
        (
            MASS,
            {"normal": {"mean": 90, "sigma": 10, "min": 85, "max": 110}},
            stats.truncnorm(-0.5, 2, 90, 10),
        ),
    ],
)
def test_draws_follow_their_distribution(key, rule, expected):
    assert stats.kstest(draws(design({"key": key, **rule}), key), expected.cdf).pvalue > 0.01


def test_keys_are_independent_and_a_new_one_changes_no_other():
    mass, scale = {"key": MASS, "uniform": [100, 200]}, {"key": SCALE, "uniform": [0.9, 1.1]}
    both = design(scale, mass)
    assert draws(both, MASS) == draws(design(mass), MASS)
    assert abs(np.corrcoef(draws(both, MASS), draws(both, SCALE))[0, 1]) < 0.07
    assert draws(both, MASS, 5) != draws(design(scale, mass, seed=2), MASS, 5)


def test_a_seed_stays_the_same_from_release_to_release():
    assert design().run(0).seed == 0x91A1C4E6D588  # The start of `printf 1/0/seed | sha256sum`.
    assert len({run.seed for run in map(design().run, range(1000))}) == 1000


def test_every_case_flies_the_same_draw():
    sweep = {"key": "goal.0.tolerance_m", "sweep": [2, 5, 9]}
    campaign = design(sweep, {"key": MASS, "uniform": [100, 200]}, laws=["opm", "optimal"])
    runs = [flown(campaign, index) for index in range(12)]
    for draw in (runs[:6], runs[6:]):
        assert len({(run.seed, run.spacecraft[1].mass_kg) for run in draw}) == 1
        assert len({(run.goals[0].law, run.goals[0].tolerance_m) for run in draw}) == 6
    assert runs[0].seed != runs[6].seed
    assert campaign.default_runs == 102


def test_a_whole_number_is_drawn_whole_with_both_ends_as_likely_as_the_middle():
    key = "environment.gravity_degree"
    campaign = design({"key": key, "uniform": [2, 4]})
    values, counts = np.unique(draws(campaign, key), return_counts=True)
    assert values.tolist() == [2, 3, 4]
    assert stats.chisquare(counts).pvalue > 0.01
    assert flown(campaign, 0).environment.gravity_degree == campaign.run(0).values[key]


def test_one_value_can_go_to_several_keys():
    run = flown(design({"key": MASS, "also": ["spacecraft.0.mass_kg"], "uniform": [50, 60]}), 0)
    assert run.spacecraft[0].mass_kg == run.spacecraft[1].mass_kg < 60


def test_faults_happen_by_chance_and_keep_their_own_times():
    campaign = design(
        {"key": "fault.0", "chance": 0.3},
        {"key": "fault.1", "chance": 0.6},
        {"key": "fault.1.at_s", "uniform": [100, 200]},
        fault=[fault("nav-outage", 7), fault("link-loss", 0), fault("nav-freeze", 9)],
    )
    assert np.mean(draws(campaign, "fault.0")) == pytest.approx(0.3, abs=0.03)
    for index in range(16):
        values = campaign.run(index).values
        times_s = {each.kind: each.at_s for each in flown(campaign, index).faults}
        assert times_s.get("nav-outage") == (7 if values["fault.0"] else None)
        assert times_s.get("link-loss") == values["fault.1.at_s"]
        assert ("link-loss" in times_s, times_s["nav-freeze"]) == (values["fault.1"], 9)


@pytest.mark.parametrize(
    ("dispersion", "said"),
    [
        ({"key": "spacecraft.deputy.mas_kg", "uniform": [1, 2]}, "mas_kg: unknown key"),
        ({"key": "spacecraft.deputy.mas_kg", "normal": {"sigma": 1}}, "mas_kg: unknown key"),
        ({"key": "spacecraft.nobody.mass_kg", "uniform": [1, 2]}, "cannot set nobody"),
        ({"key": MASS, "unifrom": [1, 2]}, "did you mean uniform"),
        ({"key": MASS}, "exactly one of"),
        ({"key": MASS, "uniform": [2, 1]}, "backwards"),
        ({"key": MASS, "uniform": [-1e308, 1e308]}, "too wide"),
        ({"key": MASS, "sweep": [150, -1]}, "mass_kg"),
        ({"key": MASS, "chance": 0.5}, "whole fault"),
        ({"key": "fault.0", "chance": 0.5}, "there is no fault.0"),
        ({"key": "goal.0.by_s", "normal": {"sigma": 1}}, "add a mean"),
        ({"key": "seed", "uniform": [1, 2]}, "own seed"),
    ],
)
def test_a_mistake_is_named_before_any_run(dispersion, said):
    with pytest.raises(InputError, match=r"pair.toml: campaign.disperse\[0\].*" + said):
        design(dispersion)


def test_an_unknown_law_is_named():
    with pytest.raises(InputError, match=r"campaign\.laws.*did you mean 'optimal'"):
        design(laws=["optimel"])


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("examples/campaigns/*.toml")), ids=lambda p: p.stem
)
def test_the_examples_give_valid_runs(path):
    campaign = Design(load_scenario(path), str(path))
    assert flown(campaign, 0).spacecraft != flown(campaign, campaign.cases).spacecraft
