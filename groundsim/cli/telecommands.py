"""The words of `groundsim send`: from them to a telecommand, and from its result to words."""

import json
import tomllib
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any, get_args

import tomli_w

from groundsim.scenario.checks import BUILT_IN_LAWS
from interfaces import wording
from interfaces.files import InputError, validate
from interfaces.files.references import meant
from interfaces.instants import is_date, typed_time_ns
from interfaces.messages.session import Welcome
from interfaces.messages.telecommands import Action, Goal, GoalTerms, Result, Telecommand
from interfaces.timebase import to_s

ACTIONS = {kind.model_fields["kind"].default: kind for kind in get_args(get_args(Action)[0])}

OF_THE_SERVICE = ("parameter", "remove", "timeline", "configuration", "track")
_FOR_ALL_BY_DEFAULT = ("abort", "safe", "resume")
# These are texts even if they look like numbers.
_TEXTS = ("kind", "chief", "law", "name", "telecommand", "file", "object", "tle")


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
    if verb == "approve" and not settings:
        raise InputError(
            "approve needs a number, like plan=3; the action plan shows it and its burns"
        )
    if verb == "goal":
        return _goal(settings)
    return validate(model, settings, verb, partial(_epoch, welcome))


def addressees(action: Action, names: list[str], welcome: Welcome) -> list[str]:
    if names or action.kind in OF_THE_SERVICE:
        return [meant(name, welcome.spacecraft) for name in names]
    if action.kind not in _FOR_ALL_BY_DEFAULT and len(welcome.controls) != 1:
        known = ", ".join(welcome.controls)
        raise InputError(f"name the {action.kind}'s spacecraft; there are {known}")
    return list(welcome.controls)


def mission_time_ns(text: str, key: str, welcome: Callable[[], Welcome]) -> int:
    """A date, or seconds since the epoch, or with a plus sign seconds from now."""
    try:
        time_ns = typed_time_ns(text, partial(_epoch, welcome))
    except ValueError as error:
        hint = "" if is_date(text) else ", or +SECONDS from now"
        raise InputError(f"{key} is {text!r}; {error}{hint}") from None
    return time_ns + ((welcome().time_ns or 0) if text.startswith("+") else 0)


def answer_text(result: Result, epoch: datetime) -> str:
    verdict = "accepted" if result.accepted else "rejected"
    reason = f": {result.reason}" if result.reason else ""
    lines = [f"{result.id} {verdict} at {wording.date(epoch, to_s(result.time_ns))}{reason}"]
    if result.timeline is not None:
        lines += (_line(waiting, epoch) for waiting in result.timeline)
        lines += [] if result.timeline else ["The timeline is empty."]
    if result.configuration:
        tables = result.configuration.model_dump(mode="json", exclude_none=True)
        lines.append(tomli_w.dumps(tables).rstrip())
    return "\n".join(lines)


def _epoch(welcome: Callable[[], Welcome]) -> datetime:
    return datetime.fromisoformat(welcome().epoch)


def _line(waiting: Telecommand, epoch: datetime) -> str:
    def date(time_ns: int) -> str:
        return wording.date(epoch, to_s(time_ns), 3)

    when = [f"at {date(waiting.at_ns)}"] if waiting.at_ns is not None else []
    when += [f"after {waiting.after}"] if waiting.after else []
    terms = waiting.action.model_dump(mode="json", exclude_defaults=True, exclude={"kind"})
    settings = (
        f"{key[:-3]}_s={date(value)}" if key.endswith("_ns") else f"{key}={json.dumps(value)}"
        for key, value in terms.items()
    )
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
