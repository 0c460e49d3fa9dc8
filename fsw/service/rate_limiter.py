"""Bounds how often something may happen."""

import time
from dataclasses import dataclass, field


@dataclass
class RateLimiter:
    """A token bucket."""

    per_s: float
    burst: float
    _owed: float = 0.0
    _at_s: float = field(default_factory=time.monotonic)

    def take(self, tokens: int = 1) -> bool:
        now_s = time.monotonic()
        self._owed = max(self._owed - (now_s - self._at_s) * self.per_s, 0.0)
        self._at_s = now_s
        if self._owed + tokens > self.burst:
            return False
        self._owed += tokens
        return True
