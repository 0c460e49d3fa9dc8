"""What every view has above it: the clock, the worst state, and what needs the operator."""

from groundsim.console.forms import Json
from groundsim.console.moment import Moment
from groundsim.console.views.events import alarm_rows
from groundsim.console.views.plans import is_open
from groundsim.console.views.states import Level, states
from interfaces.timebase import to_s
from interfaces.wording import number

_WORDS = {Level.NOTICE: "to note", Level.CAUTION: "in caution", Level.CRITICAL: "critical"}


def head(moment: Moment) -> Json:
    levels = [state.level for state in states(moment).values()]
    worst, alarms = max(levels), alarm_rows(moment, most=1)
    level = max([worst, *(alarm["level"] for alarm in alarms)])
    summary = f"{levels.count(worst)} {_WORDS[worst]}" if worst else "All nominal"
    rate = moment.status.health.realtime_rate
    held = (each for telemetry in moment.status.telemetry for each in telemetry.conjunctions)
    return {
        "date": moment.date(moment.now_ns),
        "timeS": to_s(moment.now_ns),
        "pace": f"×{number(rate, 3)}" if rate else "lock-step",
        "level": level,
        "summary": summary if level == worst else "Service alarm",
        "spacecraft": moment.welcome.spacecraft,
        "worstAlarm": alarms[0] if alarms else None,
        "counts": {
            "events": len(moment.logbook.alarms),
            "plans": sum(is_open(moment, plan) for plan in moment.status.in_hand),
            "conjunctions": sum(each.is_dangerous for each in held),
        },
    }
