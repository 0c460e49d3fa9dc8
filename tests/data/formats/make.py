"""Makes the sample recording and checkpoint of the current formats.

    python -m tests.data.formats.make

Run it for a release. It makes only those that are missing, and they then stay as they are: they
prove that old files still open.
"""

import shutil
import tempfile
from pathlib import Path

from fsw.service import checkpoint
from interfaces.link import Connection
from interfaces.recording import layout
from tests.support.service import REAL, Service, coast, cycle, goal

FOLDER = Path(__file__).parent


def keep(path, sample):
    if not sample.exists():
        shutil.copy(path, sample)


def main():
    with tempfile.TemporaryDirectory() as name:
        launch = {
            "config": FOLDER / "flight.toml",
            "record": Path(name) / "flight.mcap",
            "checkpoint": Path(name) / "flight.state",
        }
        with Service(launch["config"], core=REAL) as service:
            service.order(**launch)
            with Connection(service.endpoint, "simulator") as link:
                for inputs in (cycle(0), cycle(1, goal(law="ipm")), cycle(2)):
                    link.exchange(inputs)
            service.order(**launch)  # A restart, so that the snapshot holds the goal.
            with Connection(service.endpoint, "simulator") as link:
                for inputs in (cycle(3), coast(4, 2)):
                    link.exchange(inputs)
            # Copied now, while it has a journal.
            keep(launch["checkpoint"], FOLDER / f"checkpoint-{checkpoint.FORMAT}.state")
        keep(launch["record"], FOLDER / f"recording-{layout.FORMAT}.mcap")


if __name__ == "__main__":
    main()
