"""Makes the stored day, whose checkpoint goes stale whenever an unreleased format gains a key.

python -m tests.data.results.make_day
"""

import shutil
import tempfile
from pathlib import Path

from groundsim.daily.run import run_day
from groundsim.run import FlightProcess
from tests.groundsim.daily.conftest import VEHICLE
from tests.groundsim.daily.test_days_in_a_row import SAMPLE, TIMES_S, part
from tests.support.fixes import HOUR_S, noisy, true_states, write_sheet


def main():
    burns = [(5 * HOUR_S, 10, (0, 0.1, 0))]
    with tempfile.TemporaryDirectory() as name, FlightProcess() as process:
        folder = Path(name)
        (folder / "day.toml").write_text(VEHICLE)
        fixes = [part(folder / "fixes.csv", noisy(true_states(TIMES_S, burns)), 0, 9)]
        keys = {"days": 1.0, "frame": "GCRF", "report": False}
        sheets = [write_sheet(folder / "burns.csv", burns)]
        run_day(str(folder / "day.toml"), fixes, folder / "day", process, burns=sheets, **keys)
        for kept in SAMPLE.iterdir():
            shutil.copy(folder / "day" / kept.name, kept)


if __name__ == "__main__":
    main()
