"""The flight side's predicted ephemeris as an OEM, which screening services take."""

from datetime import datetime
from pathlib import Path

import numpy as np

from groundsim.formats.segments import split_at_burns
from groundsim.formats.writing import kvn_to_xml, oem_text
from groundsim.scenario.orbit_files import truth_propagator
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


def write_prediction(prediction: Prediction, epoch: datetime, path: Path) -> None:
    """In XML if the name ends in .xml. It replaces no file."""
    text = _oem(prediction, instant_of(epoch))
    text = kvn_to_xml(text) if path.suffix.lower() == ".xml" else text
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; choose another name") from None


def _oem(prediction: Prediction, epoch_ns: int) -> str:
    """A segment ends at each burn. The states added there are carried from the nearest step."""
    states, covariances = np.array(prediction.states), np.array(prediction.covariances)
    steps = np.arange(len(states), dtype=np.int64)
    instants_ns = epoch_ns + prediction.start_ns + prediction.step_ns * steps
    burns = [
        Manoeuvre(epoch_ns + burn.start_ns, burn.end_ns - burn.start_ns, "RTN", burn.dv_rtn_m_s)
        for burn in prediction.burns
    ]
    segments = split_at_burns(instants_ns, states, burns, truth_propagator, REAL_FORCES)
    comment = _UNAPPROVED[prediction.unapproved]
    return oem_text(prediction.spacecraft, segments, (instants_ns, covariances), comment)
