"""What the judges of targets on the Earth's own axes share, with their node's local time."""

import math
from abc import abstractmethod
from typing import TypeVar

import numpy as np

from groundsim.scoring.earth import earth_axes
from groundsim.scoring.geometry import Orbits, wrapped
from groundsim.scoring.sampling import spread
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import Times
from groundsim.truth.fleet import Body
from groundsim.truth.world import World
from interfaces.astro.arrays import Array
from interfaces.astro.averaging import osculating_state
from interfaces.config.environment import Environment
from interfaces.messages.targets import GroundTrackTarget, SunSynchronousTarget

T = TypeVar("T", GroundTrackTarget, SunSynchronousTarget)

DAY_S = 86400.0
SPIN_RAD_S = 7.292115146707e-5  # The rate of the Earth rotation angle, in full.
_LOCAL_TIMES_CHECKED = 40
_HONEST_RAD = math.radians(0.02)  # What the flight side takes from its orbit is within 2 km of it.


class LocalTimeJudge(TargetJudge[T]):
    def desired(self, own: Orbits, times_ns: Times) -> Orbits:
        """With the spacecraft's own node. `shortfall` checks its local time."""
        axes = earth_axes(self.truth.world, times_ns)
        return self._wanted(own.on(axes)).on(axes.mT)

    def lateness_s(self, times_ns: Times) -> Array:
        """The node's mean local time less the one to hold."""
        greenwich = self.truth.world.epoch.timestamp() + np.divide(times_ns, 1e9)
        local_rad = self._fixed(times_ns).elements().raan_rad + math.tau * greenwich / DAY_S
        return (
            wrapped(local_rad - math.tau * (self.target.local_time_h or 0) / 24) * DAY_S / math.tau
        )

    def shortfall(self, first_ns: int, last_ns: int) -> str:
        if chosen := self._wrongly_chosen():
            return f"the flight side's {chosen} is not the one that the spacecraft had"
        if self.target.local_time_h is None:
            return ""
        times_ns = sorted({*spread(first_ns, last_ns, _LOCAL_TIMES_CHECKED), last_ns})
        worst_s = np.abs(self.lateness_s(times_ns)).max()
        most_s = self.target.local_time_tolerance_s
        return f"the local time strayed {worst_s:.0f} s, over {most_s:g} s" * bool(worst_s > most_s)

    @abstractmethod
    def _wanted(self, own: Orbits) -> Orbits:
        """`desired`, with both on the Earth's axes."""

    @abstractmethod
    def _choice_errors_rad(self, own: Orbits) -> dict[str, Array]:
        """How far each key but the local time is from this orbit's own, as an angle."""

    def _wrongly_chosen(self) -> str:
        """The key, if any, that the goal left open and the flight side filled in wrongly."""
        if not ((opened := self.open_keys(self.asked, 1)) and self.statuses):
            return ""
        at_ns = [self.statuses[0].time_ns]
        off_rad = self._choice_errors_rad(self._fixed(at_ns))
        off_rad["local_time_h"] = self.lateness_s(at_ns) * math.tau / DAY_S
        chosen = (key for key in opened if getattr(self.target, key) is not None)
        return next((key for key in chosen if abs(off_rad[key][0]) > _HONEST_RAD), "")

    def _fixed(self, times_ns: Times) -> Orbits:
        return self.mean(self.name, times_ns).on(earth_axes(self.truth.world, times_ns))

    @property
    def _zonal_world(self) -> World:
        world = self.truth.world
        keys = world.environment.model_dump(include={"gravity_field", "gravity_degree"})
        return World(Environment(**keys), world.epoch)


def coasted(world: World, start: Orbits, span_s: float) -> Orbits:
    """What becomes of one mean orbit."""
    state = osculating_state(start.as_list()[0], lambda s: world.mean_orbit(Body(s, 1), 0))
    state = world.coast(Body(state, 1), 0, np.array([span_s]))[0]
    return Orbits.of([world.mean_orbit(Body(state, 1), 0)])
