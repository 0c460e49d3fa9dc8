"""The verdict on a run, as `summary.json` holds it."""

from typing import Literal

from pydantic import ConfigDict, Field

from groundsim.scenario.expectations import LimitName, Outcome
from groundsim.scoring.conjunction_score import ConjunctionScore
from interfaces.messages.session import Health
from interfaces.messages.targets import Target
from interfaces.messages.telemetry import Mode
from interfaces.schema import Model

# Keeping is called wasteful above this many times its need, plus what it takes to trim an arrival.
_WASTEFUL_RATIO = 2.0
_TRIMMING_M_S = 0.02


class _Stored(Model):
    model_config = ConfigDict(extra="ignore")  # A later release may add keys to this format.


class Score(_Stored):
    """How a goal went. For a group, fuel is the members' sum and an error is their worst."""

    met: bool
    outcome: Outcome
    reason: str = ""
    error_m: float | None = Field(description="Nil where the target is no orbit at all.")
    tolerance_m: float
    dv_m_s: float = Field(description="Spent from its start to `until_s`.")
    transfer_dv_m_s: float = Field(description="The part of that spent to arrive.")
    avoidance_dv_m_s: float = Field(0.0, description="The part of that spent to avoid something.")
    bound_m_s: float | None = Field(None, description="The first plan's lower bound.")
    passes: int = 0
    arrival_s: float | None = None
    judged_s: float
    until_s: float | None = Field(None, description="When it stopped being the goal in hand.")
    velocity_error_m_s: float | None = None
    velocity_tolerance_m_s: float | None = None
    # These are of a kept goal, from its arrival to its end.
    worst_error_m: float | None = None
    rms_error_m: float | None = None
    time_in_tolerance: float | None = None
    time_kept: float | None = Field(None, description="As a share of all its time, transfer too.")
    keeping_dv_m_s: float | None = None
    needed_dv_m_s: float | None = Field(None, description="The least that the drift called for.")
    slot_rms_m: float | None = None
    dv_per_day_m_s: float | None = None
    remark: str = Field("", description="What the target really is, where that may surprise.")
    target: Target

    @property
    def largest_error_m(self) -> float | None:
        """At arrival, or if the goal is kept, at any time since."""
        return self.error_m if self.worst_error_m is None else self.worst_error_m

    @property
    def is_wasteful(self) -> bool:
        if self.keeping_dv_m_s is None or self.needed_dv_m_s is None:
            return False
        return self.keeping_dv_m_s > _WASTEFUL_RATIO * self.needed_dv_m_s + _TRIMMING_M_S


class MemberScore(Score):
    spacecraft: str


class GoalScore(Score):
    id: str
    spacecraft: str | tuple[str, ...]
    law: str
    keep: bool
    at_s: float
    members: tuple[MemberScore, ...] = Field(description="Each spacecraft's share, with its slot.")


class Approach(_Stored):
    spacecraft: tuple[str, str]
    distance_m: float
    t_s: float


class CorridorScore(_Stored):
    """The worst of one goal's time inside the keep-out distance, retreats apart."""

    goal: str
    spacecraft: tuple[str, str]
    closest_m: float
    off_axis_deg: float
    closing_m_s: float
    breached_s: float = Field(description="For how long it was outside the cone, or too fast.")


class RetreatScore(_Stored):
    spacecraft: tuple[str, str]
    met: bool
    reason: str = ""
    start_s: float
    left_s: float | None = Field(description="From when it was outside the keep-out distance.")
    end_s: float | None = Field(description="Nil if it was stopped, or the run ended first.")
    range_m: float = Field(description="At its start.")
    closest_m: float
    passive_m: float | None = Field(description="The closest that it comes, coasting from its end.")
    dv_m_s: float


class SpacecraftScore(_Stored):
    dv_m_s: float
    propellant_kg: float
    burns: int
    mode: Mode
    reentry_s: float | None = Field(None, description="When it came down, if it did.")
    off_pointing: float | None = Field(
        None, description="The largest share of a day that its body spent away from its pointing."
    )
    closest_approach: Approach | None = None
    passive_approach: Approach | None = Field(
        None, description="The closest that it would have come, had all thrust been lost at `t_s`."
    )


class BrokenLimit(_Stored):
    spacecraft: str
    limit: LimitName
    t_s: float
    text: str


class Check(_Stored):
    """One key of an `[[expect]]` table."""

    passed: bool
    text: str


class Forces(_Stored):
    """The two force models, in words."""

    truth: str
    flight: str


class Summary(_Stored):
    format: Literal[1] = 1
    name: str
    seed: int
    passed: bool
    failure: str | None = Field(None, description="Why the run ended early, if it did.")
    problems: tuple[str, ...] = Field((), description="Why it did not pass, a sentence each.")
    warnings: tuple[str, ...] = Field((), description="What is amiss, yet fails no run.")
    flown_s: float
    forces: Forces | None = None
    goals: tuple[GoalScore, ...]
    spacecraft: dict[str, SpacecraftScore]
    reentered: str | None = Field(None, description="The first spacecraft that came down.")
    closest_approach: Approach | None = None
    conjunctions: tuple[ConjunctionScore, ...] = ()
    corridors: tuple[CorridorScore, ...] = ()
    retreats: tuple[RetreatScore, ...] = ()
    broken_limits: tuple[BrokenLimit, ...] = ()
    expectations: tuple[Check, ...] = ()
    realtime: tuple[Health, ...] = Field((), description="Of each flight process, in real time.")

    @property
    def reentries_s(self) -> dict[str, float]:
        """When each spacecraft that came down did so. In older folders, that ended the run."""
        times_s = {n: s.reentry_s for n, s in self.spacecraft.items() if s.reentry_s is not None}
        return times_s or ({self.reentered: self.flown_s} if self.reentered else {})
