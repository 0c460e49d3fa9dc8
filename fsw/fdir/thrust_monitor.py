"""Compares each burn with what navigation saw of it."""

import math
from dataclasses import dataclass

from fsw.executive.board import Board
from fsw.navigation.track import BURN_SEEN, LEAK, LEAKING

_FIRST_SIGMA, _SCATTER, _WANDER = 0.05, 0.015, 0.002  # of the thrust: at first, and for each burn
_LEAST_SCALE, _MOST_SCALE = 0.05, 3.0
_WORTH_TELLING = 0.05
_PLAIN_SIGMAS = 3.5


@dataclass
class Calibration:
    variance: float = _FIRST_SIGMA**2
    told_scale: float = 1.0
    without_effect: int = 0  # burns in a row


class ThrustMonitor:
    def __init__(self, board: Board, calibrations: dict[str, Calibration]) -> None:
        self._board, self._calibrations = board, calibrations

    def look(self, index: int) -> str | None:
        """Act on a track's news. Returns the fault, if the thruster must not be used again."""
        navigator, outbox = self._board.navigator, self._board.outbox
        track, name = navigator.tracks[index], navigator.vehicles[index].name
        if track["news"] & LEAKING:
            text = (
                f"{math.hypot(*track['x'][LEAK:]):.0%} of the thrust goes on after the burn's end"
            )
            outbox.event(name, "error", "valve-stuck", text)
            return "the thruster's valve is stuck open"
        if not track["news"] & BURN_SEEN:
            return None
        calibration = self._calibrations.setdefault(name, Calibration())
        seen = float(track["seen_weighted_scale"] / track["seen_information"])
        sigma, believed = 1 / math.sqrt(track["seen_information"]), float(track["thrust_scale"])
        track["seen_information"] = track["seen_weighted_scale"] = 0.0

        if seen < max(_LEAST_SCALE, 3 * sigma) and believed - seen > 6 * sigma:
            calibration.without_effect += 1
            if calibration.without_effect < self._board.parameters.dead_after:
                outbox.event(name, "warning", "burn-no-effect", "navigation saw nothing of a burn")
                return None
            count, calibration.without_effect = calibration.without_effect, 0
            outbox.event(name, "error", "thruster-dead", f"{count} burns in a row had no effect")
            return "the thruster is dead"
        if seen > 3 * sigma:
            calibration.without_effect = 0

        if believed == 1 and abs(seen - 1) < _PLAIN_SIGMAS * sigma:
            return None  # The rating stands until a burn tells against it; noise does not.

        variance = sigma**2 + _SCATTER**2
        calibration.variance += _WANDER**2
        if (seen - believed) ** 2 > 16 * (calibration.variance + variance):  # It has changed.
            calibration.variance += (seen - believed) ** 2
        gain = calibration.variance / (calibration.variance + variance)
        calibration.variance *= 1 - gain
        scale = min(max(believed + gain * (seen - believed), _LEAST_SCALE), _MOST_SCALE)
        track["thrust_scale"] = scale
        if abs(scale - calibration.told_scale) > _WORTH_TELLING + 2 * calibration.variance**0.5:
            calibration.told_scale = scale
            text = f"the thruster delivers {scale:.1%} of its rating; burns will allow for that"
            outbox.event(
                name, "warning" if abs(scale - 1) > 0.1 else "info", "thrust-calibrated", text
            )
        return None
