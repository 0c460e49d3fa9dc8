"""A result folder as CCSDS files: an OEM and an OPM for each spacecraft."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from groundsim.formats.names import file_stem
from groundsim.formats.segments import split_at_burns
from groundsim.formats.writing import Manoeuvre, Segment, is_ours, kvn_to_xml, oem_text, opm_text
from groundsim.results import Results, columns, folder
from groundsim.results.tracking import Tracking
from groundsim.scenario.model import Spacecraft
from groundsim.scenario.orbit_files import truth_propagator
from interfaces.astro.arrays import Array
from interfaces.config.vehicle import Vehicle
from interfaces.ephemeris import single_state
from interfaces.ephemeris.timescales import elapsed_ns, instant_of
from interfaces.files import InputError
from interfaces.timebase import NEVER_NS, to_ns, to_s

_STATE_COLUMNS = columns.TRUTH[2:8]


def export(
    results: Results | Tracking, out: Path, *, planned: bool = False, xml: bool = False
) -> list[Path]:
    """Replaces no file but those of an earlier export. Gives the paths."""
    endings = (".oem.xml", ".opm.xml") if xml else (".oem", ".opm")
    fleet = results.scenario.spacecraft
    paths = [out / (file_stem(craft.name) + ending) for craft in fleet for ending in endings]
    try:
        for path in paths:
            if path.exists() and not is_ours(path):
                raise InputError(f"{path}: it is not from an earlier export; choose another folder")
        out.mkdir(parents=True, exist_ok=True)
        texts = (text for craft in fleet for text in _messages(results, craft, planned))
        for path, text in zip(paths, texts, strict=True):
            path.write_text(kvn_to_xml(text) if xml else text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{out}: cannot be written ({error.strerror}); choose another") from None
    return paths


def _messages(results: Results | Tracking, craft: Spacecraft, planned: bool) -> tuple[str, str]:
    times_s, states = _trajectory(results, craft.name)
    epoch = results.scenario.epoch
    burns = list(_planned(results, craft) if planned else _flown(results, craft))
    comment = f"The first state, and the burns as {'planned' if planned else 'flown'}"
    epoch_ns = instant_of(epoch)
    flown = [
        single_state.Manoeuvre(epoch_ns + to_ns(start_s), to_ns(duration_s), "RTN", dv_m_s)
        for start_s, duration_s, dv_m_s, _ in _flown(results, craft)
        if isinstance(results, Results) or results.shows_the_burns
    ]
    instants_ns = epoch_ns + elapsed_ns(times_s.tolist())
    propagate, forces = partial(truth_propagator, craft=craft), results.scenario.environment
    parts = split_at_burns(instants_ns, states, flown, propagate, forces)
    oem = oem_text(craft.name, craft.object_id, (Segment(*part) for part in parts))
    return oem, opm_text(craft, epoch, float(times_s[0]), states[0], burns, comment)


def _trajectory(results: Results | Tracking, name: str) -> tuple[Array, Array]:
    """The truth's, or where there is none, the flight side's estimates."""
    if isinstance(results, Results):
        file, table = folder.TRUTH, results.truth(name)
    else:
        file, table = folder.ESTIMATES, results.estimates.get(name, {})
    if not len(table.get(_STATE_COLUMNS[-1], ())):
        raise InputError(f"{results.folder}: {file} has no whole state of {name}; fly it again")
    return table["t_s"], np.array([table[key] for key in _STATE_COLUMNS]).T


def _flown(results: Results | Tracking, craft: Vehicle) -> Iterator[Manoeuvre]:
    for burn in results.burns:
        if burn.spacecraft == craft.name:
            dv_m_s = burn.dv_r_m_s, burn.dv_t_m_s, burn.dv_n_m_s
            yield Manoeuvre(burn.start_s, burn.duration_s, dv_m_s, burn.propellant_kg)


def _planned(results: Results | Tracking, craft: Vehicle) -> Iterator[Manoeuvre]:
    """Of each plan, the burns that were due before another plan took its place."""
    if craft.thruster is None:
        return
    plans = [plan for plan in results.log.plans if plan.spacecraft == craft.name]
    mass_kg = craft.mass_kg
    for plan, following in pairwise([*plans, None]):
        for burn in plan.burns if plan else ():
            if burn.start_ns < (following.time_ns if following else NEVER_NS):
                propellant_kg = craft.thruster.propellant_kg(mass_kg, burn.dv_rtn_m_s)
                mass_kg -= propellant_kg
                duration_s = to_s(burn.end_ns - burn.start_ns)
                yield Manoeuvre(to_s(burn.start_ns), duration_s, burn.dv_rtn_m_s, propellant_kg)
