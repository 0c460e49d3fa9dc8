"""What a tank must hold beside the goals: commanded burns, avoidance and the disposal."""

import math
from dataclasses import replace

import numpy as np

from groundsim.averaged import YEAR_S, AveragedModel
from groundsim.decay.disposal import GEO_ALTITUDE_M, graveyard, lowering
from groundsim.scenario.disposal import is_direct_disposal
from groundsim.sizing.ledger import Item, Ledger
from groundsim.sizing.mission import Member
from groundsim.sizing.program import duty, nozzles
from interfaces.astro.constants import EARTH_RADIUS_M
from interfaces.config.environment import Environment, Nrlmsise
from interfaces.wording import length, number, speed

AVOIDANCES_A_YEAR = 4.0
_AVOIDANCE_M_S = 0.03  # Twice the dearest of the real messages in docs/conjunctions.md: and back.
_LOW_ORBIT_M = 2000e3
_HIGH_ORBIT_SHARE = 0.25  # of the avoidances
_NEAR_GEO_M = 2000e3
_DISPOSAL_YEARS = 5
_LOWERING_S = YEAR_S / 2  # is the time that a weak thruster is given


def add_burns(ledger: Ledger, member: Member) -> None:
    """Those of the scenario's telecommands. Their effect on the orbit is left out."""
    scenario, craft = member.forces.scenario, member.craft
    for table in sorted(scenario.telecommands, key=lambda table: table.at_s):
        if table.kind == "burn" and craft.thruster and craft.name in table.members:
            dv_m_s = craft.thruster.cost(table.action["dv_rtn_m_s"])
            ledger.add(Item("commanded burns"), table.at_s + np.array([0, 1e-3]), [dv_m_s])


def add_avoidance(ledger: Ledger, member: Member, a_year: float) -> str:
    """For as long as it is up, and one more for each object that the scenario sends at it."""
    scenario = member.forces.scenario
    end_s = min(scenario.duration_s, member.reentry_s)
    edges_s = np.linspace(0, end_s, 101)
    orbits = member.course.at((edges_s[1:] + edges_s[:-1]) / 2)
    is_low = orbits.a_m * (1 - orbits.e) - EARTH_RADIUS_M < _LOW_ORBIT_M
    counts = a_year * np.where(is_low, 1, _HIGH_ORBIT_SHARE) * np.diff(edges_s) / YEAR_S
    threats = {
        table.message.secondary.designator if table.message else index: table.at_s
        for index, table in enumerate(scenario.conjunctions)
        if table.spacecraft == member.craft.name
    }
    counts += np.histogram(list(threats.values()), edges_s)[0]
    each_m_s = _AVOIDANCE_M_S / (max(_along(member, 1), _along(member, -1)) or 1)
    ledger.add(Item("avoidance"), edges_s, each_m_s * counts)
    return f"avoidance allows for {number(counts.sum(), 3)} manoeuvres of {speed(each_m_s)}"


def add_disposal(ledger: Ledger, member: Member, model: AveragedModel) -> str:
    """From where the scenario leaves it. Raises ValueError if there is none that it can fly."""
    end_s, last = member.forces.scenario.duration_s, member.last_goal
    if math.isfinite(member.reentry_s) or (last and is_direct_disposal(last)):
        return ""
    orbit, areas = member.course.last.as_list()[0], member.areas(end_s, is_dead=True)
    is_low = orbit.perigee_altitude_m < _LOW_ORBIT_M
    # A scenario may leave out forces that years cannot.
    air = model.environment.atmosphere or Nrlmsise(model="nrlmsise00")
    real = Environment(preset="real", atmosphere=air if is_low and areas.drag_m2_kg else None)
    model = replace(model, environment=real)
    if is_low:
        found = lowering(model, orbit, areas, [end_s], _DISPOSAL_YEARS)
    elif abs(orbit.perigee_altitude_m - GEO_ALTITUDE_M) < _NEAR_GEO_M:
        found = graveyard(model, orbit, areas, end_s)
    else:
        return "no disposal is allowed for, since it ends in neither a low orbit nor GEO"
    if not found:
        why = "it comes down within five years" if is_low else "it stays clear of GEO"
        return f"it needs no disposal after the scenario's end: {why}"
    if not (along := _along(member, -1 if is_low else 1)):
        raise ValueError("none of its directions can fly its disposal")
    dv_m_s = found.dv_m_s / along
    dv_m_s /= _arc_efficiency(member, dv_m_s, end_s) if is_low else 1
    ledger.add(Item("disposal"), [end_s, end_s + 1], [dv_m_s])
    if is_low:
        perigee = length(found.perigee_altitude_m)
        why = "" if areas.drag_m2_kg else "; give it a drag_area_m2, and the air does part of that"
        return f"the disposal lowers the perigee to {perigee}, to come down within five years{why}"
    return (
        f"the disposal is to a circle {length(found.perigee_altitude_m - GEO_ALTITUDE_M)} above GEO"
    )


def _along(member: Member, sign: int) -> float:
    """The largest share of its thrust that can point forwards, or backwards."""
    ways, is_size = nozzles(member.craft)
    return max(float((sign * ways[1]).max()), 0.0) if is_size.all() else 1.0


def _arc_efficiency(member: Member, dv_m_s: float, time_s: float) -> float:
    """Of arcs about the apogee that lower the perigee in the time allowed, against one impulse."""
    assert member.craft.thruster
    full_m_s = _LOWERING_S * member.craft.thruster.thrust_n / float(member.mass_kg(time_s))
    shares = np.linspace(0, duty(member.craft), 50)  # of each orbit
    efficiencies = (1 + np.sinc(shares)) / 2
    return float(np.interp(dv_m_s, full_m_s * shares * efficiencies, efficiencies))
