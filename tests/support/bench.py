"""Drives a flight core in this process: send it cycles, and assert on its replies."""

from dataclasses import replace

import msgpack

from fsw.core import FlightCore
from fsw.dynamics.onboard import FiniteBurn, onboard_model
from interfaces.config.flight import FlightConfig
from interfaces.messages.cycles import Cycle
from interfaces.messages.navigation import NavigationState
from interfaces.messages.telecommands import Telecommand
from interfaces.messages.thrusters import BurnStatus, Fire, Isolate, ValveStatus
from interfaces.timebase import to_ns, to_s
from tests.support.situations import TWO_BODY, craft, orbit, state_on_slot

EXACT = {"position_sigma_m": 0, "velocity_sigma_m_s": 0}
CHIEF = orbit(7100, 0, 70, 10, 0, 30)
CONFIG = FlightConfig(
    cycle_s=10,
    onboard=TWO_BODY,
    spacecraft=[
        {"name": "chief", "mass_kg": 150},
        {
            "name": "deputy",
            "mass_kg": 150,
            "drag_area_m2": 0,
            "thruster": {"thrust_n": 1, "isp_s": 1e9},
            "limits": {"keep_out_m": 50},
        },
    ],
)
GROW = {
    "kind": "goal",
    "law": "two-impulse",
    "target": {"kind": "formation", "chief": "chief", "shape": "pco", "radius_m": 1100},
}


def with_deputy(**changes):
    """The configuration, with these keys of the deputy's `thruster` or `limits` changed."""
    chief, deputy = CONFIG.model_dump()["spacecraft"]
    for part in deputy["thruster"], deputy["limits"]:
        part |= {key: value for key, value in changes.items() if key in part}
    return FlightConfig(**dict(CONFIG) | {"spacecraft": [chief, deputy]})


def is_met(reply):
    return any(status.state == "met" for status in reply.goals)


class Bench:
    """Two spacecraft with exact navigation and a thruster that does as it is told."""

    def __init__(self, config=CONFIG):
        self.config, self.core = config, FlightCore(config)
        self.time_ns, self.replies, self.cycles, self.answers = -to_ns(config.cycle_s), [], [], True
        self._model = onboard_model(config.onboard, config.epoch)
        slot = state_on_slot(CHIEF, config.onboard, shape="pco", radius_m=1000, phase_deg=0)
        self._crafts = {"chief": craft("chief", CHIEF), "deputy": craft("deputy", slot)}
        self._statuses, self._fired = [], {}
        self.rejects = lambda fire: False
        self.misfires = lambda fire: False
        self.is_blind = False  # No navigation state comes.
        self.is_mute = False  # It obeys, and sends no status.

    def state(self, name, time_ns):
        values = self._model.path(self._crafts[name], [to_s(time_ns)])[0].tolist()
        return NavigationState(
            spacecraft=name,
            time_ns=time_ns,
            position_m=values[:3],
            velocity_m_s=values[3:],
            **EXACT,
        )

    def step(self, **inputs):
        """The next cycle, with fresh states unless `navigation` is given."""
        self.time_ns += to_ns(self.config.cycle_s)
        seen = () if self.is_blind else self._crafts
        inputs.setdefault("navigation", [self.state(name, self.time_ns) for name in seen])
        inputs.setdefault("thrusters", self._statuses)
        self.cycles.append(Cycle(time_ns=self.time_ns, **inputs))
        self.replies.append(reply := self.core.step(self.cycles[-1]))
        self._statuses = [self.obey(order) for order in reply.commands if self.answers]
        self._statuses *= not self.is_mute
        return reply

    def command(self, action, spacecraft=("deputy",), identifier=None, **when):
        identifier = identifier or f"command-{len(self.replies)}"
        telecommand = Telecommand(id=identifier, spacecraft=spacecraft, action=action, **when)
        (result,) = self.step(telecommands=[telecommand]).results
        return result

    def until(self, condition, most=2000):
        return next(reply for _ in range(most) if condition(reply := self.step()))

    def fires(self):
        """Each order once."""
        orders = (c for reply in self.replies for c in reply.commands if isinstance(c, Fire))
        return list({fire.id: fire for fire in orders}.values())

    def plans(self):
        return [plan for reply in self.replies for plan in reply.plans]

    def assert_replays_through_restarts(self):
        """From a snapshot before and after every cycle in which something happens."""
        core, was_busy = FlightCore(self.config), False
        for cycle, expected in zip(self.cycles, self.replies, strict=True):
            is_busy = bool(expected.events or expected.commands or expected.results)
            if is_busy or was_busy:
                stored = msgpack.unpackb(msgpack.packb(core.snapshot()))
                core = FlightCore.restore(self.config, stored)
            assert core.step(cycle) == expected
            was_busy = is_busy

    def events(self, name):
        return [event for reply in self.replies for event in reply.events if event.name == name]

    def _stop(self, fire_id):
        """Returns its status."""
        firing, deputy = self._fired.get(fire_id), self._crafts["deputy"]
        fired = {"start_ns": 0, "duration_ns": 0, "force_rtn_n": (0, 0, 0)}
        if firing and firing.end_s > (now_s := to_s(self.time_ns)):
            rest = [other for other in deputy.firings if other is not firing]
            if (duration_s := now_s - firing.start_s) > 0:
                rest.append(replace(firing, duration_s=duration_s))
                fired = {"start_ns": to_ns(firing.start_s), "duration_ns": to_ns(duration_s)}
                fired["force_rtn_n"] = firing.force_rtn_n
            self._crafts["deputy"] = replace(deputy, firings=tuple(rest))
        return BurnStatus(spacecraft="deputy", id=fire_id, state="cancelled", **fired)

    def push(self, name, start_s, duration_s, dv_rtn_m_s):
        """A change of velocity that no status tells of."""
        duration_s, craft = max(duration_s, 1e-3), self._crafts[name]
        firing = FiniteBurn(start_s, duration_s, tuple(dv / duration_s for dv in dv_rtn_m_s), 1, 0)
        self._crafts[name] = replace(craft, firings=(*craft.firings, firing))

    def obey(self, order):
        if isinstance(order, Isolate):
            return ValveStatus(**order.model_dump(exclude={"kind"}), since_ns=self.time_ns)
        if not isinstance(order, Fire):
            return self._stop(order.id)
        if self.rejects(order):
            unfired = order.model_dump(exclude={"kind", "expires_ns"}) | {"duration_ns": 0}
            return BurnStatus(state="rejected", reason="no pressure", **unfired)
        if order.id not in self._fired and not self.misfires(order):
            firing = self._fired[order.id] = FiniteBurn(
                to_s(order.start_ns), to_s(order.duration_ns), order.force_rtn_n, 150, 0
            )
            deputy = self._crafts["deputy"]
            self._crafts["deputy"] = replace(deputy, firings=(*deputy.firings, firing))
        return BurnStatus(state="accepted", **order.model_dump(exclude={"kind", "expires_ns"}))
