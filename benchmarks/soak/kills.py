"""Kills the flight process at random instants, and checks that nothing is lost or repeated.

    python -m benchmarks.soak.kills [--kills 1000]

A closed-loop run with a timeline, a veto and an approval is flown undisturbed. Its inputs are then
sent again to a service that a timer keeps killing, some of the time while it starts. Every reply,
and the recording, must equal the undisturbed ones bit for bit; the closed loop, which sees only
replies, would then be the same.
Half of the kills fall in a run with coasts, and half in one with an exchange for each cycle.
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path

from benchmarks.manual import Table
from interfaces.codec import encode
from interfaces.link import Connection, LinkError
from interfaces.recording import Topic, read_recording

TABLE = Table("soak-kills", "Kills", "Replies lost, repeated or changed")
KILLS = 1000
SCENARIO = Path(__file__).with_name("kills.toml")
SHARE_OF_EARLY_KILLS = 0.2
KILLS_A_FLIGHT = 40
IN_HAND = {"command-due", "plan-vetoed", "plan-approved", "burn-ended"}


def core_entries(path):
    return [entry for entry in read_recording(path) if entry.topic in (Topic.INPUT, Topic.OUTPUT)]


class KilledFlight:
    def __init__(self, config, folder, calm):
        self.recording = folder / "recording.mcap"
        self.command = [sys.executable, "-m", "fsw", "serve", config, "--child"]
        self.command += ["--record", self.recording, "--checkpoint", folder / "state"]
        self.exchanges = list(zip(calm[::2], calm[1::2], strict=True))
        self.done, self.start_s = 0, 1.0

    def live(self, kill_from_spawn_s=None, kill_from_ready_s=None):
        """One life of the flight process. True if it ended in a kill."""
        spawned_s = time.monotonic()
        process = subprocess.Popen(self.command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        timer = threading.Timer(kill_from_spawn_s or kill_from_ready_s or 3600, process.kill)
        try:
            if kill_from_spawn_s:
                timer.start()
            if line := process.stdout.readline():
                self.start_s = time.monotonic() - spawned_s
                if not kill_from_spawn_s:
                    timer.start()
                self._exchange(json.loads(line)["endpoint"], process)
        finally:
            timer.cancel()
            process.communicate()
        if process.returncode > 0:
            sys.exit(f"The service ended with exit code {process.returncode}.")
        return process.returncode < 0

    def _exchange(self, endpoint, process):
        with Connection(endpoint, "simulator") as link, suppress(LinkError):
            for inputs, expected in self.exchanges[self.done :]:
                reply = link.exchange(inputs.message, alive=lambda: process.poll() is None)
                if encode(reply) != expected.data:
                    sys.exit(f"The reply at {reply.time_ns / 1e9:g} s differs after a restart.")
                self.done += 1


def soak(folder, run_options, wanted, rng):
    run = folder / "calm"
    command = [sys.executable, "-m", "groundsim", "run", SCENARIO, "--out", run, "--no-report"]
    subprocess.run([*command, *run_options], check=True, stdout=subprocess.DEVNULL)
    calm = core_entries(run / "recording.mcap")
    replies = [entry.message for entry in calm[1::2]]
    if missing := IN_HAND - {event.name for reply in replies for event in reply.events}:
        sys.exit(f"The undisturbed run has no {min(missing)}, so it would prove too little.")

    timed = KilledFlight(run / "flight.toml", folder / "timed", calm)
    began_s = time.monotonic()
    timed.live()
    longest_life_s = 2 * (time.monotonic() - began_s - timed.start_s) / KILLS_A_FLIGHT

    kills = flights = 0
    while kills < wanted:
        flights += 1
        flight = KilledFlight(run / "flight.toml", folder / str(flights), calm)
        while kills < wanted and flight.done < len(flight.exchanges):
            if rng.random() < SHARE_OF_EARLY_KILLS:  # Restoring is the last part of a start.
                kills += flight.live(kill_from_spawn_s=rng.uniform(0.8, 1) * flight.start_s)
            else:
                # The long tail lets a life outlast the slowest plan.
                life_s = rng.uniform(0, longest_life_s) * rng.choice((1, 1, 1, 4))
                kills += flight.live(kill_from_ready_s=life_s)
        flight.live()
        if core_entries(flight.recording) != calm:
            sys.exit("The recording differs from the undisturbed one.")
    commands = [command for reply in replies for command in reply.commands]
    burns = {(command.spacecraft, command.id) for command in commands if command.kind == "fire"}
    print(
        f"{kills} kills in {flights} flights of {len(calm) // 2} exchanges and {len(burns)} burns: "
        "nothing lost, repeated or changed.",
        flush=True,
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=KILLS)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    rng, half = random.Random(options.seed), options.kills // 2
    for run_options, kills in (([], half), (["--no-batch"], options.kills - half)):
        with tempfile.TemporaryDirectory() as name:
            soak(Path(name), run_options, kills, rng)
    # The first difference ends the program.
    TABLE.write(f"{options.kills:,}", 0, publish=options.kills == KILLS)


if __name__ == "__main__":
    main()
