"""Runs the command of each measured table in the manual, which then rewrites its table."""

import argparse
import os
import shlex
import subprocess
import sys
from pathlib import Path

from benchmarks.manual import DOCS, measured


def main() -> None:
    known = {match["name"]: match["command"] for _, match in measured()}
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="TABLE", help="default: all of them")
    parser.add_argument("--data", type=Path, help="the folder that commands call DATA")
    parser.add_argument("--list", action="store_true", help="print the commands, and run none")
    options = parser.parse_args()
    if unknown := sorted(set(options.names) - set(known)):
        parser.error(f"there is no table {unknown[0]}; choose from {', '.join(known)}")
    if options.list:
        print(*(f"{name}: {known[name]}" for name in options.names or known), sep="\n")
        return

    left = []
    for command in dict.fromkeys(known[name] for name in options.names or known):
        if "DATA" in command and not options.data:
            left.append(f"{command}: not run, because it needs --data")
            continue
        print(f"$ {command}", flush=True)
        data = str(options.data and options.data.resolve())
        arguments = [word.replace("DATA", data) for word in shlex.split(command)[1:]]
        started_s = sum(os.times()[:4])
        if code := subprocess.call([sys.executable, *arguments], cwd=DOCS.parent):
            left.append(f"{command}: failed with exit code {code}")
        print(f"{sum(os.times()[:4]) - started_s:.0f} s of processor time\n", flush=True)
    sys.exit("\n".join(left) or None)


if __name__ == "__main__":
    main()
