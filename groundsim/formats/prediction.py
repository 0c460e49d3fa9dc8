"""The flight side's predicted ephemeris as an OEM, which screening services take."""

from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np

from groundsim.formats.segments import split_at_burns
from groundsim.formats.writing import Segment, frame_for_export, kvn_to_xml, oem_text
from groundsim.scenario.orbit_files import truth_propagator
from interfaces.astro.arrays import Array
from interfaces.astro.frames import rtn_basis
from interfaces.ephemeris.fitting import REAL_FORCES
from interfaces.ephemeris.single_state import Manoeuvre
from interfaces.ephemeris.timescales import instant_of
from interfaces.files import InputError
from interfaces.messages.telecommands import Prediction

_UNAPPROVED = {
    "none": "No burn waits for approval.",
    "left-out": "Burns that are not yet approved are left out.",
    "included": "Burns that are not yet approved are included.",
}


def write_prediction(
    prediction: Prediction, epoch: datetime, path: Path, frame: str = "GCRF"
) -> None:
    """In XML if the name ends in .xml. It replaces no file."""
    text = prediction_text(prediction, epoch, frame, _UNAPPROVED[prediction.unapproved])
    text = kvn_to_xml(text) if path.suffix.lower() == ".xml" else text
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another name") from None


def prediction_text(prediction: Prediction, epoch: datetime, frame: str, comment: str) -> str:
    segments = _segments(prediction, instant_of(epoch))
    name, object_id = prediction.spacecraft, prediction.object_id
    return oem_text(name, object_id, segments, frame_for_export(frame), comment)


def covariance_matrices(prediction: Prediction) -> Array:
    """[step, 6, 6]"""
    matrices, (rows, columns) = np.empty((len(prediction.states), 6, 6)), np.tril_indices(6)
    matrices[:, rows, columns] = matrices[:, columns, rows] = prediction.covariances
    return matrices


def _segments(prediction: Prediction, epoch_ns: int) -> Iterator[Segment]:
    """A segment ends at each burn. A state that is added there is carried from the nearest step."""
    states = np.array(prediction.states)
    steps = np.arange(len(states), dtype=np.int64)
    instants_ns = epoch_ns + prediction.start_ns + prediction.step_ns * steps
    burns = [
        Manoeuvre(epoch_ns + burn.start_ns, burn.end_ns - burn.start_ns, "RTN", burn.dv_rtn_m_s)
        for burn in prediction.burns
    ]
    # On the RTN axes a covariance changes slowly, so there it can be interpolated.
    turns = _to_rtn(states)
    terms = (turns @ covariance_matrices(prediction) @ turns.mT).reshape(-1, 36).T
    for own_ns, own in split_at_burns(instants_ns, states, burns, truth_propagator, REAL_FORCES):
        turns, places = _to_rtn(own), (own_ns - instants_ns[0]) / prediction.step_ns
        in_rtn = np.array([np.interp(places, steps, term) for term in terms]).T.reshape(-1, 6, 6)
        yield Segment(own_ns, own, turns.mT @ in_rtn @ turns)


def _to_rtn(states: Array) -> Array:
    turns = np.zeros((len(states), 6, 6))
    turns[:, :3, :3] = turns[:, 3:, 3:] = rtn_basis(states)
    return turns
