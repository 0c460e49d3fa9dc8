from fsw.service.board import Board
from fsw.service.health import Vitals
from interfaces.messages.cycles import Reply
from interfaces.messages.telemetry import GoalStatus


def test_refused_goals_never_hide_the_one_in_hand():
    board, about = Board(["sat"]), {"spacecraft": "sat", "target": {"kind": "change", "de": 0.1}}
    states = [("old", "flying"), ("kept", "holding"), *((name, "refused") for name in "abcdef")]
    goals = [GoalStatus(time_ns=0, goal=name, state=state, **about) for name, state in states]
    board.post(Reply(sequence=0, time_ns=0, goals=goals))
    assert board.status(Vitals().report(0, None)).goals == (*goals[-4:], goals[1])
