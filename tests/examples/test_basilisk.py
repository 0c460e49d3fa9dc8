import re
import subprocess
import sys

import pytest

from tests.support.service import REAL, ROOT, Service

EXAMPLE = ROOT / "examples/basilisk"


@pytest.mark.extra
def test_the_flight_service_reconfigures_a_formation_in_basilisk():
    with Service(EXAMPLE / "flight.toml", core=REAL) as service:
        command = [sys.executable, EXAMPLE / "reconfigure.py", service.endpoint]
        flown = subprocess.run(command, capture_output=True, text=True, timeout=900)
    print(flown.stdout)
    assert flown.returncode == 0, flown.stderr
    assert "goal-met" in flown.stdout
    dv_m_s, _, worst_miss_m = map(float, re.findall(r"^[A-Z].*: (\S+) m", flown.stdout, re.M))
    assert worst_miss_m < 5
    assert 2.9 < dv_m_s < 3.05  # The best known is 2.966, and Basilisk's own law spends 3.876.
