import re
import subprocess
import sys

import pytest

from tests.support.service import REAL, ROOT, Service

EXAMPLE = ROOT / "examples/basilisk"


def flown(script, config):
    with Service(EXAMPLE / config, core=REAL) as service:
        command = [sys.executable, EXAMPLE / script, service.endpoint]
        done = subprocess.run(command, capture_output=True, text=True, timeout=900)
    print(done.stdout)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.extra
def test_the_flight_service_reconfigures_a_formation_in_basilisk():
    printed = flown("reconfigure.py", "flight.toml")
    assert "goal-met" in printed
    dv_m_s, _, worst_miss_m = map(float, re.findall(r"^[A-Z].*: (\S+) m", printed, re.M))
    assert worst_miss_m < 5
    assert 2.9 < dv_m_s < 3.05  # The best known is 2.966, and Basilisk's own law spends 3.876.


@pytest.mark.extra
def test_a_body_with_wheels_and_a_fixed_thruster_is_raised_and_kept_for_a_day():
    printed = flown("raise_and_keep.py", "smallsat.toml")
    figures = map(float, re.findall(r"^[A-Z].*: (\S+) ", printed, re.M))
    dv_m_s, _, worst_miss_m, aim_deg, away_percent = figures
    assert worst_miss_m < 50
    assert aim_deg < 4
    assert 0 < away_percent < 30
    # v·Δa/2a is 1.14 m/s. The air takes 0.17 more in its own pointing, and 0.03 in turns and burns.
    assert 1.14 < dv_m_s < 1.05 * 1.34
