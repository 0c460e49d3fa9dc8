"""Requests for a predicted ephemeris. Each is a job, and gets its result when that is done."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from fsw.dynamics.onboard import FiniteBurn
from fsw.executive.forecasts import Forecasts
from fsw.executive.refusal import RefusedError
from fsw.navigation.navigator import Navigator
from fsw.planning.planner import Planner
from fsw.planning.prediction import PredictionJob, PredictionJobState
from fsw.planning.scheduler import JobScheduler
from fsw.planning.settings import Settings
from fsw.telemetry.outbox import LONGEST_TEXT, Outbox
from fsw.vehicle.propulsion import execution_error_share
from interfaces.messages.telecommands import ManualBurn, ReadEphemeris, Result, Telecommand
from interfaces.timebase import NEVER_NS, to_s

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

    def ask(
        self, command_id: str, index: int, question: ReadEphemeris, timeline: Sequence[Telecommand]
    ) -> None:
        navigator, now_ns = self._navigator, self._outbox.time_ns
        if command_id in self._state:
            return
        if not navigator.is_tracked(index):
            raise RefusedError(f"there is no estimate of {navigator.vehicles[index].name}")
        if len(self._state) >= _MOST_IN_HAND:
            raise RefusedError(f"{_MOST_IN_HAND} ephemerides are in work; ask again after those")
        whole, approved = self._forecasts(index), self._forecasts.approved(index)
        thruster = navigator.vehicles[index].thruster
        craft = whole if question.unapproved else approved
        firings = *craft.firings, *self._waiting_burns(index, timeline)
        job = PredictionJob(
            navigator.model.epoch,
            navigator.whole_environment,
            now_ns,
            replace(craft, firings=tuple(sorted(firings, key=lambda firing: firing.start_s))),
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

    def _waiting_burns(self, index: int, timeline: Sequence[Telecommand]) -> Iterator[FiniteBurn]:
        """Manual ones on the timeline, at the thruster's rating. The force is that on 1 kg."""
        vehicle = self._navigator.vehicles[index]
        for waiting in timeline:
            burn, is_own = waiting.action, vehicle.name in (waiting.spacecraft or (vehicle.name,))
            if not (isinstance(burn, ManualBurn) and is_own and vehicle.thruster):
                continue
            soonest_ns = waiting.at_ns and waiting.at_ns + self._settings.lead_ns
            impulse_n_s = vehicle.thruster.load(burn.dv_rtn_m_s) * vehicle.mass_kg
            if (start_ns := burn.start_ns or soonest_ns) and impulse_n_s:
                duration_s = impulse_n_s / vehicle.thruster.thrust_n
                radial, along, normal = (dv_m_s / duration_s for dv_m_s in burn.dv_rtn_m_s)
                yield FiniteBurn(to_s(start_ns), duration_s, (radial, along, normal), 1.0, 0.0)

    def _scheduler(self, command_id: str) -> JobScheduler[PredictionJob]:
        return JobScheduler(self._planner, f"ephemeris {command_id}", self._state[command_id])
