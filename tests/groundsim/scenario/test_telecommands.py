import pytest

from groundsim.scenario import parse_scenario
from groundsim.scenario.telecommands import LimitHistory, telecommands
from groundsim.scoring.log import FlightLog
from interfaces.files import InputError
from interfaces.messages.telecommands import ManualBurn, Result
from interfaces.messages.telemetry import GoalStatus
from interfaces.timebase import to_ns
from tests.support.scenarios import PAIR, goal, pair
from tests.support.scripted import Scripted, fire

STAY = {"kind": "change", "da_km": 0}
BURN = {"kind": "burn", "dv_rtn_m_s": [0, 0.1, 0], "start_s": 300.5}
LIGHTEN = {"kind": "configure", "mass_kg": 149}
TIGHTEN = {"kind": "configure", "limits": {"max_duty": 0.1}}


def told(action, **keys):
    return {"spacecraft": "deputy", "action": action, **keys}


def test_what_is_sent_when_and_what_waits_onboard():
    goals = [goal(STAY, at_s=200, sent_s=50), goal(STAY, after=1), goal(STAY, at_s=500)]
    scenario = pair({"goal": goals, "telecommand": [told(BURN, at_s=100)]})
    sent = telecommands(parse_scenario(scenario.to_data()))
    assert [(time_ns / 1e9, each.id, each.at_ns, each.after) for time_ns, each in sent] == [
        (50, "goal-1", to_ns(200), None),
        (50, "goal-2", None, "goal-1"),
        (100, "telecommand-1", None, None),
        (500, "goal-3", None, None),
    ]
    assert sent[1][1].action.until_ns == to_ns(500)
    assert sent[2][1].action == ManualBurn(dv_rtn_m_s=(0, 0.1, 0), start_ns=300_500_000_000)


@pytest.mark.parametrize(
    ("title", "follower"),
    [("goal", goal(STAY, spacecraft="other", after=1)), ("telecommand", told(LIGHTEN, after=1))],
)
def test_separate_processes_cannot_follow_anothers_goal(title, follower):
    chief, deputy = PAIR["spacecraft"]
    tables = {"spacecraft": [chief, deputy, deputy | {"name": "other"}], "telecommand": []}
    tables["goal"] = [goal(STAY), goal(STAY, after=1)]
    pair(tables | {"flight.processes": "each"})
    tables[title].append(follower)
    pair(tables)
    with pytest.raises(InputError, match=rf"{title}\[\d\].after: with processes"):
        pair(tables | {"flight.processes": "each"})


def test_a_change_of_limits_that_is_removed_never_holds():
    tables = [told(TIGHTEN, at_s=300, sent_s=0)]
    assert LimitHistory(pair({"telecommand": tables}), "deputy").at(to_ns(300)).max_duty == 0.1
    tables.append({"at_s": 100, "action": {"kind": "remove", "telecommand": "telecommand-1"}})
    assert LimitHistory(pair({"telecommand": tables}), "deputy").at(to_ns(300)).max_duty == 1


def test_a_goal_that_follows_is_judged_from_its_start_and_a_refusal_is_told():
    about = {"spacecraft": "deputy", "state": "flying", "target": STAY}
    dropped = GoalStatus(time_ns=to_ns(250), goal="goal-3", **about | {"state": "aborted"})
    log = FlightLog(
        goals=[GoalStatus(time_ns=to_ns(200), goal="goal-2", **about), dropped],
        rejections=[Result(id="telecommand-1", time_ns=0, accepted=False, reason="no")],
    )
    goals = [goal(STAY), goal(STAY, after=1), goal(STAY, after=2)]
    scenario = pair({"goal": goals, "telecommand": [told(BURN)]})
    summary = Scripted(scenario, {0: [fire(100, 3), fire(300, 6, order=2)]}, log).summary
    assert [each.at_s for each in summary.goals] == [0, 200, 600]
    assert [each.dv_m_s for each in summary.goals] == pytest.approx([0.02, 0.04, 0], rel=1e-3)
    assert summary.goals[2].outcome == "missed"
    assert summary.warnings == ("telecommand-1 was refused: no",)


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (told({"kind": "brun"}), r"telecommand\[0\]: action.*burn"),
        (told({"kind": ["burn"]}), r"telecommand\[0\]: action"),
        (told(BURN | {"start_s": -1}), r"action.start_s"),
        (told(BURN | {"start_ns": 1}), "keep one"),
        (told({"kind": "goal"}), r"\[\[goal\]\]"),
        (told({"kind": "configure", "limits": {"max_duty": 2}}), "limits: max_duty"),
        (told(BURN, spacecraft="depty"), "deputy"),
        (told(BURN, after=1), "there are 0 goals"),
        (told(BURN, at_s=5, sent_s=6), "sent before"),
    ],
)
def test_a_bad_telecommand_is_refused_with_its_key(table, words):
    with pytest.raises(InputError, match=words):
        pair({"telecommand": [table]})
