"""Times whole processes. It imports nothing heavy, since a child's peak memory starts at ours."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
_BYTES_IN_MAXRSS = 1 if sys.platform == "darwin" else 1024


class Timing(NamedTuple):
    wall_s: float
    peak_mb: float
    """Of the largest process."""
    output: str


class Stopwatch:
    def __init__(self, folder, repeats):
        self.folder, self._repeats, self._known = folder, repeats, {}

    def once(self, *arguments):
        """Run `python -m ARGUMENTS`, with a new folder in place of the word OUT."""
        with tempfile.TemporaryDirectory(dir=self.folder) as out:
            words = [out if word == "OUT" else str(word) for word in arguments]
            print("python -m", *words, file=sys.stderr, end="", flush=True)
            start_s = time.perf_counter()
            command = [sys.executable, "-m", *words]
            with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
                output = process.stdout.read()
                _, status, usage = os.wait4(process.pid, 0)
                process.returncode = os.waitstatus_to_exitcode(status)
            wall_s = time.perf_counter() - start_s
        missed = ", and missed a goal" if process.returncode == 1 else ""
        print(f": {wall_s:.2f} s{missed}", file=sys.stderr)
        if process.returncode > 1 or process.returncode < 0 or (missed and words[0] != "groundsim"):
            sys.exit(f"it failed with exit code {process.returncode}")
        return Timing(wall_s, usage.ru_maxrss * _BYTES_IN_MAXRSS / 1e6, output)

    def median(self, *arguments):
        """The middle one of the repeats. A command that was timed before is not run again."""
        if arguments not in self._known:
            self._known[arguments] = statistics.median_low(self.repeat(*arguments))
        return self._known[arguments]

    def repeat(self, *arguments):
        return [self.once(*arguments) for _ in range(self._repeats)]
