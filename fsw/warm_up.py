"""Loading kernels and laws before the first cycle, so that no cycle waits for them."""

import numpy as np

from fsw.conjunction.closest_approach import nearest_in_pieces
from fsw.conjunction.intrusion import penalties
from fsw.conjunction.screening import screen
from fsw.guidance.registry import find_law
from fsw.navigation.navigator import warmed_up
from interfaces.astro.averaging import secular_rates
from interfaces.config.flight import FlightConfig


def warm_up(config: FlightConfig) -> None:
    """Call once each kernel that Python calls, on a made-up orbit."""
    navigator = warmed_up(config)
    model, craft = navigator.model, navigator.craft(0)
    times_s = np.arange(2.0)
    paths_m = np.array([model.path(craft, times_s)[:, :3]] * 2)
    screen(paths_m, 0, 2, 1.0)
    nearest_in_pieces(times_s, paths_m[0])
    mean = model.mean(craft)
    secular_rates(mean.a_m, mean.e, 1.0, 0.0)
    find_law("optimal")
    if any(vehicle.limits.keep_out_m for vehicle in config.spacecraft):
        row, table = np.zeros(0), np.zeros((0, 0, 0))
        penalties(table, table, row, row, table, row)
