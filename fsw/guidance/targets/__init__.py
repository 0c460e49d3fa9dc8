"""The kinds of target, one to a module, and the registry that finds them by `kind`."""

from typing import Any

from fsw.guidance.targets.base import TargetModel
from fsw.guidance.targets.change import Change
from fsw.guidance.targets.constellation import Constellation
from fsw.guidance.targets.differences import Differences
from fsw.guidance.targets.ei_vectors import EiVectors
from fsw.guidance.targets.elements import Elements
from fsw.guidance.targets.formation import Formation
from fsw.guidance.targets.geo_slot import Collocated, GeoSlot
from fsw.guidance.targets.ground_track import GroundTrack
from fsw.guidance.targets.hill import Hill
from fsw.guidance.targets.phasing import Phasing
from fsw.guidance.targets.sun_synchronous import SunSynchronous
from interfaces.messages.telecommands import Goal

_KINDS: dict[str, type[TargetModel[Any]]] = {
    "change": Change,
    "elements": Elements,
    "differences": Differences,
    "formation": Formation,
    "ei-vectors": EiVectors,
    "geo-slot": GeoSlot,
    "collocated": Collocated,  # Only the `destination` of a geo-slot is of this kind.
    "sun-synchronous": SunSynchronous,
    "ground-track": GroundTrack,
    "constellation": Constellation,
    "phasing": Phasing,
    "hill": Hill,
}


def target_model(goal: Goal) -> TargetModel[Any]:
    return _KINDS[goal.target.kind](goal)
