"""The folder of a flight on real states, which has estimates and no truth."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from groundsim.results import folder, reader
from groundsim.results.columns import BurnRow
from groundsim.results.results import damaged
from groundsim.scenario import Scenario
from groundsim.scenario.loading import load_as_flown
from groundsim.scoring.log import FlightLog


@dataclass(frozen=True)
class Tracking:
    folder: Path
    scenario: Scenario
    estimates: dict[str, reader.Table]
    burns: list[BurnRow]
    log: FlightLog

    @staticmethod
    def is_in(path: Path) -> bool:
        return (path / folder.ESTIMATES).is_file() and not (path / folder.TRUTH).exists()

    @property
    def shows_the_burns(self) -> bool:
        """A day's burns were flown. Those of an open loop were only commanded."""
        return (self.folder / folder.DAY).is_file()

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            estimates = reader.read_tables(path / folder.ESTIMATES)
            burns, log = reader.read_burns(path), reader.read_log(path)
        except (OSError, ValueError, KeyError, TypeError, StopIteration, csv.Error) as error:
            raise damaged(path, error) from None
        return cls(path, load_as_flown(path / folder.SCENARIO), estimates, burns, log)
