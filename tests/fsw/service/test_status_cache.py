from fsw.service.health import HealthCounters
from fsw.service.status_cache import StatusCache
from interfaces.messages.cycles import Reply
from interfaces.messages.telemetry import GoalStatus


def test_refused_goals_never_hide_the_one_in_hand():
    cache, about = (
        StatusCache(["sat"]),
        {"spacecraft": "sat", "target": {"kind": "change", "de": 0.1}},
    )
    states = [("old", "flying"), ("kept", "holding"), *((name, "refused") for name in "abcdef")]
    goals = [GoalStatus(time_ns=0, goal=name, state=state, **about) for name, state in states]
    cache.post(Reply(sequence=0, time_ns=0, goals=goals))
    assert cache.status(HealthCounters().report(0, None)).goals == (*goals[-4:], goals[1])
