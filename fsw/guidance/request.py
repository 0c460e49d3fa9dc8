"""What a law is given."""

from dataclasses import dataclass
from datetime import datetime
from enum import Enum

from fsw.dynamics.forces import Three
from fsw.dynamics.onboard import FiniteBurn, SpacecraftState
from fsw.guidance.approach.glide import Glide
from fsw.guidance.drag.state import Member, SteeringState
from fsw.guidance.far.state import Sighted
from fsw.guidance.keeping.state import KeepingState
from interfaces.config.environment import Environment
from interfaces.config.vehicle import Vehicle
from interfaces.messages.conjunctions import Conjunction
from interfaces.messages.telecommands import Goal


class Priority(Enum):
    """Why burns go before the goal's, most urgent first. Plan reports give the value."""

    COLLISION = "collision-avoidance"
    RETREAT = "retreat"
    KEEP_OUT = "avoidance"
    MANUAL = "manual"


@dataclass(frozen=True)
class Intervention:
    """Burns that serve no goal."""

    priority: Priority
    until_ns: int | None = None
    """As long as they may wait."""

    notice_s: float = 0.0
    needs_approval: bool = False

    @property
    def law(self) -> str:
        return self.priority.value


@dataclass(frozen=True)
class PlanningRequest:
    """Plain data, so that planning can run off the cycle and be saved in a checkpoint."""

    epoch: datetime
    environment: Environment
    vehicle: Vehicle
    goal: Goal | None
    """None for an `intervention`."""

    own: SpacecraftState
    """The newest estimate. Its firings are already ordered and cannot be changed."""

    mass_kg: float
    """After those firings."""

    earliest_s: float
    """No burn may start sooner."""

    reference: SpacecraftState | None = None
    """The chief, with any burns it has planned; for a `change`, the orbit left to coast."""

    neighbours: tuple[SpacecraftState, ...] = ()
    """Those to keep out from, the chief among them; none unless there is a keep-out distance."""

    spent_m_s: float = 0.0
    thrust_scale: float = 1.0
    """Delivered over rated thrust, as calibrated."""

    has_begun: bool = False
    """The goal has had a plan, so being late is no longer a reason to refuse it."""

    passes_flown: int = 0
    origin_s: float = 0.0
    """When a `change` began, and its `reference` was left to coast."""

    placed_s: float | None = None
    """The target's `anchor_s`, once it has one."""

    holding: bool = False
    """The target has been reached and is now being kept."""

    lead_s: float = 60.0
    """From a check point to its burn. Burns closer together than this share a check point."""

    cycle_s: float = 10.0
    a_sigma_m: float = 0.0
    position_sigma_m: float = 0.0
    """The estimate's 1σ in a and in position; relative to the chief if there is one."""

    drag_sigma_m2_kg: float = 0.0
    """The 1σ of the own drag."""

    sigmas_rtn_m: Three | None = None
    """For an avoidance, the estimate's 1σ on each axis. In an outage they differ widely."""

    model_error_m_s2: float = 0.0
    """The size of the forces that the onboard model leaves out."""

    keeping: KeepingState | None = None
    """That of the goal's last plan that had one."""

    fired: tuple[FiniteBurn, ...] = ()
    """The burns fired or ordered in the last orbit, and always the last one: for duty and slew."""

    conjunctions: tuple[Conjunction, ...] = ()
    """Those that are known and still to come."""

    suspended: Goal | None = None
    """While a collision is avoided, the goal that goes on afterwards. `reference`, `holding` and
    `keeping` are then that goal's."""

    commit_lead_s: float = 0.0
    """A collision is avoided at least this long before it, unless its message says otherwise."""

    whole_environment: Environment | None = None
    """The filter's model, if `environment` is cut from it. A frozen orbit and tesserals need it."""

    disposal: Goal | None = None
    """A later goal that disposes of the spacecraft. Its propellant is kept in reserve."""

    intervention: Intervention | None = None
    reaction_s: float = 0.0
    """How long a change of drag may go unanswered."""

    sighted: Sighted | None = None
    """If the chief sends no fixes."""

    glide: Glide | None = None
    """Once it is in its goal's corridor. The chief is then not among the `neighbours`."""

    is_to_gate: bool = False
    """A glideslope follows its last burn, so only `passive_safety_s` asks for a safe coast then."""

    departure_m_s: Three | None = None
    """For a retreat that was made ready: the `Plan.departure_m_s` to take on."""

    group: tuple[Member, ...] = ()
    """Those whose places along the track are planned together, the spacecraft among them."""

    steering: SteeringState | None = None
    """That of the goal's last plan."""

    away_s: tuple[tuple[float, float], ...] = ()
    """When a body was off its pointing in the last day."""

    @property
    def purpose(self) -> Goal | Intervention:
        purpose = self.goal or self.intervention
        assert purpose
        return purpose
