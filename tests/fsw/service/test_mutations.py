import pytest

from tests.support.mutation import Findings, InProcess, flights_over_socket, fly_mutated


def require_soundness(start_flight, flights):
    findings = Findings()
    for seed in range(flights):
        fly_mutated(seed, findings, start_flight())
    assert findings.failures == []
    assert min(findings.counts[name] for name in ("refused", "reached the core", "burns")) > 0


def test_mutated_messages_crash_nothing_and_fire_nothing_unasked():
    require_soundness(InProcess, 16)


@pytest.mark.slow
def test_nor_do_they_over_the_socket(tmp_path):
    with flights_over_socket(tmp_path) as start:
        require_soundness(start, 16)
