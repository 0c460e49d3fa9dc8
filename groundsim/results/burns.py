"""Between the truth's stretches of thrust and the rows of `burns.csv`."""

from collections.abc import Iterable, Sequence

from groundsim.results.columns import BurnRow
from groundsim.scenario.model import Scenario
from groundsim.truth.thrust import Stretch
from interfaces.timebase import to_ns, to_s


def rows_of(scenario: Scenario, burns: Sequence[Sequence[Stretch]]) -> list[BurnRow]:
    rows = [
        BurnRow(
            craft.name,
            to_s(stretch.start_ns),
            to_s(stretch.end_ns - stretch.start_ns),
            *stretch.dv_rtn_m_s,
            stretch.propellant_kg,
            craft.thruster.exhaust_speed_m_s * stretch.log_mass_ratio,
            stretch.order,
        )
        for craft, stretches in zip(scenario.spacecraft, burns, strict=True)
        if craft.thruster
        for stretch in stretches
    ]
    return sorted(rows, key=lambda row: row.start_s)


def stretches_of(scenario: Scenario, rows: Iterable[BurnRow]) -> list[list[Stretch]]:
    """The inverse of `rows_of`, to rounding."""
    indices = {name: index for index, name in enumerate(scenario.names)}
    masses_kg = [craft.mass_kg for craft in scenario.spacecraft]
    burns: list[list[Stretch]] = [[] for _ in indices]
    for row in rows:
        craft = indices[row.spacecraft]
        start_ns = max(to_ns(row.start_s), burns[craft][-1].end_ns if burns[craft] else 0)
        end_ns, flow_kg_s = start_ns + to_ns(row.duration_s), row.propellant_kg / row.duration_s
        unit = Stretch(
            start_ns, end_ns, craft, (1.0, 1.0, 1.0), flow_kg_s, masses_kg[craft], row.order
        )
        per_newton = unit.dv_rtn_m_s[0]
        force_n = row.dv_r_m_s / per_newton, row.dv_t_m_s / per_newton, row.dv_n_m_s / per_newton
        burns[craft].append(unit._replace(force_rtn_n=force_n))
        masses_kg[craft] -= row.propellant_kg
    return burns
