"""What a campaign keeps of one run. Nothing here depends on the wall clock."""

import math
from contextlib import suppress
from typing import Literal, Self

from pydantic import ConfigDict, Field

from groundsim.results import Results
from interfaces.astro.elements import wrap
from interfaces.astro.relative import relative_elements
from interfaces.schema import Count, Model

Status = Literal["passed", "failed", "invalid", "crashed", "hung"]

BROKEN: tuple[Status, ...] = "crashed", "hung"


class Outcome(Model):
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
    alarms: str = Field("", description="The names of its warnings and errors.")
    reason: str = ""

    @classmethod
    def of(cls, run: int, results: Results) -> Self:
        summary, fleet = results.summary, results.spacecraft.values()
        errors_m = [goal.error_m for goal in results.goals if goal.error_m is not None]
        return cls(
            run=run,
            status="passed" if results.passed else "failed",
            dv_m_s=sum(craft.dv_m_s for craft in fleet),
            error_m=max(errors_m, default=None),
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
            (desired,) = results.desired_orbits(len(results.goals) - 1, name, when_s)
            (own,) = results.mean_orbits(name, when_s)
            miss = relative_elements(own, desired, desired.perigee_rad)
            node_rad = wrap(own.to_classical().raan_rad - desired.to_classical().raan_rad)
            return {
                "miss_a_m": miss.a_m,
                "miss_e_m": miss.eccentricity_m.real,
                "miss_i_m": desired.a_m * (own.i_rad - desired.i_rad),
                "miss_node_m": desired.a_m * math.sin(desired.i_rad) * node_rad,
                "miss_perigee_m": miss.eccentricity_m.imag,
                "miss_along_track_m": miss.along_track_m,
            }
    return {}
