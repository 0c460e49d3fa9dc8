"""Sends mutated messages through the service's decoder and into the flight core.

    python -m benchmarks.soak.mutations [--messages 1000000]

It fails if anything raises, a reply is not valid, a burn exceeds the thruster's rating, or a flight
that was given no goal fires at all. `--seed N --messages 1` flies a failing flight again.
"""

import argparse
import itertools
import sys

from tests.support.mutation import Findings, fly_mutated


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--messages", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=0, help="of the first flight")
    options = parser.parse_args()
    findings = Findings()
    for seed in itertools.count(options.seed):
        fly_mutated(seed, findings)
        if findings.counts["mutants"] >= options.messages:
            break
    for seed, cycle, error in findings.failures:
        print(f"seed {seed}, cycle {cycle}: {error}")
    counts = ", ".join(f"{count} {name}" for name, count in findings.counts.items())
    print(f"{counts}; {len(findings.failures)} failures; slowest step {findings.slowest_s:.2f} s.")
    sys.exit(1 if findings.failures else 0)


if __name__ == "__main__":
    main()
