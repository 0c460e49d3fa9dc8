"""The states at separation that SpaceX gives its customers: YAML, in the Earth-fixed frame."""

from functools import partial
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from interfaces.ephemeris.entries import Entry
from interfaces.ephemeris.fields import Field, numbers
from interfaces.ephemeris.single_state import SingleState
from interfaces.files.errors import check_count, excerpt

_MAX_CHARACTERS = 1_000_000  # A payload takes 500, and YAML is slow to read.
_VECTORS = "r_ecef_m", "v_ecef_m_per_s"


def spacex_entries(text: str) -> list[Entry]:
    check_count(len(text), _MAX_CHARACTERS, "characters")
    try:
        data = YAML(typ="base").load(text.expandtabs(2))  # It makes only text, lists and tables.
    except MarkedYAMLError as error:
        line, cause = error.problem_mark.line + 1, excerpt(error.problem)
        raise ValueError(f"line {line}: the YAML is broken or cut off ({cause})") from None
    except (YAMLError, RecursionError):
        raise ValueError("it holds control characters, or is nested too deeply for YAML") from None
    payloads = data.get("deployments") if isinstance(data, dict) else None
    if not (payloads and all(isinstance(each, dict) for each in payloads)):
        raise ValueError("`deployments` is no list of payloads; fetch the file again")
    return [
        Entry((_text(each.get("name")),), "ITRF", partial(_read, each, f"deployment {count}"))
        for count, each in enumerate(payloads, start=1)
    ]


def _read(payload: dict[str, Any], place: str) -> SingleState:
    for key in _VECTORS:
        if not (isinstance(payload.get(key), list) and len(payload[key]) == 3):
            raise ValueError(f"{place}: {key} is missing, or is no list of three numbers")
    state = numbers((f"{place}: {key}", [*map(_text, payload[key])]) for key in _VECTORS)
    instant_ns = Field("date", _text(payload.get("date")), place).instant_ns("UTC")
    return SingleState.given_in("ITRF", instant_ns, state.ravel().tolist())


def _text(value: object) -> str:
    return value.strip() if isinstance(value, str) else ""
