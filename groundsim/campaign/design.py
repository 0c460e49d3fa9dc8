"""What each run of a campaign flies: a function of the scenario, its seed and the run's index."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from groundsim.campaign.spec import MAX_RUNS, Dispersion, Spec, Value
from groundsim.scenario import Scenario, parse_scenario
from interfaces.files import InputError, validate
from interfaces.instants import is_date
from interfaces.schema import Model

LAW = "law"
_DEFAULT_RUNS = 100
_BITS = 48  # A spreadsheet keeps every digit of a seed of this size.


class _WithCampaign(Model):
    campaign: Spec


@dataclass(frozen=True)
class Run:
    index: int
    draw: int
    seed: int
    values: dict[str, Value | None]
    """By key. A fault's own key says whether it happens; if not, the keys within it are None."""
    overrides: dict[str, Any]


class Design:
    """A case is a law with one value from each sweep. Each draw is flown in every case in turn.

    Raises InputError for a `[campaign]` table that is wrong or does not fit its scenario.
    """

    def __init__(self, scenario: Scenario, source: str) -> None:
        self.scenario, self._source = scenario, source
        table = scenario.campaign or {}
        self.spec = validate(
            _WithCampaign, {"campaign": table}, source, lambda: scenario.epoch
        ).campaign
        self.tables = {key: v for key, v in scenario.to_data().items() if key != "campaign"}
        self.random = [d for d in self.spec.disperse if not d.sweep]
        self.axes: dict[str, tuple[Value, ...]] = {LAW: self.spec.laws} if self.spec.laws else {}
        self.axes |= {d.key: d.sweep for d in self.spec.disperse if d.sweep}
        self.keys = [*self.axes, *(dispersion.key for dispersion in self.random)]
        self.cases = math.prod(map(len, self.axes.values()))
        if self.cases > MAX_RUNS:
            raise InputError(f"{source}: campaign: over {MAX_RUNS:,} cases; shorten the sweeps")

        self._means: dict[str, float] = {}
        self._whole: set[str] = set()
        self._check_laws()
        for place, dispersion in enumerate(self.spec.disperse):
            typed, where = table["disperse"][place], f"{source}: campaign.disperse[{place}]"
            ends = *typed.get("uniform", ()), *typed.get("normal", {}).values()
            for date in filter(is_date, ends):  # Its seconds would pass for any other number.
                self._trial(dict.fromkeys(dispersion.keys, date), where)
            self._study(dispersion, where)

    @property
    def default_runs(self) -> int:
        return self.spec.runs or math.ceil(_DEFAULT_RUNS / self.cases) * self.cases

    def case(self, index: int) -> dict[str, Value]:
        values = {}
        for key, choices in self.axes.items():
            index, place = divmod(index, len(choices))
            values[key] = choices[place]
        return values

    def run(self, index: int) -> Run:
        draw = index // self.cases
        values: dict[str, Value | None] = {**self.case(index)}
        for dispersion in self.random:
            share = (self._bits(draw, dispersion.key) + 0.5) / 2**_BITS
            values[dispersion.key] = self._quantile(dispersion, share)

        seed = self._bits(draw, "seed")
        overrides = {"seed": seed} | self._flown_by(values.get(LAW))
        spared: list[str] = []
        for dispersion in self.spec.disperse:
            if dispersion.chance is None:
                overrides |= dict.fromkeys(dispersion.keys, values[dispersion.key])
            elif not values[dispersion.key]:
                spared += dispersion.keys
        # From the back, since taking a fault out renumbers those after it.
        for fault in sorted(spared, key=lambda key: -int(key.partition(".")[2])):
            overrides[fault] = None
            values |= {key: None for key in values if key.startswith(f"{fault}.")}
        return Run(index, draw, seed, values, overrides)

    def label(self, key: str) -> str:
        """The key, with the kind of its fault if it has one."""
        table, place, *_ = *key.split("."), ""
        faults = {str(place): fault.kind for place, fault in enumerate(self.scenario.faults)}
        return f"{key} ({faults[place]})" if table == "fault" and place in faults else key

    def _bits(self, draw: int, key: str) -> int:
        """A hash, so that no draw depends on the other keys or on a library's version."""
        text = f"{self.scenario.seed}/{draw}/{key}"
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[: _BITS // 8])

    def _quantile(self, dispersion: Dispersion, share: float) -> Value:
        is_whole = dispersion.key in self._whole
        if dispersion.choice:
            return dispersion.choice[int(share * len(dispersion.choice))]
        if dispersion.uniform:
            low, high = dispersion.uniform
            if is_whole:
                return math.ceil(low) + int(share * (math.floor(high) - math.ceil(low) + 1))
            return low + share * (high - low)
        if dispersion.normal:
            value = dispersion.normal.quantile(share, self._means[dispersion.key])
            return round(value) if is_whole else value
        return share < (dispersion.chance or 0.0)

    def _flown_by(self, law: Value | None) -> dict[str, Any]:
        goals = range(len(self.scenario.goals))
        return {} if law is None else {f"goal.{goal}.law": law for goal in goals}

    def _check_laws(self) -> None:
        source = f"{self._source}: campaign.laws"
        if self.spec.laws and not self.scenario.goals:
            raise InputError(f"{source}: there is nothing for a law to fly; add a [[goal]]")
        for law in self.spec.laws:
            self._trial(self._flown_by(law), source)

    def _study(self, dispersion: Dispersion, source: str) -> None:
        """Try its listed values or its median, so that a mistake shows before the first run."""
        if dispersion.chance is not None:
            for key in dispersion.keys:
                if _value_at(self.scenario, key) is None:
                    raise InputError(f"{source}: there is no {key}; count the faults from 0")
        elif listed := dispersion.sweep or dispersion.choice:
            for value in listed:
                self._trial(dict.fromkeys(dispersion.keys, value), source)
        else:
            self._study_number(dispersion, source)

    def _study_number(self, dispersion: Dispersion, source: str) -> None:
        key = dispersion.key
        if normal := dispersion.normal:
            mean = _value_at(self.scenario, key) if normal.mean is None else normal.mean
            if type(mean) not in (int, float):
                self._trial({key: 1}, source)  # It knows the mend for a mistyped key.
                raise InputError(f"{source}: the scenario gives no number for {key}; add a mean")
            self._means[key] = mean
        median = float(self._quantile(dispersion, 0.5))
        if not math.isfinite(median):
            raise InputError(f"{source}: the range is too wide; narrow it")
        try:
            trial = self._trial(dict.fromkeys(dispersion.keys, median), source)
        except InputError as error:
            try:
                trial = self._trial(dict.fromkeys(dispersion.keys, round(median)), source)
            except InputError:
                raise error from None
            if type(_value_at(trial, key)) is not int:
                raise error from None
        if type(_value_at(trial, key)) is int:
            self._whole.add(key)

    def _trial(self, overrides: Mapping[str, Any], source: str) -> Scenario:
        return parse_scenario(self.tables, source, overrides=overrides)


def _value_at(scenario: Scenario, path: str) -> Any:
    """By the paths of overrides, with defaults filled in. None if there is no such value."""
    value: Any = scenario.model_dump(by_alias=True)
    for part in path.split("."):
        if isinstance(value, list | tuple):
            named = {item.get("name"): item for item in value if isinstance(item, dict)}
            value = {str(place): item for place, item in enumerate(value)} | named
        value = value.get(part) if isinstance(value, dict) else None
    return value
