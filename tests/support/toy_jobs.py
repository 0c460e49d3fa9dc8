"""A job that a worker process can import."""

import os
import time
from dataclasses import dataclass

from fsw.planning.planner import Urgency


@dataclass(frozen=True)
class Toy:
    sleep_s: float = 0.0
    signal: int = 0
    urgency: Urgency = Urgency.ROUTINE
    is_built_in: bool = False

    def __call__(self):
        time.sleep(self.sleep_s)
        if self.signal:
            os.kill(os.getpid(), self.signal)
        return os.getpid()

    def lost(self, cause):
        return cause
