"""Counts cycles, their wall time and what went wrong, in memory that does not grow."""

import math
from collections import Counter
from dataclasses import dataclass, field

from interfaces.messages.session import Health

_BIN_WIDTH = math.log(1.02)  # Of the histogram of cycle times, so percentiles are good to 2 %.


@dataclass
class HealthCounters:
    overruns: int = 0
    skipped: int = 0
    late: int = 0
    refused: int = 0
    _longest_s: float = 0.0
    _histogram: Counter[int] = field(default_factory=Counter)

    def count_cycle(self, duration_s: float) -> None:
        self._histogram[math.ceil(math.log(duration_s + 1e-9) / _BIN_WIDTH)] += 1
        if duration_s > self._longest_s:
            self._longest_s = duration_s

    def report(self, time_ns: int | None, realtime_rate: float | None) -> Health:
        return Health(
            time_ns=time_ns,
            realtime_rate=realtime_rate,
            cycles=self._histogram.total(),
            overruns=self.overruns,
            skipped=self.skipped,
            late=self.late,
            refused=self.refused,
            cycle_p50_s=self._percentile_s(0.50),
            cycle_p99_s=self._percentile_s(0.99),
            cycle_max_s=self._longest_s,
        )

    def _percentile_s(self, fraction: float) -> float:
        """The top of the bin that holds it, so never too low."""
        remaining = fraction * self._histogram.total()
        for index, count in sorted(self._histogram.items()):
            remaining -= count
            if remaining <= 0:
                return min(math.exp(index * _BIN_WIDTH), self._longest_s)
        return 0.0
