"""Lets separate flight processes fly one fleet as a single process would.

Each tells the others its planned burns. Those with a keep-out distance also take turns to plan,
as in Lamport's bakery algorithm: each announces a ticket, waits for the others to hear of it, and
plans when no better ticket is out.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from fsw.dynamics.onboard import FiniteBurn, SpacecraftState
from fsw.executive.executive import Executive
from fsw.executive.group_member import is_busy, steering_of
from fsw.executive.states import Phase
from fsw.navigation.navigator import Navigator
from fsw.planning.settings import Settings
from fsw.telemetry.outbox import Outbox
from interfaces.config.flight import FlightConfig
from interfaces.messages.crosslink import MAX_PLANNED_THRUSTS, Intent, PlannedThrust
from interfaces.timebase import bounded_ns, to_s

_ROUNDING_S = 1e-6  # Thrusts that follow without a gap may seem to overlap by this.


@dataclass
class CrosslinkState:
    """The newest intent of each spacecraft."""

    heard: dict[str, Intent] = field(default_factory=dict)
    told: dict[str, Intent] = field(default_factory=dict)


class Crosslink:
    """It does nothing in a service that controls every spacecraft that can manoeuvre."""

    def __init__(
        self,
        config: FlightConfig,
        navigator: Navigator,
        settings: Settings,
        outbox: Outbox,
        state: CrosslinkState,
    ) -> None:
        self._navigator, self._settings, self._outbox = navigator, settings, outbox
        self._state = state
        able = {vehicle.name for vehicle in config.spacecraft if vehicle.can_manoeuvre}
        self._others = able - {vehicle.name for vehicle in config.controlled}

    @property
    def has_peers(self) -> bool:
        return bool(self._others)

    def hear(self, intents: Iterable[Intent]) -> list[str]:
        """Returns the spacecraft that have a new plan, or ask something new of their chief."""
        heard, replanned = self._state.heard, []
        for intent in intents:
            if intent.spacecraft not in self._others:
                continue
            # One from the future would shut out all that follow it.
            latest_ns = self._outbox.time_ns + self._settings.lead_ns
            old = heard.get(intent.spacecraft)
            if (old.time_ns if old else -1) < intent.time_ns <= latest_ns:
                heard[intent.spacecraft] = intent
                is_asking = intent.steering != (old and old.steering)
                if is_asking or intent.planned_ns != (old and old.planned_ns):
                    replanned.append(intent.spacecraft)
        return replanned

    def heard(self, name: str) -> Intent | None:
        return self._state.heard.get(name)

    def leader_of(self, name: str) -> str | None:
        return intent.leader if (intent := self._state.heard.get(name)) else None

    def forecast(self, index: int) -> SpacecraftState:
        """Another's spacecraft with the burns that its statuses tell of, then those it plans."""
        craft = self._navigator.craft(index)
        if not (intent := self._state.heard.get(craft.name)):
            return craft
        firings = list(craft.firings)
        for thrust in intent.thrusts:
            start_s, duration_s = to_s(thrust.start_ns), to_s(thrust.duration_ns)
            if start_s > (firings[-1].end_s - _ROUNDING_S if firings else craft.time_s):
                force_n, mass_kg = thrust.force_rtn_n, thrust.mass_kg
                firings.append(FiniteBurn(start_s, duration_s, force_n, mass_kg, thrust.flow_kg_s))
        return replace(craft, firings=tuple(firings), is_leaving=intent.is_leaving)

    def grants_turn(self, executive: Executive) -> bool:
        if not self._others:
            return True
        settings, now_ns = self._settings, self._outbox.time_ns
        own = self._state.told.get(executive.name)
        wait_ns = settings.cycle_ns if executive.goals.is_avoiding else settings.notice_ns
        if not own or own.turn_ns is None or now_ns < own.turn_ns + wait_ns:
            return False
        return not any(
            self._ticket(other) < self._ticket(own)
            for other in self._state.heard.values()
            # A ticket is announced again and again, so that a dead process's lapses.
            if other.turn_ns is not None and now_ns <= other.time_ns + settings.lead_ns
        )

    def tell(self, executive: Executive, had_turn: bool) -> None:
        """After the executive's step: send its intent, if that has changed."""
        if not self._others:
            return
        name, now_ns = executive.name, self._outbox.time_ns
        old = self._state.told.get(name) or Intent(spacecraft=name, time_ns=now_ns)
        craft, ordered = executive.forecast(), len(executive.inputs.own().firings)
        has_planned = any(plan.spacecraft == name for plan in self._outbox.plans)
        asks = executive.holds_the_turn or (not had_turn and _awaits_turn(executive, now_ns))
        intent = Intent(
            spacecraft=name,
            time_ns=old.time_ns,
            thrusts=tuple(map(_thrust, craft.firings[ordered:][:MAX_PLANNED_THRUSTS])),
            planned_ns=now_ns if has_planned else old.planned_ns,
            leader=executive.leader,
            is_leaving=craft.is_leaving,
            turn_ns=(now_ns if old.turn_ns is None else old.turn_ns) if asks else None,
            is_escaping=executive.goals.is_avoiding,
            steering=steering_of(executive),
            is_busy=is_busy(executive),
        )
        if intent != old or (asks and now_ns >= old.time_ns + self._settings.notice_ns):
            self._state.told[name] = intent.model_copy(update={"time_ns": now_ns})
            self._outbox.intents.append(self._state.told[name])

    def _ticket(self, intent: Intent) -> tuple[bool, int, int]:
        """The least goes first."""
        return not intent.is_escaping, intent.turn_ns or 0, self._navigator.index[intent.spacecraft]


def _awaits_turn(executive: Executive, now_ns: int) -> bool:
    goals = executive.state.goals
    is_transfer = goals.phase is Phase.WAITING and goals.progress and not goals.progress.is_keeping
    is_waiting = is_transfer or goals.phase is Phase.AVOIDANCE_WAITING
    return bool(executive.takes_turns and is_waiting and executive.state.wake_ns <= now_ns + 1)


def _thrust(firing: FiniteBurn) -> PlannedThrust:
    return PlannedThrust(
        start_ns=bounded_ns(firing.start_s),
        duration_ns=bounded_ns(firing.duration_s),
        force_rtn_n=firing.force_rtn_n,
        mass_kg=firing.mass_kg,
        flow_kg_s=firing.flow_kg_s,
    )
