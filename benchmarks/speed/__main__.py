"""Times Orbitkeeper beside Basilisk and a bare ZeroMQ round trip.

python -m benchmarks.speed [ROW...] [--repeat N]

The rows `week` and `week-1s` need the `basilisk` extra. Keep the machine otherwise idle.
"""

import argparse
import os
import platform
import tempfile
from pathlib import Path

from benchmarks.manual import Table
from benchmarks.speed.rows import DAY_S, ROWS, run_command
from benchmarks.speed.stopwatch import Stopwatch

TABLE = Table("speed", "What", "Orbitkeeper", "Beside", "Ratio")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"of {', '.join(ROWS)}; default all")
    parser.add_argument("--repeat", type=int, default=1, help="take the median of so many")
    options = parser.parse_args()
    if set(options.rows) - set(ROWS) or options.repeat < 1:
        parser.error(f"choose rows from {', '.join(ROWS)}, and repeat at least once")

    with tempfile.TemporaryDirectory() as folder:
        watch = Stopwatch(Path(folder), options.repeat)
        watch.once(*run_command(DAY_S))  # Compiles whatever is not yet cached.
        for name in options.rows or ROWS:
            for line in ROWS[name](watch):
                TABLE.write(*line)

    machine = f"{os.cpu_count()} cores, {platform.machine()} {platform.system()}"
    print(f"\nMedians of {options.repeat}. {machine}, Python {platform.python_version()}.")


if __name__ == "__main__":
    main()
