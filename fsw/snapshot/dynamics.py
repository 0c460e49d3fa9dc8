"""The stored keys of a spacecraft's state, as a plan or a job holds it."""

from fsw.dynamics.onboard import FiniteBurn, SpacecraftState
from fsw.snapshot.layout import Layout

LAYOUTS = [
    Layout(
        SpacecraftState,
        "name time_s state drag_m2_kg solar_m2_kg firings is_leaving",
        added={"mean_drag_m2_kg": 2},
    ),
    Layout(FiniteBurn, "start_s duration_s force_rtn_n mass_kg flow_kg_s"),
]
