"""Lowering the orbit by drag: the greatest area, until a is down to its target."""

from fsw.dynamics.averaged import LOG_A, Averaged
from fsw.guidance.constraints.off_pointing import away_s
from fsw.guidance.drag.ability import member
from fsw.guidance.drag.holds import hold_for
from fsw.guidance.drag.law import SETTLED_S
from fsw.guidance.drag.program import LONGEST_S
from fsw.guidance.drag.state import DragShare, SteeringState
from fsw.guidance.plan import Plan
from fsw.guidance.problem import Problem
from fsw.vehicle.time_away import DAY_S
from interfaces import wording

_CELLS = 12
_STEP_SHARE = 1 / 3  # of the time to go, so that air three times as thick does not overshoot
_LEAST_AIR = 0.01  # of the rated drag


def descent(problem: Problem) -> Plan:
    request, own, now_s = problem.request, problem.request.own, problem.request.own.time_s
    state = request.steering or SteeringState(now_s, now_s)
    above_m = float(problem.aim((), problem.earliest_s).miss_m[0])
    if above_m <= problem.goal.tolerance_m / 2 or problem.earliest_s >= problem.deadline_s:
        return Plan((), min(problem.earliest_s, problem.deadline_s), axes=0, steering=state)
    able = member(request.vehicle, own, by_drag=True, by_thrust=False)
    drag_m2_kg = max(own.drag_m2_kg, own.mean_drag_m2_kg or 0, _LEAST_AIR * (able.rated_m2_kg or 0))
    drag_m2_kg *= 1 + able.away_share * (able.most_drag_ratio - 1)
    averaged = Averaged(problem.model, problem.mean.sense, _CELLS, drag_m2_kg)
    halfway = averaged.state(problem.mean._replace(a_m=problem.mean.a_m - above_m / 2))
    sink_m_s = -float(averaged.effects(halfway)[1][LOG_A]) * problem.mean.a_m
    to_go_s = above_m / max(sink_m_s, above_m / LONGEST_S)

    left_s, trouble = min(problem.deadline_s, problem.lapse_s) - now_s, ""
    if to_go_s > left_s and not (request.has_begun and now_s - state.since_s < SETTLED_S):
        trouble = f"the air is too thin for drag: it needs {wording.span(to_go_s)} more,"
        trouble += f" and has {wording.span(max(left_s, 0.0))}"
    span_s = min(_STEP_SHARE * to_go_s, DAY_S, max(now_s - state.since_s, problem.period_s))
    span_s = max(min(span_s, problem.deadline_s - now_s), 4 * able.turn_s, request.lead_s)
    asked = DragShare(problem.earliest_s, problem.earliest_s + span_s, able.away_share)
    remark = f"drag takes about {wording.span(to_go_s)}, if the air stays as it is"
    return Plan(
        (),
        arrival_s=problem.earliest_s + max(to_go_s, span_s),
        axes=0,
        review_s=now_s + span_s,
        remark="" if request.steering else remark,
        holds=hold_for(request.vehicle, asked, away_s(problem, ())),
        steering=SteeringState(state.since_s, state.due_s, above_m, 0.0, trouble, bool(trouble)),
    )
