"""The checks by which a vehicle refuses an order that it cannot or may not carry out."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence

from groundsim.hardware import vehicle_limits
from groundsim.hardware.vehicle_limits import Breach, Firing, Path
from groundsim.scenario.model import Scenario
from groundsim.scenario.start import world_of
from groundsim.scenario.telecommands import LimitHistory
from interfaces.config.vehicle import Thruster
from interfaces.timebase import to_ns, to_s
from interfaces.wording import span


class Interlocks:
    def __init__(self, scenario: Scenario, name: str, thruster: Thruster) -> None:
        self._thruster, self._world = thruster, world_of(scenario)
        self._limits = LimitHistory(scenario, name)
        self.counts_duty = any(limits.max_duty < 1 for *_, limits in self._limits.spans())

    def objections(
        self, new: Firing, now_ns: int, others: Sequence[Firing], path: Path | None
    ) -> Iterator[Breach]:
        """`others` are the firings past and in hand. `path` is the truth, were this one fired."""
        thruster, limits = self._thruster, self._limits.at(new.start_ns)
        place = bisect_left(others, new)
        before = others[:place]
        yield from vehicle_limits.off_direction(thruster, [new])
        yield from vehicle_limits.too_sharp(thruster, [*before[-1:], new, *others[place:]])

        start_s, notice_s = to_s(new.start_ns), to_s(new.start_ns - now_ns)
        late = f"comes {span(notice_s)} before ignition, and"
        if new.start_ns - now_ns < to_ns(thruster.warm_up_s):
            yield "warm-up", start_s, f"{late} warming up takes {span(thruster.warm_up_s)}"
        if before and notice_s < (needed_s := vehicle_limits.turn_s(thruster, before[-1], new)):
            yield "slew", start_s, f"{late} the turn to it takes {span(needed_s)}"

        if path and limits.sunlit_only:
            yield from vehicle_limits.in_shadow(self._world, [new], path)
        if path and limits.max_duty < 1:
            firings = [*before, new, *others[place:]]
            yield from vehicle_limits.over_duty(limits.max_duty, firings, path, new.start_ns)
