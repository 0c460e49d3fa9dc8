"""The words of `groundsim send`: from them to a telecommand, and from its result to words."""

import json
import math
import tomllib
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, get_args

import tomli_w

from groundsim.scenario.checks import BUILT_IN_LAWS
from interfaces.files import InputError, validate
from interfaces.files.references import meant
from interfaces.messages.session import Welcome
from interfaces.messages.telecommands import Action, Goal, GoalTerms, Result, Telecommand
from interfaces.schema import MAX_TIME_S
from interfaces.timebase import to_ns, to_s

ACTIONS = {kind.model_fields["kind"].default: kind for kind in get_args(get_args(Action)[0])}

_OF_THE_SERVICE = ("parameter", "remove", "timeline", "configuration")
_FOR_ALL_BY_DEFAULT = ("abort", "safe", "resume")
_TEXTS = ("kind", "chief", "law", "name", "telecommand", "file")  # Even if they look like numbers.


def action_of(verb: str, words: list[str], welcome: Callable[[], Welcome]) -> Action:
    """`words` are each KEY=VALUE. The service is asked only for what depends on its time."""
    if (verb := verb.lower()) not in ACTIONS:
        raise InputError(f"there is no action {verb!r}; choose from {', '.join(ACTIONS)}")
    settings, model = _settings(words), ACTIONS[verb]
    if verb == "parameter":
        if len(settings) != 1:
            raise InputError("parameter takes one NAME=VALUE, like check_lead_s=120")
        [(name, value)] = settings.items()
        return validate(model, {"name": name, "value": value}, verb)
    if settings and len(model.model_fields) == 1:
        raise InputError(f"{verb} takes only the names of spacecraft; remove {', '.join(settings)}")
    for in_ns in (key for key in model.model_fields if key.endswith("_ns")):
        if (in_s := in_ns.removesuffix("_ns") + "_s") in settings:
            text = next(word for word in words if word.startswith(in_s + "="))[len(in_s) + 1 :]
            del settings[in_s]
            settings[in_ns] = mission_time_ns(text, in_s, welcome)
    if verb == "conjunction":
        return _conjunction(settings, welcome())
    return _goal(settings) if verb == "goal" else validate(model, settings, verb)


def addressees(action: Action, names: list[str], welcome: Welcome) -> list[str]:
    if names or action.kind in _OF_THE_SERVICE:
        return [meant(name, welcome.spacecraft) for name in names]
    if action.kind not in _FOR_ALL_BY_DEFAULT and len(welcome.controls) != 1:
        known = ", ".join(welcome.controls)
        raise InputError(f"name the {action.kind}'s spacecraft; there are {known}")
    return list(welcome.controls)


def mission_time_ns(text: str, key: str, welcome: Callable[[], Welcome]) -> int:
    """Seconds since the epoch; with a plus sign, from now; or a date and time, by default UTC."""
    time_s = math.nan
    with suppress(ValueError):
        time_s = float(text) + (to_s(welcome().time_ns or 0) if text.startswith("+") else 0)
    if math.isnan(time_s):
        from interfaces.ephemeris.timescales import instant_of

        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(text)
            instant_ns = instant_of(moment.replace(tzinfo=moment.tzinfo or UTC))
            time_s = to_s(instant_ns - instant_of(datetime.fromisoformat(welcome().epoch)))
    if not 0 <= time_s <= MAX_TIME_S:
        raise InputError(
            f"{key} is {text!r}; give seconds since the epoch, +SECONDS from now, or a time after"
            " the epoch like 2026-01-01T12:00:00Z"
        )
    return to_ns(time_s)


def answer_text(result: Result) -> str:
    verdict = "accepted" if result.accepted else "rejected"
    reason = f": {result.reason}" if result.reason else ""
    lines = [f"{result.id} {verdict} at {to_s(result.time_ns):.15g} s{reason}"]
    if result.timeline is not None:
        lines += map(_line, result.timeline or ())
        lines += [] if result.timeline else ["The timeline is empty."]
    if result.configuration:
        tables = result.configuration.model_dump(mode="json", exclude_none=True)
        lines.append(tomli_w.dumps(tables).rstrip())
    return "\n".join(lines)


def _line(waiting: Telecommand) -> str:
    when = [f"at {to_s(waiting.at_ns):.15g} s"] if waiting.at_ns is not None else []
    when += [f"after {waiting.after}"] if waiting.after else []
    terms = waiting.action.model_dump(mode="json", exclude_defaults=True, exclude={"kind"})
    settings = (f"{key}={json.dumps(value)}" for key, value in terms.items())
    words = " ".join((waiting.action.kind, *waiting.spacecraft, *settings))
    return f"{waiting.id} {' and '.join(when)}: {words}"


def _settings(words: list[str]) -> dict[str, Any]:
    """A key with a dot goes into a table, and `none` takes a limit away."""
    settings: dict[str, Any] = {}
    for path, _, text in (word.partition("=") for word in words):
        outer, _, key = path.rpartition(".")
        table = settings.setdefault(outer, {}) if outer else settings
        if not isinstance(table, dict) or key in table:
            raise InputError(f"{path} is given twice; keep one")
        table[key] = text
        if key not in _TEXTS:
            with suppress(tomllib.TOMLDecodeError):
                table[key] = None if text == "none" else tomllib.loads(f"value = {text}")["value"]
    return settings


def _goal(settings: dict[str, Any]) -> Goal:
    own = (*GoalTerms.model_fields, "by_ns", "until_ns")
    terms = {key: settings.pop(key) for key in own if key in settings}
    if "law" in terms:
        terms["law"] = meant(terms["law"], BUILT_IN_LAWS)
    if "target" in terms and settings:
        raise InputError(f"target is given whole; move {', '.join(settings)} into it")
    return validate(Goal, {"target": settings} | terms, "goal")


def _conjunction(settings: dict[str, Any], welcome: Welcome) -> Any:
    from interfaces.ephemeris.conjunction import read_conjunction

    if "file" not in settings:
        raise InputError("conjunction needs its message, like file=event.cdm")
    radius_m = settings.pop("radius_m", None)
    if type(radius_m) not in (int, float, type(None)):
        raise InputError(f"radius_m is {radius_m!r}; give the hard-body radius in metres")
    message = read_conjunction(settings.pop("file"), radius_m)
    action = message.to_action(datetime.fromisoformat(welcome.epoch))
    return validate(type(action), dict(action) | settings, "conjunction")
