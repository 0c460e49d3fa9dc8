"""Whether each goal is on track. It measures that itself, whatever law flies the goal."""

import math
from collections.abc import Mapping
from datetime import datetime

from fsw.executive.goal_progress import GoalProgress
from fsw.fdir.findings import Finding, Protected, Report
from fsw.fdir.table import Fault
from interfaces import wording
from interfaces.messages.telemetry import Figures
from interfaces.timebase import NEVER_NS, to_ns, to_s

_DAY_S = 86400.0
_LONGEST_LOOK_S = 6 * 3600.0  # Looks are an orbit apart, or this if it is less.
_LOOKS_AT_A_HELD_POINT = 8  # in that time, since a spacecraft falls from one in minutes
_COMING_BACK_LOOKS = 16  # An error that will be back within this many looks is coming back.
_TRUSTED_LOOKS = 2.5  # A law that keeps a goal is heard from this soon after its plan runs out.
_FEWEST_LOOKS = 100  # while a goal is kept, to tell what share of that time it is outside
_GRACE_LOOKS = 4  # for a first plan, for the trims after a transfer, and for time outside
_OUTSIDE_SHARE = 0.04  # of a kept goal's time: a little less than the usual verdict allows
_OVERRUN_RATIO = 1.5  # of the Δv or the time that was first planned
_TRIMS_M_S = 0.05  # Trims may cost this much, however small the transfer.


class ProgressMonitor:
    def __init__(
        self, epoch: datetime, report: Report, executives: Mapping[int, Protected]
    ) -> None:
        self._epoch, self._report, self._executives = epoch, report, executives

    @property
    def next_ns(self) -> int:
        goals = (executive.progress for executive in self._executives.values())
        return min((goal.record.next_look_ns for goal in goals if goal), default=NEVER_NS)

    def look(self, now_ns: int) -> None:
        """It measures one error in a cycle at most, since that takes milliseconds."""
        for index, executive in self._executives.items():
            if not (progress := executive.progress):
                continue
            record = progress.record
            is_news = not record.count and (_overspent(progress) or _glides_late(progress))
            is_due = now_ns >= record.next_look_ns or is_news
            if is_due and self._look_at(index, executive, progress, to_s(now_ns)):
                return

    def _look_at(
        self, index: int, executive: Protected, progress: GoalProgress, now_s: float
    ) -> bool:
        """Returns whether it measured the error."""
        record = progress.record
        look_s = min(executive.inputs.period_s, _LONGEST_LOOK_S)
        look_s /= _LOOKS_AT_A_HELD_POINT if progress.holds_a_point else 1
        if is_brief := _FEWEST_LOOKS * look_s > (kept_s := _kept_s(progress)):
            look_s = kept_s / _FEWEST_LOOKS
        record.next_look_ns = to_ns(now_s + look_s)
        # A shadow makes no plan, so none is overdue.
        if record.since_s is None or (executive.is_shadow and not progress.is_keeping):
            record.since_s = record.measured_s = now_s
        fault, cause = Fault.GOAL_OVERRUN, _overspent(progress)
        late = _late(self._epoch, progress, now_s, look_s)
        is_wanted = late or is_brief or _is_suspect(progress, now_s, look_s)
        if is_measured := bool(is_wanted and not cause):
            excess_m, is_marginal = executive.inputs.excess_m(progress)
            before_m, record.excess_m, record.measured_s = record.excess_m, excess_m or 0.0, now_s
            if excess_m == 0:
                record.has_been_inside = True
                if is_marginal and progress.keeping and (filtered_m := progress.keeping.outside_m):
                    fault = Fault.GOAL_STRAYING  # The law's filter sees through more noise.
                    cause = _too_long_outside(progress, filtered_m, now_s, look_s)
            elif late:
                cause = late + (f", and it is {_outside(excess_m)}" if excess_m else "")
            elif excess_m:
                fault, cause = Fault.GOAL_STRAYING, _straying(progress, before_m, now_s, look_s)
        record.count = record.count + 1 if cause else 0
        if cause and record.count == 1:
            self._report(Finding(Fault.GOAL_OFF_TRACK, index, f"the goal is off track: {cause}"))
        if cause and now_s >= record.next_alarm_s:
            text = "; ".join(filter(None, (f"goal {progress.id}: {cause}", executive.hindrance())))
            figures = Figures(goal=progress.id, error_m=progress.latest_error_m)
            if self._report(Finding(fault, index, text, record.count, figures=figures)):
                record.next_alarm_s = now_s + _DAY_S
        return is_measured


def _kept_s(progress: GoalProgress) -> float:
    """For how long it is to be kept in all; infinite until that is known."""
    if not progress.is_keeping or progress.goal.until_ns is None:
        return math.inf
    kept_s = to_s(progress.goal.until_ns - (progress.arrival_ns or 0))
    return kept_s if kept_s > 0 else math.inf


def _overspent(progress: GoalProgress) -> str:
    first, latest = progress.first_forecast, progress.latest_forecast
    if not (first and latest) or progress.is_keeping:
        return ""
    planned_m_s, needed_m_s = (each.total_m_s - first.spent_m_s for each in (first, latest))
    if needed_m_s <= _OVERRUN_RATIO * planned_m_s + _TRIMS_M_S:
        return ""
    planned, needed = wording.speed(planned_m_s), wording.speed(needed_m_s)
    return f"it was planned at {planned}, and will now take {needed}"


def _glides_late(progress: GoalProgress) -> float | None:
    """The end of a glideslope that misses its deadline. No later plan can make up that time."""
    glide, by_ns = progress.glide, progress.goal.by_ns
    if not (glide and progress.latest_forecast) or by_ns is None or progress.is_keeping:
        return None
    return glide.end_s if glide.end_s > to_s(by_ns) else None


def _late(epoch: datetime, progress: GoalProgress, now_s: float, look_s: float) -> str:
    """Why it is late, unless it proves to be within its tolerance."""
    first, latest, record = progress.first_forecast, progress.latest_forecast, progress.record
    if progress.is_keeping and (progress.is_met or record.has_been_inside):
        return ""
    if progress.steering and progress.steering.is_late and not progress.is_keeping:
        return "it will not arrive in time"
    if progress.goal.by_ns is not None:
        deadline_s = to_s(progress.goal.by_ns)
        if now_s > deadline_s + look_s / 2:  # Its arrival may take that long to judge.
            return f"its deadline was at {wording.date(epoch, deadline_s)}"
        end_s = _glides_late(progress)
        if latest and latest.end_s > deadline_s + look_s and not progress.steering:
            end_s = latest.end_s
        if end_s and not progress.is_keeping:
            return f"it will arrive at {wording.date(epoch, end_s)}, after its deadline"
    grace_s = _GRACE_LOOKS * look_s
    if progress.is_keeping:
        return ""
    if not latest:
        return "it has had no plan yet" * (now_s > (record.since_s or 0.0) + grace_s)
    end_s = latest.end_s  # With a deadline, later plans may use the time.
    if first and progress.goal.by_ns is None:  # Each pass may take as long as the first.
        span_s = first.end_s - first.made_s
        end_s = max(first.made_s, to_s(progress.arrival_ns or 0)) + span_s
        grace_s = max((_OVERRUN_RATIO - 1) * span_s, grace_s)
    if now_s <= end_s + grace_s:
        return ""
    return f"it was planned to arrive at {wording.date(epoch, end_s)}"


def _is_suspect(progress: GoalProgress, now_s: float, look_s: float) -> bool:
    """Whether a kept goal's error is worth measuring: the law's own figure is high, or is old."""
    record, latest = progress.record, progress.latest_forecast
    known_s = max(record.measured_s, min(latest.end_s, latest.made_s + _DAY_S / 2) if latest else 0)
    is_high = record.excess_m or (progress.latest_error_m or 0.0) > progress.tightest_tolerance_m
    return progress.is_keeping and bool(is_high or now_s > known_s + _TRUSTED_LOOKS * look_s)


def _straying(progress: GoalProgress, before_m: float, now_s: float, look_s: float) -> str:
    """Of a kept goal that is outside its tolerance."""
    excess_m, latest = progress.record.excess_m, progress.latest_forecast
    too_long = _too_long_outside(progress, excess_m, now_s, look_s)
    has_remedy = latest and latest.total_m_s > latest.spent_m_s and now_s < latest.end_s
    has_remedy = not progress.steering.trouble if progress.steering else has_remedy
    if before_m and not has_remedy and excess_m >= _COMING_BACK_LOOKS * (before_m - excess_m):
        return f"it is {_outside(excess_m)}, and not coming back"
    return too_long


def _too_long_outside(progress: GoalProgress, excess_m: float, now_s: float, look_s: float) -> str:
    """It counts this look as spent outside."""
    record = progress.record
    record.outside_s += look_s
    end_s = now_s if progress.goal.until_ns is None else to_s(progress.goal.until_ns)
    kept_s = max(end_s, now_s) - to_s(progress.arrival_ns or 0)
    if record.outside_s + look_s / 2 < max(_OUTSIDE_SHARE * kept_s, _GRACE_LOOKS * look_s):
        return ""
    record.count = max(record.count, 1)  # It has persisted already.
    in_all = wording.span(record.outside_s)
    return f"it is {_outside(excess_m)}, and has been outside for {in_all} in all"


def _outside(excess_m: float) -> str:
    return f"{wording.length(excess_m)} outside its tolerance"
