"""The stored keys of plans and of what a law is given."""

from fsw.conjunction.risk import Risk
from fsw.guidance.approach.glide import Glide
from fsw.guidance.drag.state import DragShare, Member, SteeringState
from fsw.guidance.far.state import DriftState, Sighted
from fsw.guidance.plan import Burn, Plan
from fsw.guidance.request import Intervention, PlanningRequest
from fsw.snapshot import dynamics, impulsive, keeping, spiral
from fsw.snapshot.layout import Layout, added_in

LAYOUTS = [
    Layout(
        PlanningRequest,
        """epoch environment vehicle goal own mass_kg earliest_s reference neighbours spent_m_s
        thrust_scale passes_flown placed_s holding lead_s a_sigma_m position_sigma_m keeping
        intervention""",
        added=added_in(2, "model_error_m_s2 fired conjunctions suspended commit_lead_s")
        | added_in(2, "whole_environment disposal")
        | added_in(3, "sigmas_rtn_m cycle_s has_begun origin_s drag_sigma_m2_kg reaction_s")
        | added_in(3, "glide is_to_gate departure_m_s sighted")
        | added_in(3, "group steering away_s"),
    ),
    Layout(
        Plan,
        "burns arrival_s axes bound_m_s review_s too_small memory transfer leg keeping",
        added=added_in(2, "outlook warning error_m remark")
        | added_in(3, "departure_m_s steering holds drift"),
        dropped={"risks": 3},
    ),
    Layout(
        Risk,
        "probability miss_m is_dangerous is_due_to_plan doubt mismatch",
        added=added_in(3, "is_swapped rests_on_plan geometry"),
    ),
    Layout(
        Glide,
        "origin_m point_m start_s cruise_m_s ramp_m_s2 braking_m_s2 time_constant_s has_go"
        " start_m_s",
    ),
    Layout(Sighted, "covariance acquired_s is_range_known is_blind doubted_s own_sigma_m"),
    Layout(DriftState, "probes end_s wanted_m is_final rest_m_s"),
    Layout(Burn, "time_s dv_rtn_m_s free span_s"),
    Layout(Intervention, "priority until_ns notice_s needs_approval"),
    Layout(
        Member,
        """craft rated_m2_kg most_drag_ratio least_drag_ratio away_share turn_s braking_m_s2
        boosting_m_s2 goal is_kept""",
    ),
    Layout(DragShare, "start_s end_s share"),
    Layout(SteeringState, "since_s due_s height_m rest_m_s trouble is_late chief_share"),
    *dynamics.LAYOUTS,
    *impulsive.LAYOUTS,
    *spiral.LAYOUTS,
    *keeping.LAYOUTS,
]
