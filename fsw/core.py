"""The flight core: a cyclic executive that is a function of its inputs.

It has no clock, socket, file or randomness. Lock-step, real time, replay and restart are shells
around it.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Self

import numpy as np

from fsw.command.actions import Actions
from fsw.command.dispatcher import Dispatcher
from fsw.command.ephemerides import Ephemerides
from fsw.command.fleet import Fleet
from fsw.command.goals import GoalIntake
from fsw.command.objects import ObjectIntake
from fsw.command.plan_in_hand import plan_in_hand
from fsw.command.timeline import Timeline
from fsw.command.upkeep import Upkeep
from fsw.executive import takeover
from fsw.executive.crosslink import Crosslink
from fsw.executive.disturbances import Disturbances
from fsw.executive.executive import Executive
from fsw.executive.executive_state import ExecutiveState
from fsw.executive.forecasts import Forecasts
from fsw.executive.groups import Groups
from fsw.executive.planning_inputs import FleetContext
from fsw.fdir.fault_protection import FaultProtection, FaultProtectionState
from fsw.navigation.intake import coast_readings, cycle_readings, usable_sightings
from fsw.navigation.navigator import Navigator, Readings
from fsw.planning.planner import Planner
from fsw.planning.settings import Settings
from fsw.planning.slots import SlotAssigner
from fsw.snapshot import schema
from fsw.snapshot.navigation import restore_filters, stored_filters
from fsw.snapshot.schema import CoreState, Snapshot
from fsw.telemetry.housekeeping import housekeeping
from fsw.telemetry.outbox import Outbox
from fsw.warm_up import warm_up
from interfaces.config.flight import FlightConfig
from interfaces.config.vehicle import Vehicle
from interfaces.messages.attitude import PointStatus
from interfaces.messages.cycles import ActuatorCommand, ActuatorStatus, Coast, Cycle, Reply
from interfaces.messages.telecommands import Telecommand
from interfaces.messages.telemetry import GoalStatus, PlanInHand, PlanReport
from interfaces.messages.thrusters import (
    Fire,
    is_of_a_branch_valve,
)
from interfaces.timebase import NEVER_NS, next_multiple, to_ns

__all__ = ["FlightCore", "warm_up"]


class FlightCore:
    def __init__(
        self, config: FlightConfig, planner: Planner | None = None, saved: Snapshot | None = None
    ) -> None:
        self._state = state = (
            saved.core
            if saved
            else CoreState(
                [-1] * len(config.spacecraft), {v.name: ExecutiveState() for v in config.controlled}
            )
        )
        self._outbox = outbox = Outbox(config.epoch, state.throttles)
        outbox.time_ns, self._telemetry_ns = state.time_ns or 0, to_ns(config.telemetry_s)
        parameters = saved.parameters if saved else config.parameters
        self._settings = settings = Settings(config.cycle_s, parameters, state.slack)
        self._planner = planner = planner or Planner()
        config = config.model_copy(update={"spacecraft": _fleet(config, state)})
        self._navigator = navigator = Navigator(config)
        navigator.tune(parameters)
        navigator.tracks = {track.index: track for track in state.tracks}
        if saved:
            restore_filters(saved.filters, navigator, outbox.time_ns)
        self._disturbances = disturbances = Disturbances(navigator, state.notices)
        self._timeline = timeline = Timeline(outbox, state.timeline)
        self._crosslink = Crosslink(config, navigator, settings, outbox, state.crosslink)
        self._executives: dict[str, Executive] = {}
        forecasts = Forecasts(navigator, self._executives, self._crosslink, disturbances)
        self._forecasts = forecasts
        self._groups = groups = Groups(navigator, self._executives, self._crosslink, forecasts)
        context = FleetContext(forecasts, timeline.goals_of, self._crosslink.has_peers, groups)
        self._executives |= {
            name: Executive(navigator, settings, outbox, context, planner, name, own)
            for name, own in state.executives.items()
        }
        self._protection = FaultProtection(
            navigator,
            settings,
            outbox,
            {executive.index: executive for executive in self._executives.values()},
            forecasts,
            saved.monitors if saved else FaultProtectionState(),
        )
        fleet = Fleet(navigator, self._executives)
        slots = SlotAssigner(navigator, settings, planner, state.slot_jobs)
        self._goals = GoalIntake(fleet, settings, outbox, timeline, slots)
        self._ephemerides = Ephemerides(
            navigator, settings, outbox, planner, forecasts, state.prediction_jobs
        )
        upkeep = Upkeep(fleet, settings, outbox, self._protection, disturbances, state.vehicles)
        self._objects = objects = ObjectIntake(fleet, outbox, self._protection, state)
        actions = Actions(fleet, outbox, timeline, self._goals, upkeep, self._ephemerides, objects)
        self._dispatcher = Dispatcher(outbox, actions, timeline, state.results)
        self._goals_held_until_ns = 0
        self._schedule()

    @property
    def time_ns(self) -> int | None:
        """Of the last cycle."""
        return self._state.time_ns

    @property
    def timeline(self) -> tuple[Telecommand, ...]:
        """The telecommands that wait onboard, soonest first."""
        return self._timeline.listed()

    def plans_in_hand(self, most_burns: int) -> tuple[PlanInHand, ...]:
        """Of the spacecraft that have a burn to come."""
        timeline = self.timeline
        plans = (plan_in_hand(each, timeline, most_burns) for each in self._executives.values())
        return tuple(plan for plan in plans if plan.burns)

    def step(self, cycle: Cycle) -> Reply:
        """One cycle: ingest, navigate, protect, take telecommands, guide and sequence, report."""
        tags_ns = self._state.newest_tags_ns
        if self._begin(cycle):
            self._ingest(cycle.thrusters)
            readings = cycle_readings(
                self._navigator,
                tags_ns,
                cycle.time_ns,
                cycle.navigation,
                self._complain,
                cycle.attitudes,
            )
            self._disturbances.tell_navigation(cycle.time_ns)
            self._expect(cycle, cycle.time_ns)
            _, has_news = self._navigator.run(cycle.time_ns, readings)
            self._act(readings, has_news, cycle.telecommands)
        elif cycle.telecommands or cycle.thrusters:  # A wrong time tag must not shut out a `safe`.
            self._ingest(cycle.thrusters)
            none = cycle_readings(self._navigator, tags_ns, cycle.time_ns, (), self._complain)
            self._act(none, False, cycle.telecommands)
        return self._outbox.reply(cycle.sequence, self._quiet_until_ns)

    def coast(self, coast: Coast) -> Reply:
        """As many cycles as `step` would take one by one, up to the first that gives a command."""
        if self._begin(coast):
            self._ingest(coast.thrusters)
            readings = coast_readings(self._navigator, coast, self._complain)
            cycle_ns, done = self._settings.cycle_ns, 0
            total = min(len(readings.states), (NEVER_NS - coast.time_ns) // cycle_ns + 1)
            self._expect(coast, last_ns := coast.time_ns + (total - 1) * cycle_ns)
            while done < total and not (self._outbox.commands or self._outbox.intents):
                # Navigation runs on alone until it has news or other work comes due.
                first_ns = coast.time_ns + done * cycle_ns
                self._disturbances.tell_navigation(first_ns)
                undisturbed_ns = self._disturbances.next_start_ns - cycle_ns
                due_ns = min(self._wake_ns, undisturbed_ns, self._navigator.next_sight_ns)
                idle = max(-((first_ns - due_ns) // cycle_ns), 0)
                part = readings.between(done, min(done + idle + 1, total))
                count, has_news = self._navigator.run(first_ns, part)
                done += count
                self._state.time_ns = self._outbox.time_ns = first_ns + (count - 1) * cycle_ns
                self._act(readings, has_news, ())
                if len(readings.quality) < len(self._navigator.vehicles):  # An object was added.
                    readings = coast_readings(self._navigator, coast, self._complain)
                    self._expect(coast, last_ns, after_ns=self._outbox.time_ns)
            for index in np.flatnonzero(readings.quality[:, 0]).tolist():
                self._state.newest_tags_ns[index] = self._outbox.time_ns
        return self._outbox.reply(coast.sequence, self._quiet_until_ns)

    def amend_orders(
        self, unsent: Sequence[Fire], sent: Sequence[ActuatorCommand], skip_ids: int = 0
    ) -> None:
        """Between cycles, when a journal shows that an earlier process answered differently.

        `unsent` are orders of the last reply that never left, and `sent` is what left instead.
        `skip_ids` passes over ids that may have been used.
        """
        for name, executive in self._executives.items():
            own_unsent = [fire for fire in unsent if fire.spacecraft == name]
            executive.amend_orders(own_unsent, [c for c in sent if c.spacecraft == name], skip_ids)
        self._schedule()
        self._quiet_until_ns = self._outbox.time_ns

    def hold_goals(self, until_ns: int) -> None:
        """For going through another release's journal: make no plan for a goal before this time."""
        self._goals_held_until_ns = until_ns
        for executive in self._executives.values():
            executive.wake()
        self._schedule()

    def adopt(self, goals: Iterable[GoalStatus], plans: Iterable[PlanReport]) -> None:
        """Between cycles: take as its own what that release published."""
        for plan in plans:
            takeover.adopt_plan(self._executives[plan.spacecraft], plan)
        for status in goals:
            if executive := self._executives.get(status.spacecraft):
                takeover.adopt_status(executive, status)
        self._timeline.follow_goals()
        self._outbox.reply(0, 0)  # All of it has been said.
        self._schedule()
        self._quiet_until_ns = self._outbox.time_ns

    def snapshot(self) -> dict[str, Any]:
        """All that the core remembers, as plain data."""
        self._state.tracks = list(self._navigator.tracks.values())
        parameters, filters = self._settings.parameters, stored_filters(self._navigator)
        return schema.dump(Snapshot(self._state, parameters, filters, self._protection.state))

    @classmethod
    def restore(
        cls, config: FlightConfig, snapshot: object, planner: Planner | None = None
    ) -> Self:
        """Raises ValueError unless the snapshot is whole and is of this configuration."""
        saved = schema.load(snapshot)
        if list(saved.core.executives) != [vehicle.name for vehicle in config.controlled]:
            raise ValueError("the snapshot controls other spacecraft than the configuration")
        if len(saved.core.newest_tags_ns) != (count := len(_fleet(config, saved.core))):
            raise ValueError("the snapshot is of another number of spacecraft")
        if not all(track.fits(count) for track in saved.core.tracks):
            raise ValueError("the snapshot has a track that fits none of its objects")
        if not all(0 <= each.index < count for each in saved.core.notices):
            raise ValueError("the snapshot has a notice of a spacecraft that does not exist")
        return cls(config, planner, saved)

    def _begin(self, inputs: Cycle | Coast) -> bool:
        state, time_ns = self._state, inputs.time_ns
        self._planner.begin_step(inputs.late_jobs, self._settings.parameters.planning_limit_s)
        if state.time_ns is None:
            state.next_report_ns = next_multiple(time_ns - 1, self._telemetry_ns)
        elif time_ns <= state.time_ns:
            text = f"the cycle at {self._outbox.date(time_ns)} is not after the last"
            text += "; its states are ignored"
            self._outbox.throttled_event("", "warning", "cycle-out-of-order", text)
            return False
        state.time_ns = self._outbox.time_ns = time_ns
        for leader in self._crosslink.hear(inputs.intents):
            self._tell_followers(leader)
            self._wake_ns = 0
        return True

    def _expect(self, inputs: Cycle | Coast, last_ns: int, after_ns: int = -1) -> None:
        times_ns, navigator = (inputs.time_ns, last_ns), self._navigator
        sightings = [each for each in inputs.sightings if each.time_ns > after_ns]
        navigator.expect(usable_sightings(navigator, *times_ns, sightings, self._complain))

    def _ingest(self, statuses: Iterable[ActuatorStatus]) -> None:
        for status in statuses:
            if isinstance(status, PointStatus):
                if executive := self._executives.get(status.spacecraft):
                    executive.take_point_status(status)
                    self._wake_ns = 0
            elif not (is_of_a_branch_valve(status) or self._navigator.take_status(status)):
                text = f"a status does not fit any thruster of {status.spacecraft!r}; it is ignored"
                self._outbox.throttled_event("", "warning", "status-ignored", text)
            elif executive := self._executives.get(status.spacecraft):
                executive.take_status(status)
                self._wake_ns = 0

    def _act(self, readings: Readings, has_news: bool, telecommands: Sequence[Telecommand]) -> None:
        """The phases after navigation. Most cycles have nothing due in any of them."""
        state, now_ns = self._state, self._outbox.time_ns
        if not (has_news or telecommands or now_ns >= self._wake_ns):
            return
        if has_news:
            self._protection.take_alerts()
            self._objects.begin_waiting()
        self._protection.run_slow_group()
        for index in self._disturbances.take_ended(now_ns):
            for executive in self._executives.values():
                executive.replan(index, "an announced change of velocity is over")
        reported = len(self._outbox.plans)
        self._dispatcher.run(telecommands)
        self._ephemerides.send_finished()
        self._guide_and_sequence(readings)
        self._groups.help_followers()
        for report in self._outbox.plans[reported:]:
            self._tell_followers(report.spacecraft)
        self._timeline.follow_goals()
        if now_ns >= state.next_report_ns:
            times_ns = range(state.next_report_ns, now_ns + 1, self._telemetry_ns)
            activities = {each.index: each.activity() for each in self._executives.values()}
            self._outbox.telemetry += housekeeping(self._navigator, activities, times_ns, now_ns)
            state.next_report_ns = times_ns[-1] + self._telemetry_ns
        self._schedule()

    def _guide_and_sequence(self, readings: Readings) -> None:
        executives, now_ns = self._executives.values(), self._outbox.time_ns
        due = [executive for executive in executives if executive.state.wake_ns <= now_ns]
        holder = next((e for e in executives if e.holds_the_turn), None) if due else None
        self._goals.fill_slots(due)
        for executive in self._forecasts.shared_among(due):
            try:
                if now_ns < self._goals_held_until_ns:
                    takeover.hold_goal(executive, self._goals_held_until_ns)
                is_free = holder is None or holder is executive or executive.goes_before(holder)
                has_turn = is_free and self._crosslink.grants_turn(executive)
                may_plan = has_turn or not executive.takes_turns
                executive.step(may_plan, is_link_up=bool(readings.quality[executive.index, 0]))
                self._crosslink.tell(executive, has_turn)
            except Exception as error:  # One spacecraft's trouble must not stop the others.
                reason = f"its executive failed with {type(error).__name__}: {error}"
                executive.modes.make_safe(reason, is_thruster_sound=True)
            if executive.holds_the_turn:
                holder = executive
            elif holder is executive:
                holder = None

    def _tell_followers(self, leader: str) -> None:
        """In a ring of followers none is told, or they would plan in turn for ever."""
        chain: list[str | None] = [leader]
        while (name := chain[-1]) and (its_leader := self._leader_of(name)) not in chain:
            chain.append(its_leader)
        for name, executive in self._executives.items():
            if executive.leader == leader and name not in chain:
                executive.follow_leader()

    def _leader_of(self, name: str) -> str | None:
        executive = self._executives.get(name)
        return executive.leader if executive else self._crosslink.leader_of(name)

    def _schedule(self) -> None:
        states = [executive.state for executive in self._executives.values()]
        slow_ns = min(
            self._state.next_report_ns,
            self._protection.next_ns,
            self._ephemerides.next_ns,
            self._disturbances.next_start_ns,
        )
        due_ns = max(self._timeline.next_ns, self._outbox.time_ns)
        self._wake_ns = min([slow_ns, due_ns, *(state.wake_ns for state in states)])
        self._quiet_until_ns = min([due_ns, *(state.quiet_until_ns for state in states)])

    def _complain(self, spacecraft: str, text: str) -> None:
        self._outbox.throttled_event(
            spacecraft, "warning", "nav-out-of-order" if spacecraft else "nav-unknown", text
        )


def _fleet(config: FlightConfig, state: CoreState) -> tuple[Vehicle, ...]:
    """As telecommands have changed it and added to it."""
    return tuple(({each.name: each for each in config.spacecraft} | state.vehicles).values())
