"""Watches the navigation states, and restarts a filter that proves to be the one in the wrong."""

import math
from dataclasses import dataclass

import numpy as np

from fsw.dynamics.onboard import SpacecraftState
from fsw.executive.board import Board
from fsw.navigation import track as news
from fsw.navigation.grouping import release_dependants
from fsw.navigation.thrust_states import ALONG_SIGMA, doubt_thrust
from fsw.navigation.track import Track
from fsw.navigation.update import POSITION_FLOOR_M, VELOCITY_FLOOR_M_S, is_an_orbit, start
from interfaces.astro.arrays import Array
from interfaces.messages.event_names import EventName
from interfaces.messages.telemetry import Severity

_YOUNG_UPDATES = 30
_LARGEST_SURPRISE_M_S2 = 0.1  # More than an unannounced burn or a poor model would explain.
_JUMP_PATIENCE, _SCATTER_PATIENCE, _YOUNG_SCATTER_PATIENCE = 10, 100, 4  # times `restart_after`


@dataclass
class Suspicion:
    """The last gated state, and how many in a row have told the same story."""

    estimate: SpacecraftState
    residual: tuple[float, ...]
    agreeing: int = 1


class NavigationMonitor:
    def __init__(self, board: Board, suspicions: dict[str, Suspicion]) -> None:
        self._board, self._suspicions = board, suspicions

    def look(self, index: int, reading: Array, quality: Array) -> str | None:
        """Act on a track's news. Returns why, if its estimate has been thrown away."""
        navigator = self._board.navigator
        track, name = navigator.tracks[index], navigator.vehicles[index].name
        bits, age_s = int(track["news"]), navigator.time_s - track["accepted_s"]

        def say(severity: Severity, event: EventName, text: str) -> None:
            self._board.outbox.throttled_event(name, severity, event, text)

        if bits & news.FROZEN:
            say("warning", "nav-frozen", "a state repeats the last one's position; it is ignored")
        if bits & news.WENT_STALE:
            say("warning", "nav-stale", f"no good state for {age_s:.0f} s; no burn will be ordered")
        if bits & news.RECOVERED:
            say("info", "nav-recovered", "good states have returned")
        if bits & news.IMPOSSIBLE:
            say("warning", "nav-outlier", "a state is not on an orbit of the Earth; it is ignored")
        if bits & news.LOST:
            say("error", "nav-lost", "the estimate is no longer an orbit, or is over 30 days old")
            release_dependants(navigator.tracks, index, [0.0] * 6)
            return "the estimate was lost"
        if not bits & news.GATED:
            return None
        distance = f"{math.hypot(*track['residual'][:3]):.4g} m"
        distance += f" and {math.hypot(*track['residual'][3:]):.3g} m/s"
        if _thrust_explains(track):
            say("warning", "thrust-changed", f"a state is {distance} off in a burn; it is gated")
            doubt_thrust(track)
            track["p"][:6, :6] += np.diag(track["residual"] ** 2)
        else:
            say("warning", "nav-outlier", f"a state is {distance} from the estimate; it is gated")
        if not (self._filter_is_wrong(index, track) and is_an_orbit(reading)):
            return None
        release_dependants(navigator.tracks, index, track["residual"].tolist())
        count = int(track["rejections"])
        start(track, navigator.time_s, reading, quality)
        text = (
            f"{count} states in a row were gated, the last by {distance}; it starts from that one"
        )
        self._board.outbox.event(name, "warning", "filter-restarted", text)
        return f"the estimate of {name} was wrong by {distance}"

    def _filter_is_wrong(self, index: int, track: Track) -> bool:
        """It is if gated states agree with each other, or if they go on for long enough."""
        navigator, parameters = self._board.navigator, self._board.parameters
        name, residual = navigator.vehicles[index].name, track["residual"]
        last = self._suspicions.get(name) if track["rejections"] > 1 else None
        now = self._suspicions[name] = Suspicion(navigator.craft(index), tuple(residual.tolist()))
        if last is None:
            return parameters.restart_after == 1

        elapsed_s = navigator.time_s - last.estimate.time_s
        starts = np.array(last.estimate.state) + np.array([np.zeros(6), last.residual])
        ends = self._board.model.paths(last.estimate, starts, [navigator.time_s])[0]
        mismatch = residual - (ends[1] - ends[0])
        off_m, off_m_s = math.hypot(*mismatch[:3]), math.hypot(*mismatch[3:])
        floors = np.array([POSITION_FLOOR_M, VELOCITY_FLOOR_M_S]) ** 2
        variances = 2 * (track["variances"] + track["extra_variances"] + floors)
        gate_m, gate_m_s = parameters.outlier_sigmas * np.sqrt(variances)
        if (
            off_m <= gate_m + (gate_m_s + off_m_s) * elapsed_s
            and off_m_s <= gate_m_s + _LARGEST_SURPRISE_M_S2 * elapsed_s
        ):
            now.agreeing = last.agreeing + 1

        is_young = track["updates"] < _YOUNG_UPDATES
        # No force moves a spacecraft without changing its velocity, so the sensor is more suspect.
        is_jump = not is_young and math.hypot(*residual[3:]) < gate_m_s
        if now.agreeing >= parameters.restart_after * (_JUMP_PATIENCE if is_jump else 1):
            if is_young and off_m_s > gate_m_s / 2:  # Wrong again so soon: the model lacks a force.
                raised_m2_s3 = min(off_m_s**2 / elapsed_s, 1.0)
                track["extra_process_m2_s3"] = max(track["extra_process_m2_s3"], raised_m2_s3)
            return True
        patience = _YOUNG_SCATTER_PATIENCE if is_young else _SCATTER_PATIENCE
        if track["rejections"] >= parameters.restart_after * patience and off_m + off_m_s < 1e5:
            track["extra_variances"] = off_m**2, off_m_s**2  # The sensor is worse than it says.
            return True
        return False


def _thrust_explains(track: Track) -> bool:
    """Whether the thruster could have made a residual by changing in the course of a burn."""
    most_m_s = 1.5 * track["unsure_dv_m_s"] / ALONG_SIGMA * track["rejections"]
    most_m = most_m_s * (track["time_s"] - track["accepted_s"]) + 5 * track["variances"][0] ** 0.5
    residual = track["residual"]
    return math.hypot(*residual[3:]) < most_m_s and math.hypot(*residual[:3]) < most_m
