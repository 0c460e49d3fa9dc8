"""A run's results, fresh from `fly` or loaded from its folder."""

import csv
import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from groundsim.results import columns, reader
from groundsim.results import folder as files
from groundsim.results.alarms import alarms
from groundsim.results.burns import segments_of
from groundsim.results.kept import KeptEstimates
from groundsim.results.names import named
from groundsim.results.reader import Table
from groundsim.scenario import Scenario
from groundsim.scenario.loading import load_as_flown
from groundsim.scenario.start import first_fleet
from groundsim.scoring.log import FlightLog
from groundsim.scoring.summary import Summary
from groundsim.scoring.targets import judge_of
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.truth_metrics import TruthMetrics
from groundsim.truth.attitude import AttitudeLeg
from groundsim.truth.history import History
from groundsim.truth.world import REENTRY_RADIUS_M
from interfaces.astro.arrays import Array
from interfaces.astro.elements import Orbit
from interfaces.files import InputError, read_text
from interfaces.files.errors import excerpt
from interfaces.timebase import to_ns

if TYPE_CHECKING:
    from pandas import DataFrame

_MAX_SUMMARY_BYTES = 200_000_000


class Results:
    """What a run gave. In a notebook it shows itself as the run's report.

    `passed`, `goals`, `spacecraft` and `summary` are what `summary.json` holds. `burns`, `events`,
    `modes`, `plans` and `goal_statuses` are lists in time order. `scenario` is the one flown, and
    `folder` is the result folder or None. A wrong name raises an `InputError` that is a `KeyError`
    too, and says what is meant.
    """

    def __init__(
        self,
        scenario: Scenario,
        summary: Summary,
        burns: list[columns.BurnRow],
        log: FlightLog,
        folder: Path | None = None,
        kept: KeptEstimates | None = None,
        legs: Sequence[Sequence[AttitudeLeg]] = (),
    ) -> None:
        self.scenario, self.summary, self.burns, self.folder = scenario, summary, burns, folder
        self.passed, self.goals = summary.passed, summary.goals
        self.spacecraft = named("spacecraft", summary.spacecraft)
        self.events, self.modes = log.events, log.modes
        self.plans, self.goal_statuses = log.plans, log.goals
        self.log, self._kept = log, kept
        self.legs = legs or [()] * len(scenario.names)
        self._tables: dict[str, dict[str, Table]] = {}

    @classmethod
    def load(cls, folder: str | PathLike[str]) -> Self:
        """Read a result folder. Raises `InputError` if it holds no finished run."""
        path = Path(folder)
        if not (path / files.SUMMARY).is_file():
            raise InputError(f"{path}: no {files.SUMMARY} here; name the folder of a finished run")
        try:
            summary = Summary.model_validate_json(
                read_text(path / files.SUMMARY, _MAX_SUMMARY_BYTES)
            )
            legs = reader.read_attitudes(path, list(summary.spacecraft))
            burns, log = reader.read_burns(path), reader.read_log(path)
        except (OSError, ValueError, KeyError, TypeError, csv.Error) as error:
            raise damaged(path, error) from None
        return cls(load_as_flown(path / files.SCENARIO), summary, burns, log, path, legs=legs)

    def __repr__(self) -> str:
        verdict = "passed" if self.passed else "; ".join(self.summary.problems)
        return f"<Results of {self.scenario.name}: {verdict}>"

    def _repr_html_(self) -> str:
        from groundsim.report.assembly import page_of

        return page_of(self).embedded(repr(self)[1:-1])

    def table(self, name: str, spacecraft: str | None = None) -> "DataFrame":
        """A pandas DataFrame: "burns", "events", "goals", "plans", "truth" or "estimates".

        It has the rows of every spacecraft, or of the one named.
        """
        from groundsim.results.frames import frame

        if spacecraft is not None:
            self.spacecraft.require(spacecraft)
        return frame(self, name, spacecraft)

    @property
    def warnings(self) -> list[str]:
        """The judge's, and then the flight side's alarms. The terminal and the report show them."""
        return [*self.summary.warnings, *alarms(self.summary, self.events, self.scenario.epoch)]

    def last_s(self, spacecraft: str) -> float:
        """When its flight ended: at its re-entry, or with the run."""
        self.spacecraft.require(spacecraft)
        return self.summary.reentries_s.get(spacecraft, self.summary.flown_s)

    def truth(self, spacecraft: str) -> Table:
        """The columns of `truth.csv` for one spacecraft, as arrays by name."""
        if self.folder is None:
            return self._truth_again(spacecraft)
        table = self._table(files.TRUTH, columns.TRUTH, spacecraft)
        if "drag_area_m2" not in table:  # Earlier releases flew only spheres.
            area_m2 = self._truth.spacecraft(spacecraft).drag_area_m2
            table["drag_area_m2"] = np.full(len(table["t_s"]), area_m2)
        return table

    def estimates(self, spacecraft: str) -> Table:
        """The same for `estimates.csv`."""
        return self._table(files.ESTIMATES, columns.ESTIMATES, spacecraft)

    def states(self, spacecraft: str, times_s: Iterable[float]) -> Array:
        """Rows of true position and velocity, at any rising times within its flight."""
        return self._truth.states(spacecraft, self._times_ns(spacecraft, times_s))[:, :6]

    def attitudes(self, spacecraft: str, times_s: Iterable[float]) -> Array:
        """Rows of the true attitude in RTN at such times, as quaternions (w, x, y, z)."""
        return self._truth.attitudes(spacecraft, self._times_ns(spacecraft, times_s))

    def drag_areas_m2(self, spacecraft: str, times_s: Iterable[float]) -> Array:
        """The area that met the air at such times."""
        return self._truth.table(spacecraft, self._times_ns(spacecraft, times_s))[:, -1]

    def mean_orbits(self, spacecraft: str, times_s: Iterable[float]) -> list[Orbit]:
        """The true mean elements at such times. Raises `ValueError` if the orbit is open."""
        return self._truth.mean_orbits(spacecraft, self._times_ns(spacecraft, times_s))

    def desired_orbits(self, goal: int, spacecraft: str, times_s: Iterable[float]) -> list[Orbit]:
        """The mean orbits that would meet `goals[goal]`. Raises `ValueError` if there are none."""
        judge = self.judge(goal, spacecraft)
        times_ns = self._times_ns(spacecraft, times_s, self.goals[goal].at_s)
        return judge.desired(judge.mean(spacecraft, times_ns), times_ns).as_list()

    def errors_m(self, goal: int, spacecraft: str, times_s: Iterable[float]) -> Array:
        """The true error from `goals[goal]`, from when it was given; NaN if it has no meaning."""
        times_ns = self._times_ns(spacecraft, times_s, self.goals[goal].at_s)
        try:
            return self.judge(goal, spacecraft).errors_m(times_ns)
        except ValueError:
            return np.full(len(times_ns), math.nan)

    def judge(self, goal: int, spacecraft: str) -> TargetJudge[Any]:
        """Internal, for the report."""
        score = self.goals[goal]
        targets = {member.spacecraft: member.target for member in score.members}
        target = named(f"spacecraft of {score.id}", targets)[spacecraft]
        own = (s for s in self.goal_statuses if (s.goal, s.spacecraft) == (score.id, spacecraft))
        terms = self.scenario.goals[goal]
        return judge_of(target)(target, self._truth, spacecraft, to_ns(score.at_s), own, terms)

    def coast(self, spacecraft: str, times_s: Array) -> Array:
        """Internal, for the report: the states with no thrust after the first of these times."""
        times_ns = [to_ns(time_s) for time_s in times_s]
        return self._truth.coast(
            self._truth.body_at(spacecraft, times_ns[0]), times_ns[0], times_ns
        )

    @cached_property
    def _truth(self) -> TruthMetrics:
        burns = segments_of(self.scenario, self.burns)
        end_ns = to_ns(self.summary.flown_s)
        start = first_fleet(self.scenario, REENTRY_RADIUS_M if self.summary.reentered else 0.0)
        return TruthMetrics(self.scenario, History(start, burns, end_ns, legs=self.legs))

    def _times_ns(self, name: str, times_s: Iterable[float], first_s: float = 0.0) -> list[int]:
        times_ns = [to_ns(float(time_s)) for time_s in times_s]
        bounded_ns = [to_ns(first_s), *times_ns, to_ns(self.last_s(name))]
        if not times_ns or bounded_ns != sorted(bounded_ns):
            raise ValueError(f"give rising times from {first_s:g} to {self.last_s(name):g} s")
        return times_ns

    def _table(self, file: str, header: tuple[str, ...], spacecraft: str) -> Table:
        self.spacecraft.require(spacecraft)
        if file not in self._tables:
            self._tables[file] = self._read(file)
        no_rows = {key: np.array([]) for key in header if key != "spacecraft"}
        return named("column", self._tables[file].get(spacecraft, no_rows))

    def _read(self, file: str) -> dict[str, Table]:
        if self.folder is None:
            if self._kept is None:
                raise ValueError("this run was flown with no folder and keep_estimates=False")
            return self._kept.tables()
        try:
            return reader.read_tables(self.folder / file)
        except (OSError, ValueError, StopIteration, csv.Error) as error:
            raise damaged(self.folder / file, error) from None

    def _truth_again(self, spacecraft: str) -> Table:
        """Flown again from the burns, at the times that the file would have."""
        last_ns = to_ns(self.last_s(spacecraft))
        times_ns = [*range(0, last_ns, to_ns(self.scenario.output_s)), last_ns]
        cells = np.array(times_ns) / 1e9, *self._truth.table(spacecraft, times_ns).T
        keys = (key for key in columns.TRUTH if key != "spacecraft")
        return named("column", dict(zip(keys, cells, strict=True)))


def damaged(path: Path, error: Exception) -> InputError:
    return InputError(
        f"{path}: the results are damaged or from a later release ({excerpt(str(error), 160)});"
        " fly the scenario again"
    )
