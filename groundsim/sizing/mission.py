"""A scenario's goals, followed from first to last in one weather."""

import heapq
import math
from dataclasses import dataclass

import numpy as np

from groundsim.scenario.model import ScheduledGoal, Spacecraft
from groundsim.scenario.start import first_bodies
from groundsim.scoring.geometry import Elements, Orbits
from groundsim.scoring.tesseral_terms import without_tesseral_terms
from groundsim.sizing.course import Course, advanced, axis_of, offsets_m, rows
from groundsim.sizing.forces import Forces
from groundsim.sizing.hold import hold, on_its_point
from groundsim.sizing.keeping import keep
from groundsim.sizing.ledger import Item
from groundsim.sizing.moment import elements_deg
from groundsim.sizing.reference import Reference
from groundsim.sizing.satellite import Satellite
from groundsim.sizing.spacing import keep_spacing, shared_drag_m2_kg
from groundsim.sizing.transfers import Priced, Pricing, Way
from interfaces.messages.targets import (
    ChangeTarget,
    ConstellationTarget,
    HillTarget,
    PhasingTarget,
    asks_for_reentry,
    chief_of,
)
from interfaces.timebase import to_ns, to_s
from interfaces.wording import date, length, speed

_KEPT_SHARE = 0.95  # of the time to a re-entry, whose end is too quick to follow
_WEEK_S = 7 * 86400.0  # The Moon's swing takes so long from side to side.
_MOST_HELD_SWING = 2.0  # tolerances, as docs/keeping.md states it


@dataclass
class _Task:
    number: int
    goal: ScheduledGoal
    way: Way
    leader: Satellite | None
    shared_m2_kg: float | None = None
    """The drag of a group that is kept in phase."""
    reference: Reference | None = None
    has_arrived: bool = False


class Member(Satellite):
    """A satellite that flies goals."""

    def __init__(self, forces: Forces, craft: Spacecraft, orbit: Orbits) -> None:
        super().__init__(forces, craft, 0.0, orbit)
        self.problems: list[str] = []
        self.unpriced: list[int] = []
        self.last_goal: ScheduledGoal | None = None
        self._task: _Task | None = None
        self._is_advancing = False

    def take(self, task: _Task | None) -> None:
        """In place of the goal in hand."""
        old, now_s = self._task, self.course.end_s
        if old and not old.has_arrived and math.isinf(self.reentry_s):
            rest_m_s = old.way.spent_m_s[-1] - np.interp(now_s, old.way.times_s, old.way.spent_m_s)
            self.problems.append(
                f"goal {old.number} ends on {self.day(now_s)}, before it is reached; the rest would"
                f" take {speed(rest_m_s)}, until {self.day(old.way.times_s[-1])}"
            )
        self._task, self.last_goal = task, task.goal if task else self.last_goal

    def advance(self, until_s: float) -> None:
        if self._is_advancing:  # Two that follow each other: this one counts as coasting.
            return
        self._is_advancing = True
        if (task := self._task) and math.isinf(self.reentry_s):
            if task.leader:
                task.leader.advance(until_s)
            try:
                self._pursue(task, until_s)
            except ValueError as error:
                self.unpriced.append(task.number)
                self.problems.append(f"goal {task.number} cannot be kept: {error}")
                self._task = None
        super().advance(until_s)
        self._is_advancing = False

    def day(self, time_s: float) -> str:
        return date(self.forces.scenario.epoch, time_s)[:10]

    def _pursue(self, task: _Task, until_s: float) -> None:
        if not task.has_arrived:
            self._travel(task, min(until_s, task.way.times_s[-1]))
        if not (task.has_arrived and task.goal.keep):
            return
        until_s = min(until_s, task.leader.reentry_s if task.leader else math.inf)
        if task.reference and not (task.leader or task.reference.sets.a):  # It sinks meanwhile.
            now_s, own = self.course.end_s, self.course.last
            down_s = self.forces.coast(own, now_s, until_s, self.areas(now_s))[2]
            until_s = min(until_s, now_s + _KEPT_SHARE * (down_s - now_s))
        if until_s <= self.course.end_s:
            return
        if task.shared_m2_kg is not None:
            kept = keep_spacing(self, task.shared_m2_kg, until_s)
        elif task.reference:
            kept = keep(self, task.reference, task.leader, until_s)
        else:
            assert task.leader
            kept = hold(self, task.goal, task.leader, until_s)
        self.ledger.add(Item("keeping", task.number), kept.edges_s, kept.dv_m_s)
        if kept.lost_s is not None:
            self.problems.append(
                f"its thruster cannot hold goal {task.number} from {self.day(kept.lost_s)}"
            )
        across_m = task.goal.tolerances_m[2] if task.goal.tolerances_m else task.goal.tolerance_m
        if kept.swing_m > _MOST_HELD_SWING * across_m and until_s - kept.edges_s[0] > _WEEK_S:
            self.problems.append(
                f"the Moon swings the plane of goal {task.number} by ±{length(round(kept.swing_m))}"
                " each fortnight; this is the price of holding that, but a flight lets it go,"
                " spends less and misses the goal, so widen its tolerance"
            )
        if task.leader and until_s == task.leader.reentry_s:
            self.problems.append(f"goal {task.number} ends on {self.day(until_s)}, with its chief")
        if self.course.end_s < until_s:  # It falls.
            self._task = None

    def _travel(self, task: _Task, until_s: float) -> None:
        way, start_s, j2 = task.way, self.course.end_s, self.forces.world.environment.j2
        is_between = (way.times_s > start_s) & (way.times_s < until_s)
        edges_s = np.r_[start_s, way.times_s[is_between], until_s]
        task.has_arrived = until_s == way.times_s[-1]
        if has_burns := bool(way.spent_m_s[-1]):
            course = Course(j2, way.times_s[0], rows(way.orbits, [0]))
            course.add(way.times_s[1:], rows(way.orbits, slice(1, None)))
            orbits, halves_s = course.at(edges_s), np.diff(edges_s) / 2
            self.course.add(edges_s[1:], rows(orbits, slice(1, None)))
            if not asks_for_reentry(way.target):
                self.course.add([until_s], steady(self.forces, self.course.last, until_s))
            before = advanced(rows(orbits, slice(-1)), j2, halves_s)
            after = advanced(rows(orbits, slice(1, None)), j2, -halves_s)
            self.push(edges_s, offsets_m(after, before, axis_of(before)))
        elif not task.goal.keep:
            Satellite.advance(self, until_s)
        if has_burns or not task.goal.keep:
            spent_m_s = np.diff(np.interp(edges_s, way.times_s, way.spent_m_s))
            self.ledger.add(Item("transfer", task.number), edges_s, spent_m_s)
        has_place = task.shared_m2_kg is None and (task.goal.keep or chief_of(way.target))
        if task.has_arrived and has_place:
            self._arrive(task, is_placed=has_burns and way.is_met)

    def _arrive(self, task: _Task, is_placed: bool) -> None:
        """The planner's model and this one part by more than a box, so it is put on the target."""
        now_s, own, target = self.course.end_s, self.course.last, task.way.target
        if isinstance(target, HillTarget):
            assert task.leader
            self.course.add([now_s], on_its_point(self, target, task.leader, now_s))
            return
        scenario, world = self.forces.scenario, self.forces.quick_world
        task.reference = Reference(scenario, world, task.goal, target, self.craft.name, own, now_s)
        desired = task.reference.desired(
            own, [now_s], task.leader.at(now_s) if task.leader else None
        )
        self.course.add([now_s], desired if is_placed else own)


def steady(forces: Forces, orbit: Orbits, time_s: float) -> Orbits:
    return without_tesseral_terms(forces.quick_world, orbit, [to_ns(time_s)])


def followed(forces: Forces, pricing: Pricing) -> dict[str, Member]:
    """Each spacecraft by name, at the scenario's end."""
    scenario, fleet = forces.scenario, {}
    for craft, body in zip(scenario.spacecraft, first_bodies(scenario), strict=True):
        orbit = Orbits.of([forces.world.mean_orbit(body, 0.0)])
        fleet[craft.name] = Member(forces, craft, steady(forces, orbit, 0.0))
        # The air's tables are made now, while the planner is still starting.
        fleet[craft.name].rates(orbit, np.array([0.0, 1.0]))
    numbered = list(enumerate(scenario.goals, 1))
    due, waiting = [(g.at_s, n) for n, g in numbered if not g.after], dict(numbered)
    heapq.heapify(due)
    while due and due[0][0] < scenario.duration_s:
        time_s, number = heapq.heappop(due)
        arrival_s = _start(number, waiting.pop(number), fleet, pricing, time_s)
        for later, goal in numbered:
            if goal.after == number:
                heapq.heappush(due, (arrival_s, later))
    for member in fleet.values():
        member.advance(scenario.duration_s)
        member.take(None)
    for number, goal in waiting.items():
        for name in goal.members:
            fleet[name].problems.append(f"goal {number} never starts")
    return fleet


def _start(
    number: int, goal: ScheduledGoal, fleet: dict[str, Member], pricing: Pricing, time_s: float
) -> float:
    """Returns when its last member arrives."""
    members, chief = [fleet[name] for name in goal.members], fleet.get(chief_of(goal.target) or "")
    has_keep_out = any(member.craft.limits.keep_out_m for member in members)
    around = [m for m in fleet.values() if has_keep_out or m in members or m is chief]
    for member in around:
        member.advance(time_s)
    around = [member for member in around if member.reentry_s > time_s]
    for member in members:
        member.take(None)
    is_phased = isinstance(goal.target, PhasingTarget)
    shared_m2_kg = shared_drag_m2_kg(members, time_s) if is_phased else None
    if down := next((m for m in (*members, chief) if m and m not in around), None):
        for member in members if not asks_for_reentry(goal.target) else ():
            member.unpriced.append(number)
            member.problems.append(f"goal {number} comes after {down.craft.name} has re-entered")
        return math.inf

    scenario = members[0].forces.scenario
    lapse_s = min(to_s(scenario.lapse_ns(goal, name)) for name in goal.members)
    arrival_s, leaders = time_s, dict[str, Satellite]()
    if isinstance(goal.target, ConstellationTarget):
        priced, leaders = _to_slots(goal, around, pricing, time_s, lapse_s)
    else:
        priced = pricing.transfers(goal, around, time_s, lapse_s)
    for member in members:
        way, refusal = priced[name := member.craft.name]
        if refusal:
            so = "; it is priced without its deadline, keep-out and law" if way else ""
            member.problems.append(f"the flight side refuses goal {number}: {refusal}{so}")
        if not way:
            member.unpriced.append(number)
            arrival_s = math.inf
            continue
        if not way.is_met:
            why = f": {way.trouble}" * bool(way.trouble)
            member.problems.append(f"its law would miss goal {number}{why}")
        arrival_s = max(arrival_s, way.times_s[-1])
        if not member.craft.thruster:  # Steering by drag costs no propellant; it is left to coast.
            continue
        leader = chief or leaders.get(name)
        if goal.keep and isinstance(goal.target, ChangeTarget):
            leader = Satellite(member.forces, member.craft, time_s, member.course.last)
        member.take(_Task(number, goal, way, leader, shared_m2_kg))
    return arrival_s


def _to_slots(
    goal: ScheduledGoal, fleet: list[Member], pricing: Pricing, time_s: float, lapse_s: float
) -> tuple[dict[str, Priced], dict[str, Satellite]]:
    """The planner counts a constellation from its request's epoch, so the slots are moved there.

    Also gives each member's satellite that feels no drag.
    """
    asked, forces = goal.target, fleet[0].forces
    assert isinstance(asked, ConstellationTarget)
    weightless = {"name": "", "drag_area_m2": 0.0, "srp_area_m2": 0.0, "body": None}

    def flown(raan_deg: float, anomaly_deg: float) -> tuple[Satellite, ScheduledGoal]:
        angles_rad = np.radians([[asked.i_deg], [raan_deg], [asked.argp_deg], [anomaly_deg]])
        orbit = Orbits.from_elements(
            Elements(*np.array([[1e3 * asked.a_km], [asked.e]]), *angles_rad)
        )
        slot = Satellite(forces, fleet[0].craft.model_copy(update=weightless), 0.0, orbit)
        slot.advance(time_s)
        moved = asked.model_copy(update=elements_deg(slot.course.last) if time_s else {})
        return slot, goal.model_copy(update={"target": moved})

    _, moved = flown(asked.raan_deg, asked.mean_anomaly_deg)
    first = moved.target
    assert isinstance(first, ConstellationTarget)
    priced, slots = pricing.transfers(moved, fleet, time_s, lapse_s), {}
    for name, (way, _) in list(priced.items()):
        if way and isinstance(own := way.target, ConstellationTarget):
            turn_deg, lead_deg = (
                own.raan_deg - first.raan_deg,
                own.mean_anomaly_deg - first.mean_anomaly_deg,
            )
            slots[name], alone = flown(asked.raan_deg + turn_deg, asked.mean_anomaly_deg + lead_deg)
            if time_s and asked.planes > 1:  # Each plane has tilted in its own way.
                target = alone.target.model_copy(update={"planes": 1, "phasing": 0})
                alone = alone.model_copy(update={"spacecraft": name, "target": target})
                priced |= pricing.transfers(alone, fleet, time_s, lapse_s)
    return priced, slots
