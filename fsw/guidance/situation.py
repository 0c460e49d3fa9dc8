"""What a law is given."""

from dataclasses import dataclass
from datetime import datetime

from fsw.model.onboard import Craft
from interfaces.environment import Environment
from interfaces.messages.telecommands import Goal
from interfaces.vehicle import Vehicle


@dataclass(frozen=True)
class Situation:
    """Plain data, so that planning can run off the cycle and be saved in a checkpoint."""

    epoch: datetime
    environment: Environment
    vehicle: Vehicle
    goal: Goal

    own: Craft
    """The newest estimate. Its firings are already ordered and cannot be changed."""

    mass_kg: float
    """After those firings."""

    earliest_s: float
    """No burn may start sooner."""

    reference: Craft | None = None
    """The chief, with any burns it has planned; for a `change`, the orbit left to coast."""

    neighbours: tuple[Craft, ...] = ()
    """Those to keep out from, the chief among them; none unless there is a keep-out distance."""

    spent_m_s: float = 0.0
    thrust_scale: float = 1.0
    """Delivered over rated thrust, as calibrated."""

    passes_flown: int = 0
    placed_s: float | None = None
    """When the first pass arrived, if the target `drifts`."""

    holding: bool = False
    """The target has been reached and is now being kept."""

    lead_s: float = 60.0
    """From a check point to its burn. Burns closer together than this share a check point."""

    a_sigma_m: float = 0.0
    position_sigma_m: float = 0.0
    """The estimate's 1σ in a and in position; relative to the chief if there is one."""
