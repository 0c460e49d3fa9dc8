"""Between the truth's segments of thrust and the rows of `burns.csv`."""

from collections.abc import Iterable, Sequence

from groundsim.results.columns import BurnRow
from groundsim.scenario.model import Scenario
from groundsim.truth.thrust import ThrustSegment
from interfaces.timebase import to_ns, to_s


def rows_of(scenario: Scenario, burns: Sequence[Sequence[ThrustSegment]]) -> list[BurnRow]:
    rows = [
        BurnRow(
            craft.name,
            to_s(segment.start_ns),
            to_s(segment.end_ns - segment.start_ns),
            *segment.dv_rtn_m_s,
            segment.propellant_kg,
            craft.true_exhaust_speed_m_s * segment.log_mass_ratio,
            segment.order,
        )
        for craft, segments in zip(scenario.spacecraft, burns, strict=True)
        for segment in segments
    ]
    return sorted(rows, key=lambda row: row.start_s)


def segments_of(scenario: Scenario, rows: Iterable[BurnRow]) -> list[list[ThrustSegment]]:
    """The inverse of `rows_of`, to rounding."""
    indices = {name: index for index, name in enumerate(scenario.names)}
    masses_kg = [craft.true_mass_kg for craft in scenario.spacecraft]
    burns: list[list[ThrustSegment]] = [[] for _ in indices]
    for row in rows:
        craft = indices[row.spacecraft]
        start_ns = max(to_ns(row.start_s), burns[craft][-1].end_ns if burns[craft] else 0)
        end_ns, flow_kg_s = start_ns + to_ns(row.duration_s), row.propellant_kg / row.duration_s
        unit = ThrustSegment(
            start_ns, end_ns, craft, (1.0, 1.0, 1.0), flow_kg_s, masses_kg[craft], row.order
        )
        per_newton = unit.dv_rtn_m_s[0]
        force_n = row.dv_r_m_s / per_newton, row.dv_t_m_s / per_newton, row.dv_n_m_s / per_newton
        burns[craft].append(unit._replace(force_rtn_n=force_n))
        masses_kg[craft] -= row.propellant_kg
    return burns
