"""Flies the bundled 12U, which turns to fire, and writes its rows in docs/attitude.md.

python -m benchmarks.pointing
"""

from benchmarks import cells
from benchmarks.manual import Table
from groundsim import Results, fly, load
from groundsim.scoring.spiral import spiral_dv_m_s
from interfaces.timebase import to_ns

TABLE = Table("pointing", "Case", "Δv, m/s", "Over the spiral and drag", "Days", "Worst day off")
CASES = {
    "As bundled": {},
    "With `sun` pointing": {"spacecraft.satellite.body.pointing": "sun"},
    "With the nozzle on x": {"spacecraft.satellite.thruster.body_directions": [[1, 0, 0]]},
}


def spiral_and_drag_m_s(results: Results) -> float:
    """The difference of the circular speeds, and the true drag on the area that it showed."""
    (member,) = cells.members_of(results)
    truth, end_s = results.judge(0, member.spacecraft).truth, member.arrival_s
    need_m_s = spiral_dv_m_s(truth, member.spacecraft, 0, to_ns(end_s or results.summary.flown_s))
    assert need_m_s
    return need_m_s


def main() -> None:
    for case, overrides in CASES.items():
        results = fly(load("fixed-thruster", overrides))
        (member,), (score,) = cells.members_of(results), results.spacecraft.values()
        TABLE.write(
            case,
            f"{score.dv_m_s:.2f}",
            cells.share(score.dv_m_s / spiral_and_drag_m_s(results) - 1, 1, "+"),
            "; ".join([f"{(member.arrival_s or 0) / 86400:.1f}", *cells.troubles(results)]),
            cells.share(score.off_pointing or 0.0),
        )


if __name__ == "__main__":
    main()
