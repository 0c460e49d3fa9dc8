"""A live view of a flight service in the terminal."""

import math
import time

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from groundsim.client import Client
from interfaces.link import LinkTimeout
from interfaces.messages.session import Health, Status
from interfaces.messages.telemetry import Event, Telemetry
from interfaces.timebase import to_s

_REFRESH_S = 0.5
_EVENTS_SHOWN = _TELECOMMANDS_SHOWN = 8
_STYLES = {"burn": "yellow", "warning": "yellow", "safe": "bold red", "error": "bold red"}


def watch(client: Client, console: Console) -> None:
    """Until Ctrl-C. It asks for the whole status each time, so it can never fall behind."""
    view = render(client.status())
    with Live(view, console=console, auto_refresh=False) as live:
        while True:
            time.sleep(_REFRESH_S)
            try:
                view = render(client.status())
                live.update(view, refresh=True)
            except LinkTimeout:
                notice = Text("The service does not answer; this is what it last said.", "bold red")
                live.update(Group(notice, view), refresh=True)


def render(status: Status) -> Group:
    return Group(
        _headline(status.health),
        _activity(status),
        *(table for table in (_decisions(status), _timeline(status)) if table.row_count),
        _elements(status.telemetry),
        _events(status.events[-_EVENTS_SHOWN:]),
    )


def _headline(health: Health) -> Text:
    if health.time_ns is None:
        return Text("No cycle has run yet: the service is waiting for a simulator.", "bold")
    pace = f"real time ×{health.realtime_rate:g}" if health.realtime_rate else "lock-step"
    return Text.assemble(
        (f"t = {to_s(health.time_ns):.1f} s", "bold"),
        f", {pace}, p99 {health.cycle_p99_s * 1e3:.1f} ms, ",
        f"{health.overruns} overruns, {health.refused} refused",
    )


def _activity(status: Status) -> Table:
    table = _table("Spacecraft", "Mode", "Goal", "Error m", "Δv m/s", "Next burn")
    telemetry = {item.spacecraft: item for item in status.telemetry}
    goals = {goal.spacecraft: f"{goal.target.kind}: {goal.state}" for goal in status.goals}
    for name, mode in status.modes.items():
        latest = telemetry.get(name)
        table.add_row(
            Text(name),
            Text(mode, _STYLES.get(mode, "")),
            goals.get(name, "-"),
            f"{latest.error_m:.1f}" if latest and latest.error_m is not None else "-",
            f"{latest.dv_m_s:.4f}" if latest else "-",
            _next_burn(latest, status.health.time_ns or 0),
        )
    return table


def _next_burn(telemetry: Telemetry | None, now_ns: int) -> str:
    burn = telemetry.next_burn if telemetry else None
    if burn is None or burn.end_ns < now_ns:
        return "-"
    when = f"in {to_s(burn.start_ns - now_ns):.0f} s" if burn.start_ns > now_ns else "now"
    return f"{math.hypot(*burn.dv_rtn_m_s):.3g} m/s {when}"


def _decisions(status: Status) -> Table:
    """The published plans that can still be approved or vetoed before their first order."""
    table = _table("Spacecraft", "Plan", "Burns", "Δv m/s", "Decide in", "It")
    now_ns, telemetry = status.health.time_ns or 0, {t.spacecraft: t for t in status.telemetry}
    in_hand = {(g.spacecraft, g.goal) for g in status.goals if g.state in ("flying", "holding")}
    for plan in status.plans:
        left_s = to_s((plan.decide_by_ns or 0) - now_ns)
        if left_s <= 0 or (plan.spacecraft, plan.goal) not in in_hand:
            continue
        latest, waits = telemetry.get(plan.spacecraft), plan.needs_approval
        if latest and latest.time_ns >= plan.time_ns:
            waits = latest.awaits_approval == plan.number
        figures = f"{plan.number}", f"{len(plan.burns)}", f"{plan.dv_m_s:.4f}", f"{left_s:.0f} s"
        fate = Text("needs approval", "yellow") if waits else "flies unless vetoed"
        table.add_row(Text(plan.spacecraft), *figures, fate)
    return table


def _timeline(status: Status) -> Table:
    table, now_ns = _table("Timeline", "When", "Action"), status.health.time_ns or 0
    for waiting in status.timeline[:_TELECOMMANDS_SHOWN]:
        left_s = to_s((waiting.at_ns or 0) - now_ns)
        when = [f"in {left_s:.0f} s"] if left_s > 0 else []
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


def _events(events: tuple[Event, ...]) -> Table:
    table = _table("Time s", "Spacecraft", "Event")
    for event in events:
        style = _STYLES.get(event.severity, "")
        text = Text.assemble((event.name, style or "bold"), " ", event.text)
        table.add_row(f"{to_s(event.time_ns):.1f}", Text(event.spacecraft), text)
    return table


def _table(*headers: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for header in headers:
        table.add_column(header, overflow="fold")
    return table
