from datetime import UTC, datetime

import ccsds_ndm
import numpy as np
import pytest

from groundsim.formats.prediction import write_prediction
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
    assert (len(before.covariance_matrix), len(after.covariance_matrix)) == (10, 10)
    last = after.covariance_matrix[-1]
    assert last.epoch.startswith("2026-01-01T00:20:00")
    assert (last.cx_x, last.cy_dot_z) == pytest.approx((20e-6, 20e-6 * covariance[4, 2]))
    with pytest.raises(InputError, match="exists"):
        write_prediction(prediction, EPOCH, path)
