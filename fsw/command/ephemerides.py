"""Requests for a predicted ephemeris. Each is a job, and gets its result when that is done."""

from fsw.executive.forecasts import Forecasts
from fsw.executive.refusal import RefusedError
from fsw.navigation.navigator import Navigator
from fsw.planning.planner import Planner
from fsw.planning.prediction import PredictionJob, PredictionJobState
from fsw.planning.scheduler import JobScheduler
from fsw.planning.settings import Settings
from fsw.telemetry.outbox import LONGEST_TEXT, Outbox
from fsw.vehicle.propulsion import execution_error_share
from interfaces.messages.telecommands import ReadEphemeris, Result
from interfaces.timebase import NEVER_NS

_NOTICED_ERROR_SHARE = 0.02  # of the announced burns of a spacecraft with no thruster of its own
_MOST_IN_HAND = 4  # Their results are megabytes, and may all fall in one reply.


class Ephemerides:
    """`state` holds the jobs in hand, by the id of their telecommand."""

    def __init__(
        self,
        navigator: Navigator,
        settings: Settings,
        outbox: Outbox,
        planner: Planner,
        forecasts: Forecasts,
        state: dict[str, PredictionJobState],
    ) -> None:
        self._navigator, self._settings, self._outbox = navigator, settings, outbox
        self._planner, self._forecasts, self._state = planner, forecasts, state
        self._schedulers = {command_id: self._scheduler(command_id) for command_id in state}

    @property
    def next_ns(self) -> int:
        return min((held.due_ns for held in self._state.values()), default=NEVER_NS)

    def ask(self, command_id: str, index: int, question: ReadEphemeris) -> None:
        navigator, now_ns = self._navigator, self._outbox.time_ns
        if command_id in self._state:
            return
        if not navigator.is_tracked(index):
            raise RefusedError(f"there is no estimate of {navigator.vehicles[index].name}")
        if len(self._state) >= _MOST_IN_HAND:
            raise RefusedError(f"{_MOST_IN_HAND} ephemerides are in work; ask again after those")
        whole, approved = self._forecasts(index), self._forecasts.approved(index)
        thruster = navigator.vehicles[index].thruster
        job = PredictionJob(
            navigator.model.epoch,
            navigator.whole_environment,
            now_ns,
            whole if question.unapproved else approved,
            navigator.covariance(index).tolist(),
            navigator.model_error_m_s2(index, model=navigator.whole_model),
            self._settings.lead_ns,
            question,
            execution_error_share(thruster) if thruster else _NOTICED_ERROR_SHARE,
            has_unapproved=whole != approved,
            object_id=navigator.vehicles[index].object_id,
        )
        self._state[command_id] = PredictionJobState(job, now_ns + self._settings.planning_ns)
        self._schedulers[command_id] = self._scheduler(command_id)

    def send_finished(self) -> None:
        now_ns = self._outbox.time_ns
        for command_id, scheduler in list(self._schedulers.items()):
            if finished := scheduler.take(now_ns):
                del self._state[command_id], self._schedulers[command_id]
                answer, result = finished[1], Result(id=command_id, time_ns=now_ns, accepted=True)
                if isinstance(answer, str):
                    terms = {"accepted": False, "reason": answer[:LONGEST_TEXT]}
                else:
                    terms = {"ephemeris": answer}
                self._outbox.results.append(result.model_copy(update=terms))

    def _scheduler(self, command_id: str) -> JobScheduler[PredictionJob]:
        return JobScheduler(self._planner, f"ephemeris {command_id}", self._state[command_id])
