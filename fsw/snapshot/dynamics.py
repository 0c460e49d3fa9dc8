"""The stored keys of a spacecraft's state, as a plan or a job holds it."""

from fsw.dynamics.onboard import FiniteBurn, Hold, SpacecraftState
from fsw.snapshot.layout import Layout, added_in

LAYOUTS = [
    Layout(
        SpacecraftState,
        "name time_s state drag_m2_kg solar_m2_kg firings is_leaving",
        added={"mean_drag_m2_kg": 2} | added_in(3, "faces_m2 area_m2 holds"),
    ),
    Layout(
        FiniteBurn,
        "start_s duration_s force_rtn_n mass_kg flow_kg_s",
        added=added_in(3, "attitude nozzle slew_s"),
    ),
    Layout(Hold, "start_s end_s quaternion"),
]
