"""What a campaign keeps of one run. Nothing here depends on the wall clock."""

from collections.abc import Callable
from contextlib import suppress
from typing import Literal, Self

from pydantic import ConfigDict, Field

from groundsim.results import Results
from groundsim.scoring.geometry import Orbits, Sets, miss
from interfaces.schema import Count, Model

Status = Literal["passed", "failed", "invalid", "crashed", "hung"]

BROKEN: tuple[Status, ...] = "crashed", "hung"


class RunOutcome(Model):
    """The figures are nil for a run that was not flown to its end."""

    model_config = ConfigDict(extra="ignore")  # A later release may add keys to this format.

    run: Count
    status: Status
    dv_m_s: float | None = Field(None, description="Of all spacecraft together.")
    error_m: float | None = Field(None, description="The worst of all goals.")
    closest_m: float | None = None
    goals_missed: int | None = Field(None, description="Missed or refused.")
    keep_out_violations: int | None = None
    limits_broken: int | None = Field(None, description="Of any kind, keep-out too.")
    in_safe_mode: int | None = None
    burns: int | None = None
    longest_burn_s: float | None = None
    miss_a_m: float | None = None
    miss_e_m: float | None = None
    miss_i_m: float | None = None
    miss_node_m: float | None = None
    miss_perigee_m: float | None = None
    miss_along_track_m: float | None = None
    worst_error_m: float | None = Field(None, description="The worst of all kept goals.")
    time_in_tolerance: float | None = Field(None, description="The least of all kept goals.")
    keeping_dv_m_s: float | None = None
    needed_dv_m_s: float | None = None
    time_kept: float | None = Field(None, description="The least of all kept goals.")
    reentry_s: float | None = Field(None, description="Of the first spacecraft that came down.")
    alarms: str = Field("", description="The names of its warnings and errors.")
    reason: str = ""

    @classmethod
    def of(cls, run: int, results: Results) -> Self:
        summary, fleet = results.summary, results.spacecraft.values()

        def over_goals(key: str, combine: Callable[[list[float]], float]) -> float | None:
            values = [value for goal in results.goals if (value := getattr(goal, key)) is not None]
            return combine(values) if values else None

        return cls(
            run=run,
            status="passed" if results.passed else "failed",
            dv_m_s=sum(craft.dv_m_s for craft in fleet),
            error_m=over_goals("error_m", max),
            worst_error_m=over_goals("worst_error_m", max),
            time_in_tolerance=over_goals("time_in_tolerance", min),
            time_kept=over_goals("time_kept", min),
            reentry_s=min(summary.reentries_s.values(), default=None),
            keeping_dv_m_s=over_goals("keeping_dv_m_s", sum),
            needed_dv_m_s=over_goals("needed_dv_m_s", sum),
            closest_m=summary.closest_approach.distance_m if summary.closest_approach else None,
            goals_missed=sum(not goal.met for goal in results.goals),
            keep_out_violations=sum(broken.limit == "keep-out" for broken in summary.broken_limits),
            limits_broken=len(summary.broken_limits),
            in_safe_mode=sum(craft.mode == "safe" for craft in fleet),
            burns=sum(craft.burns for craft in fleet),
            longest_burn_s=max((burn.duration_s for burn in results.burns), default=0.0),
            **_misses_m(results),
            alarms=" ".join(sorted({e.name for e in results.events if e.severity != "info"})),
            reason="; ".join(summary.problems),
        )


def _misses_m(results: Results) -> dict[str, float]:
    """Own minus desired mean elements, as lengths, for the last goal's worst spacecraft.

    They take in the elements that the target leaves alone, and so show a law's side effects.
    """
    if results.goals:
        member = max(results.goals[-1].members, key=lambda member: member.error_m or 0.0)
        name, when_s = member.spacecraft, [member.judged_s]
        with suppress(ValueError):  # The target is no orbit.
            desired = Orbits.of(results.desired_orbits(len(results.goals) - 1, name, when_s))
            own = Orbits.of(results.mean_orbits(name, when_s))
            vectors = miss(own, desired, Sets(), desired.perigee()).lengths_m[0].tolist()
            node_m = miss(own, desired, Sets(i=False)).lengths_m[0, 4]
            return {
                "miss_a_m": vectors[0],
                "miss_e_m": vectors[1],
                "miss_i_m": float((desired.a_m * (own.i_rad - desired.i_rad))[0]),
                "miss_node_m": float(node_m),
                "miss_perigee_m": vectors[2],
                "miss_along_track_m": vectors[5],
            }
    return {}
