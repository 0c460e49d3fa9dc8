"""What keeping a target will cost after an avoidance burn, by the keeping law's own program."""

from dataclasses import replace

from fsw.guidance.keeping.box_cost import BoxCost
from fsw.guidance.keeping.horizon import Horizon, span_orbits
from fsw.guidance.keeping.interval import usual_orbits
from fsw.guidance.keeping.prediction import Prediction
from fsw.guidance.keeping.program import KeepingProgram, Optimum
from fsw.guidance.plan import Burn, NoPlanError
from fsw.guidance.problem import Problem
from fsw.guidance.request import PlanningRequest
from fsw.guidance.solver.impulse_grid import lay_grid

_NODES_AN_ORBIT = 12
_OPEN_ORBITS = 4  # The way back may burn this often, so that its cost is not that of a timetable.


class ReturnCost:
    """Raises NoPlanError if the suspended goal has no box to go back to."""

    def __init__(self, request: PlanningRequest) -> None:
        if not (request.suspended and request.holding):
            raise NoPlanError("no target is being kept")
        kept = Problem(replace(request, goal=request.suspended, intervention=None, conjunctions=()))
        if not kept.orbit_target:
            raise NoPlanError("the target has no box")
        goal = kept.target_model.destination(kept.model, kept.request)
        self._problem = Problem(replace(kept.request, goal=goal))
        self._coasting = Prediction(self._problem)
        self._orbits = usual_orbits(self._coasting)

    def cost_m_s(self, burns: tuple[Burn, ...], from_s: float) -> float:
        """All the fuel to come, and the price of leaving the box, if keeping resumes then."""
        request = self._problem.request
        firings = *request.own.firings, *self._problem.propulsion.firings(burns)
        after = Problem(replace(request, own=replace(request.own, firings=firings)))
        return self._solved(Prediction(after), from_s, min(self._orbits, _OPEN_ORBITS)).merit_m_s

    def due_m_s(self, time_s: float, closest_s: float) -> float:
        """If a keeping burn is due near the closest approach, its along-track Δv when moved."""
        outlook, coasting = self._coasting.memory.outlook, self._coasting
        if not (outlook[:, 0] < closest_s + coasting.box.time_scale_s).any():
            return 0.0
        return float(self._solved(coasting, time_s, self._orbits).parts_m_s[0][..., 1].sum())

    def _solved(self, prediction: Prediction, start_s: float, orbits: int) -> Optimum:
        grid = lay_grid(self._problem, [(start_s, start_s + prediction.period_s)], _NODES_AN_ORBIT)
        span = span_orbits(prediction, self._orbits)
        horizon = Horizon(prediction, grid, start_s, orbits, span, self._problem.lapse_s)
        return KeepingProgram(BoxCost(horizon)).optimum()
