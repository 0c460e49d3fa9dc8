"""A guidance law in a package of its own: raise or lower an orbit, and leave its shape alone.

pip install ./examples/own_law
groundsim run examples/own_law/raise.toml
"""

from fsw.api import Axis, Burn, Free, Law, Plan, Problem, flyable


class Hohmann(Law):
    def unfit(self, problem: Problem) -> str | None:
        sets = problem.target.model_dump(exclude_none=True).keys() - {"kind"}
        if sets not in ({"da_km"}, {"a_km"}):
            return "hohmann changes the semi-major axis alone; use optimal"
        if problem.mean.e > 0.01:
            return "hohmann needs a nearly circular orbit; use ipm"
        return None

    def plan(self, problem: Problem) -> Plan:
        """Two equal burns along the track, half an orbit apart."""
        first_s = problem.earliest_s + problem.period_s / 8
        times_s = first_s, first_s + problem.period_s / 2
        too_high_m = problem.aim((), times_s[1]).miss_m[0]
        dv_m_s = -too_high_m * problem.mean.rate_rad_s / 4
        burns = tuple(Burn(time_s, (0.0, dv_m_s, 0.0), Free.SIZE) for time_s in times_s)
        # This fits the burns to the thruster, and refines what is free until a is right.
        return flyable(problem, Plan(burns, axes=Axis.A))
