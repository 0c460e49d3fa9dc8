"""Turns the news of the objects that are only seen into findings, each for its observer."""

from collections.abc import Iterator, Mapping

from fsw.executive.camera import why_unwatched
from fsw.fdir.findings import Finding, Protected
from fsw.fdir.table import Fault
from fsw.navigation.navigator import Navigator
from fsw.navigation.objects.track import News
from interfaces import wording
from interfaces.messages.telemetry import Figures


def sight_findings(navigator: Navigator, executives: Mapping[int, Protected]) -> Iterator[Finding]:
    for track, news in navigator.news:
        name, now = navigator.vehicles[track.index].name, track.filter
        is_dropped = track.index not in navigator.tracks
        apart = f"{wording.length(now.range_m)} ± {wording.length(now.range_sigma_m)}"
        match news:
            case News.ACQUIRED:
                fault, text = Fault.OBJECT_ACQUIRED, f"{name} is in sight, at {apart}"
            case News.RANGE_KNOWN:
                fault, text = Fault.RANGE_KNOWN, f"the sightings put {name} at {apart}"
            case News.REJECTED:
                fault, text = Fault.FALSE_SIGHTINGS, f"sightings of {name} do not fit its orbit"
            case News.CONTRADICTED:
                found = f", and put it at {apart}" * (track.acquired_s is not None)
                text = f"the sightings of {name} contradict its prior{found}; no goal burns for"
                fault, text = (
                    Fault.WRONG_PRIOR,
                    f"{text} it until a track telecommand gives another",
                )
            case News.LOST if is_dropped:
                fault, text = Fault.OBJECT_LOST, f"the estimate of {name} is on no orbit any more"
            case News.LOST:
                fault, text = Fault.OBJECT_LOST, f"{name} is lost from sight, at {apart}"
                if seer := executives.get(track.observer):
                    text += why_unwatched(seer.pointing, navigator.time_s)
        yield Finding(fault, track.observer, text, figures=Figures(other=name))
