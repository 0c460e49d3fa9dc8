"""Sends mutated messages of every kind to the flight side.

    python -m benchmarks.soak.mutations [--messages 1000000] [--over-socket 5000]

Most go straight to the service's decoder and the flight core, and the rest to a running service.
It fails if anything raises, a law fails, a reply is not valid, a burn exceeds the thruster's
rating, or a flight that was asked for nothing fires at all. `--seed N --messages 1` flies one
flight again.
"""

import argparse
import itertools
import sys
import tempfile
from pathlib import Path

from benchmarks.manual import Table
from tests.support.mutation import Findings, InProcess, flights_over_socket, fly_mutated

TABLE = Table("soak-mutations", "Sent", "Failures")
MESSAGES = 1_000_000


def soak(title, start_flight, messages, seeds, publish):
    """True if nothing failed."""
    findings = Findings()
    while findings.counts["mutants"] < messages:
        fly_mutated(next(seeds), findings, start_flight())
    for seed, cycle, error in findings.failures:
        print(f"seed {seed}, cycle {cycle}: {error}")
    counts = ", ".join(f"{count} {name}" for name, count in findings.counts.items())
    failures = f"{len(findings.failures)} failures; slowest step {findings.slowest_s:.2f} s"
    print(f"{title}: {counts}; {failures}.", flush=True)
    TABLE.write(title, len(findings.failures), publish=publish)
    return not findings.failures


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--messages", type=int, default=MESSAGES)
    parser.add_argument("--over-socket", type=int, help="default: one in 200, on top of those")
    parser.add_argument("--seed", type=int, default=0, help="of the first flight")
    options = parser.parse_args()
    seeds = itertools.count(options.seed)
    publish = (options.messages, options.over_socket, options.seed) == (MESSAGES, None, 0)
    is_sound = soak("In process", InProcess, options.messages, seeds, publish)
    if count := options.messages // 200 if options.over_socket is None else options.over_socket:
        with tempfile.TemporaryDirectory() as name, flights_over_socket(Path(name)) as start:
            is_sound &= soak("Over the socket", start, count, seeds, publish)
    sys.exit(not is_sound)


if __name__ == "__main__":
    main()
