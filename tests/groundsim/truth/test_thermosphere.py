"""NRLMSISE-00 at the edges of what it can do."""

import subprocess
import sys
from datetime import date

import numpy as np
import pytest

from groundsim.truth.thermosphere import model_density
from interfaces.config.environment import Nrlmsise
from interfaces.files import InputError

# The model prints from Fortran, whose buffer is emptied only when the process ends.
STORM = """
from datetime import UTC, datetime
import numpy as np
from groundsim.truth.thermosphere import density_table
from interfaces.config.environment import Nrlmsise
air, epoch = Nrlmsise(model="nrlmsise00", f107=400, ap=400), datetime(2024, 6, 1, tzinfo=UTC)
logarithms = density_table(air, epoch, (4e4, 4e4), np.array([0, 0, 3, 9]))
assert (np.diff(logarithms, axis=1) < 0).all()
"""


def test_in_the_worst_storm_the_low_air_thins_with_height_and_nothing_is_printed():
    done = subprocess.run([sys.executable, "-c", STORM], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_a_flux_that_the_model_cannot_take_is_named():
    titles = "DATE," + "".join(f"AP{k}," for k in range(1, 9)) + "F10.7_OBS,F10.7_OBS_CENTER81\n"
    days = "".join(f"2026-01-0{day}{',5' * 8},600,100\n" for day in range(1, 9))
    air = Nrlmsise(model="nrlmsise00", weather=titles + days)
    with pytest.raises(InputError, match=r"no density for 2026-01-05, with an F10\.7 of 600"):
        model_density(air, date(2026, 1, 5), *np.array([[0.0, 0.0, 0.0, 400.0]]).T)
