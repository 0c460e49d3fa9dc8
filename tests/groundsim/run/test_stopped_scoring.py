import json

import pytest

from groundsim.run import fly, runner
from tests.support.scenarios import goal, pair


def test_a_run_that_is_stopped_while_it_is_scored_keeps_what_was_flown(tmp_path, monkeypatch):
    def interrupted(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(runner, "score", interrupted)
    raise_orbit = goal({"kind": "change", "da_km": 0.1}, law="ipm")
    with pytest.raises(KeyboardInterrupt):
        fly(pair({"duration_s": 9000, "cycle_s": 10, "goal": [raise_orbit]}), tmp_path)
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["passed"], summary["flown_s"]) == (False, 9000)
    assert summary["failure"] == "while it was scored, it was interrupted"
    hohmann_m_s = 7493 * 0.1 / 7100 / 2
    assert summary["spacecraft"]["deputy"]["dv_m_s"] == pytest.approx(hohmann_m_s, rel=0.02)
    assert "deputy" in (tmp_path / "burns.csv").read_text()
    assert "burn-ended" in (tmp_path / "events.csv").read_text()
