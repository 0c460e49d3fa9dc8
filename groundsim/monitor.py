"""A live view of a flight service in the terminal."""

import math
import time
from collections.abc import Sequence
from datetime import datetime
from itertools import islice

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from groundsim.client import Client
from interfaces import wording
from interfaces.link import LinkTimeout
from interfaces.messages.session import Health, Status
from interfaces.messages.telemetry import Event, PlanInHand, Telemetry
from interfaces.timebase import to_s

_REFRESH_S = 0.5
_EVENTS_SHOWN = _TELECOMMANDS_SHOWN = _CONJUNCTIONS_SHOWN = 8
_BURNS_SHOWN = 12
_DATE_COLUMNS = "Time", "Start", "Decide by", "Closest at"  # Other columns give way to these.
_STYLES = {"burn": "yellow", "warning": "yellow", "safe": "bold red", "error": "bold red"}
_STYLES |= {"firing": "yellow", "unapproved": "yellow"}


def watch(client: Client, console: Console) -> None:
    """Until Ctrl-C. It asks for the whole status each time, so it can never fall behind."""
    view = render(client.status(), client.epoch)
    with Live(view, console=console, auto_refresh=False) as live:
        while True:
            time.sleep(_REFRESH_S)
            try:
                view = render(client.status(), client.epoch)
                live.update(view, refresh=True)
            except LinkTimeout:
                notice = Text("The service does not answer; this is what it last said.", "bold red")
                live.update(Group(notice, view), refresh=True)


def show_plan(plan: PlanInHand, epoch: datetime) -> None:
    console = Console()
    for table in _burns([plan], epoch), _decisions([plan], epoch):
        if table.row_count:
            console.print(table)
    if not plan.burns:
        console.print(Text(f"{plan.spacecraft} has no burn to come."))


def render(status: Status, epoch: datetime) -> Group:
    plans = sorted(status.in_hand, key=lambda plan: not plan.awaits_approval)
    tables = (
        _decisions(plans, epoch),
        _burns(plans, epoch, _BURNS_SHOWN),
        _conjunctions(status.telemetry, epoch),
        _timeline(status, epoch),
    )
    return Group(
        _headline(status.health, epoch),
        _activity(status),
        *(table for table in tables if table.row_count),
        _elements(status.telemetry),
        _events(status.events[-_EVENTS_SHOWN:], epoch),
    )


def _headline(health: Health, epoch: datetime) -> Text:
    if health.time_ns is None:
        return Text("No cycle has run yet: the service is waiting for a simulator.", "bold")
    pace = f"real time ×{health.realtime_rate:g}" if health.realtime_rate else "lock-step"
    return Text.assemble(
        (_date(epoch, health.time_ns), "bold"),
        f", {pace}, p99 {health.cycle_p99_s * 1e3:.1f} ms, ",
        f"{health.overruns} overruns, {health.refused} refused",
    )


def _activity(status: Status) -> Table:
    table = _table("Spacecraft", "Mode", "Goal", "Error", "Δv m/s", "Next burn")
    telemetry = {item.spacecraft: item for item in status.telemetry}
    goals = {goal.spacecraft: f"{goal.target.kind}: {goal.state}" for goal in status.goals}
    plans = {plan.spacecraft: plan for plan in status.in_hand}
    for name, mode in status.modes.items():
        latest = telemetry.get(name)
        table.add_row(
            Text(name),
            Text(mode, _STYLES.get(mode, "")),
            goals.get(name, wording.NONE),
            wording.length(latest.error_m if latest else None),
            wording.number(latest.dv_m_s if latest else None),
            _next_burn(plans.get(name), status.health.time_ns or 0),
        )
    return table


def _next_burn(plan: PlanInHand | None, now_ns: int) -> str:
    if plan is None or (burn := plan.burns[0]).start_ns is None:
        return wording.NONE
    when = f"in {wording.span(to_s(burn.start_ns - now_ns))}" if burn.start_ns > now_ns else "now"
    return f"{wording.speed(math.hypot(*burn.dv_rtn_m_s))} {when}"


def _decisions(plans: Sequence[PlanInHand], epoch: datetime) -> Table:
    """The published plans that can still be approved or vetoed."""
    table = _table("Spacecraft", "Plan", "For", "Δv m/s", "Decide by", "It")
    for plan in plans:
        if plan.decide_by_ns is not None:
            cells = f"{plan.number}", plan.goal or "", wording.number(plan.dv_m_s)
            fate = (
                Text("needs approval", "yellow") if plan.awaits_approval else "flies unless vetoed"
            )
            table.add_row(
                *map(Text, (plan.spacecraft, *cells)), _date(epoch, plan.decide_by_ns), fate
            )
    return table


def _burns(plans: Sequence[PlanInHand], epoch: datetime, most: int | None = None) -> Table:
    table = _table("Burns of", "Start", "Lasts s", "R mm/s", "T mm/s", "N mm/s", "State")
    listed = ((plan.spacecraft, burn) for plan in plans for burn in plan.burns)
    for name, burn in islice(listed, most):
        start_ns, end_ns = burn.start_ns or 0, burn.end_ns
        table.add_row(
            Text(name),
            _date(epoch, burn.start_ns),
            wording.number(None if end_ns is None else to_s(end_ns - start_ns)),
            *(f"{1e3 * part:z.2f}" for part in burn.dv_rtn_m_s),
            Text(burn.state + ", manual" * burn.is_manual, _STYLES.get(burn.state, "")),
        )
    if more := sum(plan.burn_count for plan in plans) - table.row_count:
        table.caption = f"and {more:,} more; `groundsim send ENDPOINT plan NAME` lists them all"
    return table


def _conjunctions(telemetry: Sequence[Telemetry], epoch: datetime) -> Table:
    table = _table("Spacecraft", "Conjunction with", "Closest at", "Miss", "Probability")
    held = [(item.spacecraft, each) for item in telemetry for each in item.conjunctions]
    held.sort(key=lambda pair: (not pair[1].is_dangerous, pair[1].closest_ns))
    for name, each in held[:_CONJUNCTIONS_SHOWN]:
        table.add_row(
            *map(Text, (name, each.other)),
            _date(epoch, each.closest_ns),
            wording.length(each.miss_m),
            wording.probability(each.probability),
            style="bold red" if each.is_dangerous else None,
        )
    return table


def _timeline(status: Status, epoch: datetime) -> Table:
    table = _table("Timeline", "When", "Action")
    for waiting in status.timeline[:_TELECOMMANDS_SHOWN]:
        when = [_date(epoch, waiting.at_ns)] if waiting.at_ns else []
        when += [f"after {waiting.after}"] if waiting.after else []
        action = " ".join((waiting.action.kind, *waiting.spacecraft))
        table.add_row(Text(waiting.id), Text(", ".join(when)), Text(action))
    if more := status.timeline_size - table.row_count:
        table.add_row(f"and {more} more")
    return table


def _elements(telemetry: tuple[Telemetry, ...]) -> Table:
    table = _table("Mean elements", "a km", "e", "i °", "Ω °", "ω °", "M °")
    for item in telemetry:
        mean = item.mean
        angles_rad = (mean.raan_rad, mean.argp_rad, mean.mean_anomaly_rad)
        table.add_row(
            Text(item.spacecraft),
            f"{mean.a_m / 1e3:.4f}",
            f"{mean.e:.6f}",
            f"{math.degrees(mean.i_rad):.4f}",
            *(f"{math.degrees(angle) % 360:.3f}" for angle in angles_rad),
        )
    return table


def _events(events: tuple[Event, ...], epoch: datetime) -> Table:
    table = _table("Time", "Spacecraft", "Event")
    for event in events:
        style = _STYLES.get(event.severity, "")
        text = Text.assemble((event.name, style or "bold"), " ", event.text)
        table.add_row(_date(epoch, event.time_ns), Text(event.spacecraft), text)
    return table


def _date(epoch: datetime, time_ns: int | None) -> str:
    return wording.date(epoch, None if time_ns is None else to_s(time_ns))


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for header in headers:
        table.add_column(header, overflow="fold", no_wrap=header in _DATE_COLUMNS)
    return table
