from tests.support.mutation import Findings, fly_mutated


def test_mutated_messages_crash_nothing_and_fire_nothing_unasked():
    findings = Findings()
    for seed in range(12):
        fly_mutated(seed, findings)
    assert findings.failures == []
    assert min(findings.counts[name] for name in ("refused", "reached the core", "burns")) > 0
