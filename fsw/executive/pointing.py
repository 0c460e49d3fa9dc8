"""Where a body points: to its burns first, then to the plan's holds, and else its own way.

No burn is sent until the body is measured to be pointed, unless it needs the time to warm up.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fsw.dynamics.forces import Three
from fsw.dynamics.onboard import Hold
from fsw.dynamics.turning import Four, Turning, angle_rad
from fsw.navigation.navigator import Navigator
from fsw.navigation.state import NEVER_S, FilterState
from fsw.navigation.thrust_states import LONGEST_DELAY_S
from fsw.planning.settings import Settings
from fsw.vehicle.attitude_queue import AttitudeQueue, AttitudeQueueState, Stretch, overlaid
from fsw.vehicle.command_queue import Order, ThrusterCommandQueue
from fsw.vehicle.time_away import DAY_S, Span, away_in_the_day_s, joined
from interfaces import wording
from interfaces.astro.quaternions import about, inverse, product
from interfaces.config.vehicle import Vehicle
from interfaces.messages.thrusters import Fire
from interfaces.timebase import NEVER_NS, bounded_ns, next_multiple, to_ns, to_s

# Holds are commanded up to the next multiple of this time, so that a fleet renews them together.
_LEASE_NS, _RENEWAL_NS = to_ns(7200), to_ns(900)
_SURE_SIGMAS = 4.0  # To cancel a misalignment that is only noise would make one.
_TILT_STEP_SHARE = 0.4  # of the tolerance, from one burn to the next if there is no time to turn
_SLEW_SPARE_SHARE = 0.8  # of a measured slew rate
_LEAST_SLEW_SHARE, _RATED_SHARE = 0.02, 0.96  # of the rated one
_MOST_DOUBLINGS = 5
_STUCK_FAILURES = 3  # in a row, as for `pointing-failed`
_USEFUL_COSINE = 0.5  # A nozzle this near the track avoids a collision with no turn.
_UNTURNED: Four = 1.0, 0.0, 0.0, 0.0


@dataclass
class BurnAim:
    fire: Fire
    turn_ns: int  # when the turn to it begins
    attitude: Four
    tilt_rad: Three  # The misalignment that the attitude cancels.

    @property
    def end_ns(self) -> int:
        """A valve may shut late."""
        return self.fire.start_ns + self.fire.duration_ns + to_ns(LONGEST_DELAY_S)


@dataclass
class PointingState:
    queue: AttitudeQueueState = field(default_factory=AttitudeQueueState)
    aims: list[BurnAim] = field(default_factory=list)
    holds: tuple[Hold, ...] = ()
    wish: Hold | None = None
    attitude: Four | None = None  # What is wanted now; None for its own pointing.
    since_ns: int = 0  # when the turn to that began
    away_s: list[Span] = field(default_factory=list)  # Of the last day, with the turns back.
    slew_share: float = 1.0  # of the rated slew rate, which it is believed to have
    offset: Four = _UNTURNED  # From a command to where the body then settles, on its axes.
    failures: int = 0  # in a row
    excused_ns: int = 0  # After a failure, only burns are judged before this time.
    gate_ns: int = NEVER_NS  # The last cycle before the next ignition.
    is_outage_told: bool = False


class Miss(NamedTuple):
    """The body is not where it should be by now."""

    error_rad: float
    wanted: Four
    order: Order | None  # The burn that needs it there.


class Pointing:
    def __init__(
        self,
        navigator: Navigator,
        index: int,
        settings: Settings,
        orders: ThrusterCommandQueue,
        state: PointingState,
    ) -> None:
        self._navigator, self._index, self._settings = navigator, index, settings
        self._orders, self.state = orders, state
        self.queue = AttitudeQueue(navigator.vehicles[index].name, state.queue)

    @property
    def _filter(self) -> FilterState:
        return self._navigator.states[self._index]

    @property
    def vehicle(self) -> Vehicle:
        """With the slew rate that it is believed to have."""
        vehicle = self._navigator.vehicles[self._index]
        if not vehicle.body or self.state.slew_share == 1:
            return vehicle
        rate = {"slew_deg_s": self.state.slew_share * vehicle.body.slew_deg_s}
        return vehicle.model_copy(update={"body": vehicle.body.model_copy(update=rate)})

    @property
    def turning(self) -> Turning:
        """For a spacecraft that has a body."""
        turning = Turning.of(self.vehicle)
        assert turning
        return turning

    def hold(self, holds: Iterable[Hold], from_s: float) -> None:
        """From that time on, these take the place of the holds in force."""
        later = (replace(h, start_s=max(h.start_s, from_s)) for h in holds if h.end_s > from_s)
        self.state.holds = *self.holds_until(from_s), *later

    def holds_until(self, time_s: float) -> tuple[Hold, ...]:
        holds = (hold for hold in self.state.holds if hold.start_s < time_s)
        return tuple(replace(hold, end_s=min(hold.end_s, time_s)) for hold in holds)

    def release(self) -> None:
        self.state.holds = ()

    def wish(self, hold: Hold | None) -> None:
        """An attitude for whenever no burn and no plan needs another, until the next wish."""
        self.state.wish = hold

    def away_s(self, now_s: float) -> list[Span]:
        """The times in the last day for which it was sent off its pointing."""
        state = self.state
        if state.attitude is None or self.turning.is_own(state.attitude):
            return state.away_s
        back_s = self.turning.turn_s(state.attitude, None)
        return joined([*state.away_s, (to_s(state.since_ns), now_s + back_s)])

    def away_share(self, now_s: float) -> float | None:
        if not self.vehicle.body:
            return None
        return away_in_the_day_s(self.away_s(now_s), now_s) / DAY_S

    @property
    def is_stuck(self) -> bool:
        """Nothing counts on its turns until one succeeds, or it has not been tried for a day."""
        state = self.state
        is_recent = self._navigator.time_s < to_s(state.excused_ns) + DAY_S
        return state.failures >= _STUCK_FAILURES and is_recent

    @property
    def must_avoid_as_it_lies(self) -> bool:
        """Whether it is stuck, and has a thruster that serves all the same."""
        if not (self.is_stuck and self.vehicle.thruster):
            return False
        turning = self.turning
        is_useful = any(abs(way[1]) > _USEFUL_COSINE for way in turning.own_directions)
        is_home = turning.own and self._error_rad(turning.own) <= self._tolerance_rad
        return not turning.nozzles or bool(is_useful and is_home)

    def inhibit(self) -> str | None:
        """Why no burn can be aimed, if none can."""
        vehicle = self._navigator.vehicles[self._index]
        if vehicle.thruster and vehicle.thruster.body_directions and self._filter.is_attitude_stale:
            return self.outage()
        return None

    def outage(self) -> str:
        name, age_s = self.vehicle.name, self._navigator.time_s - self._filter.measured_s
        if not self._navigator.attitude(self._index):
            return f"no attitude of {name} has been heard"
        return f"the attitude of {name} is {wording.span(age_s)} old"

    def step(self, now_ns: int) -> tuple[int, int]:
        """Returns when it next has work, and when it may next have a command."""
        state, now_s = self.state, to_s(now_ns)
        state.holds = tuple(hold for hold in state.holds if hold.end_s > now_s)
        self._aim_burns(now_ns)
        lease_ns = next_multiple(now_ns + _RENEWAL_NS, _LEASE_NS)
        holds = [*filter(None, [state.wish]), *state.holds]
        wanted = overlaid(
            [
                *(piece for hold in holds for piece in _leased(hold, lease_ns)),
                *(Stretch(aim.turn_ns, aim.end_ns, aim.attitude) for aim in state.aims),
            ]
        )
        self.queue.command([s._replace(attitude=self._as_sent(s.attitude)) for s in wanted], now_ns)
        self._follow(wanted, now_ns)
        edges_ns = (each.end_ns if each.start_ns <= now_ns else each.start_ns for each in wanted)
        edge_ns = min((edge_ns for edge_ns in edges_ns if edge_ns > now_ns), default=NEVER_NS)
        self._watch(now_ns, edge_ns)
        is_renewed = any(hold.end_s > to_s(lease_ns) for hold in holds)
        command_ns = min(
            self._open_gates(now_ns), lease_ns - _RENEWAL_NS if is_renewed else NEVER_NS
        )
        return min(command_ns, state.gate_ns, edge_ns, self._time_the_turn(now_ns)), command_ns

    # What the monitor asks, and what fault protection does about its findings.

    def miss(self, now_ns: int) -> Miss | None:
        for aim in self.state.aims:
            order = self._orders.find(aim.fire.id)
            is_due = (
                order and self._gate_ns(aim) <= now_ns < order.end_ns and not order.is_cancelled
            )
            if is_due and (error_rad := self._error_rad(aim.attitude)) > self._tolerance_rad:
                return Miss(error_rad, aim.attitude, order)
        watched = tuple(self._filter.watched.tolist())
        if self._filter.is_off_attitude and self._filter.watch_from_s <= to_s(now_ns):
            return Miss(self._error_rad(watched), watched, None)
        return None

    def note_failure(self, now_ns: int) -> None:
        """From the third in a row, each doubles the time that the body is given to recover."""
        self.state.failures += 1
        turns = 2 ** min(max(self.state.failures - 2, 0), _MOST_DOUBLINGS)
        self.state.excused_ns = now_ns + to_ns(turns * self.turning.time_s(math.pi))

    def allow_for_slew(self, rate_rad_s: float) -> None:
        """A turn is slow near its end, so one sight of it moves the belief only so far."""
        share = _SLEW_SPARE_SHARE * min(math.degrees(rate_rad_s) / self.turning.body.slew_deg_s, 1)
        self.state.slew_share = max(self.state.slew_share * max(share, 0.1), _LEAST_SLEW_SHARE)

    def allow_for_offset(self, wanted: Four) -> None:
        sent = self._as_sent(wanted) if self.state.attitude else self.turning.own or wanted
        self.state.offset = tuple(product(inverse(sent), self._filter.measured).tolist())

    def reset_calibration(self) -> None:
        self.state.slew_share, self.state.offset = 1.0, _UNTURNED

    # The parts of a step.

    def _aim_burns(self, now_ns: int) -> None:
        """An aim lasts as long as its order. If one is lost, the later ones turn from elsewhere."""
        state, kept = self.state, list[BurnAim]()
        for aim in (aim for aim in state.aims if aim.end_ns > now_ns):
            is_over = aim.fire.start_ns + aim.fire.duration_ns <= now_ns
            if not (is_over or self._orders.find(aim.fire.id)):
                break
            kept.append(aim)
        state.aims, aimed = kept, {aim.fire.id for aim in kept}
        for fire in self._orders.fires() if self.turning.nozzles else ():
            if fire.id not in aimed and fire.nozzle < len(self.turning.nozzles):
                state.aims.append(self._aim(fire, now_ns))

    def _aim(self, fire: Fire, now_ns: int) -> BurnAim:
        state, turning = self.state, self.turning
        nominal = turning.aimed(turning.nozzles[fire.nozzle], fire.force_rtn_n)
        last, settled_ns = (
            next(reversed(state.aims), None),
            fire.start_ns - self._settings.notice_ns,
        )
        # The plan has allowed no time off pointing for a burn that needs no turn.
        is_free = self.vehicle.limits.max_off_pointing == 1 or not turning.is_own(nominal)
        learnt = self._navigator.calibration(self._index, _SURE_SIGMAS)
        tilt_rad = np.multiply(float(is_free), learnt.tilt_rad)
        attitude = _against(nominal, tilt_rad)
        if last and last.end_ns + to_ns(turning.turn_s(last.attitude, attitude)) > settled_ns:
            change_rad, most_rad = tilt_rad - last.tilt_rad, _TILT_STEP_SHARE * self._tolerance_rad
            change_rad *= most_rad / max(math.hypot(*change_rad), most_rad)
            attitude = _against(nominal, tilt_rad := last.tilt_rad + change_rad)

        longest_s = turning.time_s(math.pi)
        is_held = state.wish or any(h.start_s < to_s(fire.start_ns) for h in state.holds)
        turn_ns = settled_ns - to_ns(longest_s if is_held else turning.turn_s(None, attitude))
        turn_ns -= to_ns(turning.slew_s(angle_rad(state.offset, _UNTURNED)))
        if turning.is_own(attitude):  # Even so it must settle, to thrust quite where it should.
            turn_ns -= to_ns(turning.body.settle_s)
        # With no time to turn back in between, it goes straight from one attitude to the next.
        free_ns = last.end_ns if last else now_ns
        back_s = turning.turn_s(last.attitude, None) if last else 0.0
        home_s = max([to_s(free_ns) + back_s, *(end_s for _, end_s in self.away_s(to_s(now_ns)))])
        if to_s(turn_ns) < home_s:
            turn_ns = free_ns
        return BurnAim(fire, turn_ns, attitude, tuple(tilt_rad.tolist()))

    def _open_gates(self, now_ns: int) -> int:
        """Let go each burn that is near and pointed. Returns when the next may be."""
        gates_ns, next_ns = [NEVER_NS], NEVER_NS
        for aim in self.state.aims:
            if not (order := self._orders.find(aim.fire.id)):
                continue
            if self._gate_ns(aim) > now_ns:
                gates_ns.append(self._gate_ns(aim))
            opens_ns = aim.fire.start_ns - self._settings.notice_ns
            is_pointed = self._error_rad(aim.attitude) <= self._tolerance_rad
            if order.is_held and now_ns >= opens_ns and is_pointed:
                order.is_held = False
            elif order.is_held:
                next_ns = min(next_ns, max(opens_ns, now_ns + 1))
        self.state.gate_ns = min(gates_ns)
        return next_ns

    def _follow(self, wanted: Sequence[Stretch], now_ns: int) -> None:
        """Keep the books of what is wanted now."""
        state, now_s = self.state, to_s(now_ns)
        current = next((s for s in wanted if s.start_ns <= now_ns < s.end_ns), None)
        if state.attitude and not self.turning.is_own(state.attitude):
            state.failures *= self._error_rad(state.attitude) > self._tolerance_rad
        if (attitude := current and current.attitude) != state.attitude:
            state.away_s = [span for span in self.away_s(now_s) if span[1] > now_s - DAY_S]
            state.attitude, state.since_ns = attitude, now_ns
        if self._filter.is_attitude_stale:  # Then the command is the best guess.
            self._filter.attitude[:] = attitude or self.turning.own or 0.0

    def _time_the_turn(self, now_ns: int) -> int:
        """A body that was slow may recover. Returns when to look again, early in each turn."""
        state, body = self.state, self._navigator.vehicles[self._index].body
        if not body or state.slew_share == 1:
            return NEVER_NS
        share = math.degrees(self._filter.turn_rad_s) / body.slew_deg_s
        state.slew_share = (
            1.0 if share > _RATED_SHARE else max(state.slew_share, _SLEW_SPARE_SHARE * share)
        )
        return now_ns + 1 if now_ns < state.since_ns + 2 * self._settings.cycle_ns else NEVER_NS

    def _watch(self, now_ns: int, until_ns: int) -> None:
        """Have navigation, which sees every cycle, tell when the attitude strays."""
        state, record = self.state, self._filter
        watched = state.attitude or self.turning.own
        if watched and not state.attitude and state.offset != _UNTURNED:  # No command cancels it.
            watched = tuple(product(watched, state.offset).tolist())
        from_ns = state.since_ns + to_ns(self.turning.time_s(math.pi)) + self._settings.notice_ns
        from_ns = max(from_ns, state.excused_ns)
        for aim in state.aims:
            if aim.turn_ns <= now_ns < aim.end_ns:
                from_ns = self._gate_ns(aim)
        if (from_s := to_s(from_ns) if watched else NEVER_S) != record.watch_from_s:
            record.is_off_attitude = False
        record.watched[:], record.watch_rad = watched or 0.0, self._tolerance_rad
        record.watch_from_s, record.watch_until_s = from_s, to_s(until_ns)

    @property
    def _tolerance_rad(self) -> float:
        return math.radians(self.turning.body.tolerance_deg)

    def _error_rad(self, attitude: Four) -> float:
        measured = self._navigator.attitude(self._index)
        if not measured or self._filter.is_attitude_stale:
            return math.pi
        return angle_rad(measured, attitude)

    def _gate_ns(self, aim: BurnAim) -> int:
        return aim.fire.start_ns - self._settings.cycle_ns

    def _as_sent(self, attitude: Four) -> Four:
        if self.state.offset == _UNTURNED:
            return attitude
        return tuple(product(attitude, inverse(self.state.offset)).tolist())


def _against(attitude: Four, tilt_rad: Iterable[float]) -> Four:
    """Turned so that a nozzle with this misalignment points where a true one did."""
    return tuple(product(attitude, about([-each for each in tilt_rad])).tolist())


def _leased(hold: Hold, lease_ns: int) -> list[Stretch]:
    """The part of it that is commanded by now: in the lease that ends then, and the one before."""
    start_ns, end_ns = bounded_ns(hold.start_s), min(bounded_ns(hold.end_s), lease_ns)
    cut_ns = min(max(lease_ns - _LEASE_NS, start_ns), end_ns)
    pieces = (start_ns, cut_ns), (max(cut_ns, start_ns), end_ns)
    return [Stretch(*piece, hold.quaternion) for piece in pieces if piece[0] < piece[1]]
