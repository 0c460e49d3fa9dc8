"""The judge's own reading of each kind of target: one class a kind, and the registry."""

from typing import Any

from groundsim.scoring.targets.change import ChangeJudge
from groundsim.scoring.targets.constellation import ConstellationJudge
from groundsim.scoring.targets.differences import DifferencesJudge
from groundsim.scoring.targets.elements import ElementsJudge
from groundsim.scoring.targets.formation import FormationJudge, VectorsJudge
from groundsim.scoring.targets.geo_slot import GeoSlotJudge
from groundsim.scoring.targets.ground_track import GroundTrackJudge
from groundsim.scoring.targets.hill import HillJudge
from groundsim.scoring.targets.judge import TargetJudge
from groundsim.scoring.targets.phasing import PhasingJudge
from groundsim.scoring.targets.sun_synchronous import SunSynchronousJudge
from interfaces.messages.targets import Target

_JUDGES: dict[str, type[TargetJudge[Any]]] = {
    "change": ChangeJudge,
    "constellation": ConstellationJudge,
    "differences": DifferencesJudge,
    "ei-vectors": VectorsJudge,
    "elements": ElementsJudge,
    "formation": FormationJudge,
    "geo-slot": GeoSlotJudge,
    "ground-track": GroundTrackJudge,
    "hill": HillJudge,
    "phasing": PhasingJudge,
    "sun-synchronous": SunSynchronousJudge,
}


def judge_of(target: Target) -> type[TargetJudge[Any]]:
    return _JUDGES[target.kind]
