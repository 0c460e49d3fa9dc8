from datetime import UTC, datetime

import ccsds_ndm
import numpy as np
import pytest

from groundsim.formats.prediction import write_prediction
from interfaces.ephemeris.reading import read_entries, read_tables
from interfaces.files import InputError
from interfaces.messages.telecommands import Prediction
from tests.support.service import circular_state

EPOCH = datetime(2026, 1, 1, tzinfo=UTC)
MINUTE_NS = 60 * 10**9
BURN = {"check_ns": 0, "start_ns": 625 * 10**9, "nominal_ns": 630 * 10**9, "end_ns": 635 * 10**9}


@pytest.mark.parametrize("name", ["sat.oem", "sat.xml"])
def test_another_reader_finds_the_segments_and_each_covariance(tmp_path, name):
    covariance = np.arange(36.0).reshape(6, 6) + 1
    lower = covariance[np.tril_indices(6)]
    steps = [[*circular_state(step * MINUTE_NS), *step * lower] for step in range(1, 21)]
    prediction = Prediction(
        spacecraft="sat",
        start_ns=MINUTE_NS,
        step_ns=MINUTE_NS,
        steps=np.array(steps, dtype="<f8").tobytes(),
        burns=[BURN | {"dv_rtn_m_s": (0, 0, 0)}],
        unapproved="left-out",
    )
    write_prediction(prediction, EPOCH, path := tmp_path / name)
    assert "not yet approved are left out" in ccsds_ndm.Oem.from_file(str(path)).header.comment[0]
    before, after = (segment.data for segment in ccsds_ndm.Oem.from_file(str(path)).segments)
    assert before.state_vector[-1].epoch.startswith("2026-01-01T00:10:30")
    assert before.state_vector[0].x == pytest.approx(circular_state(MINUTE_NS)[0] / 1e3, abs=1e-9)
    for data in before, after:  # The burn's two ends are states too.
        assert len(data.state_vector) == 11
        assert [c.epoch for c in data.covariance_matrix] == [s.epoch for s in data.state_vector]
    last = after.covariance_matrix[-1]
    assert last.epoch.startswith("2026-01-01T00:20:00")
    assert (last.cx_x, last.cy_dot_z) == pytest.approx((20e-6, 20e-6 * covariance[4, 2]))
    with pytest.raises(InputError, match="exists"):
        write_prediction(prediction, EPOCH, path)


def along_track_prediction():
    """1 km of doubt along the track, 1 m on the other axes, and an empty burn between two steps."""
    steps = []
    for state in (np.array(circular_state(step * MINUTE_NS)) for step in range(21)):
        ahead, covariance = state[3:] / np.linalg.norm(state[3:]), np.diag([1.0] * 3 + [1e-6] * 3)
        covariance[:3, :3] += (1e6 - 1) * np.outer(ahead, ahead)
        steps.append([*state, *covariance[np.tril_indices(6)]])
    return Prediction(
        spacecraft="sat",
        object_id="2010-001A",
        start_ns=0,
        step_ns=MINUTE_NS,
        steps=np.array(steps, dtype="<f8").tobytes(),
        burns=[BURN | {"dv_rtn_m_s": (0, 0, 0)}],
    )


@pytest.mark.parametrize("frame", ["GCRF", "EME2000", "ITRF"])
def test_states_and_covariances_are_in_the_frame_asked_for(tmp_path, frame):
    write_prediction(along_track_prediction(), EPOCH, path := tmp_path / "sat.oem", frame.lower())
    first = read_tables(path, read_entries(path))[0].arcs[0].states[0]
    assert first == pytest.approx(circular_state(0), abs=1e-5)
    for segment in ccsds_ndm.Oem.from_file(str(path)).segments:
        assert (segment.metadata.ref_frame, segment.metadata.object_id) == (frame, "2010-001A")
        for s, c in zip(segment.data.state_vector, segment.data.covariance_matrix, strict=True):
            up = np.array([s.x, s.y, s.z]) / np.linalg.norm([s.x, s.y, s.z])
            rows = [[c.cx_x, c.cy_x, c.cz_x], [c.cy_x, c.cy_y, c.cz_y], [c.cz_x, c.cz_y, c.cz_z]]
            assert c.cov_ref_frame == frame
            assert (up @ rows @ up, np.trace(rows)) == pytest.approx((1e-6, 1.0), rel=1e-4)


def test_a_frame_that_no_service_takes_is_refused(tmp_path):
    with pytest.raises(InputError, match="choose from GCRF, EME2000, ITRF"):
        write_prediction(along_track_prediction(), EPOCH, tmp_path / "sat.oem", "TEME")
