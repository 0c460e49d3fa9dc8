"""Made-up conjunctions, as messages and as CDM text."""

import math

import numpy as np

from groundsim.scoring.collision import closest_pass, error_root, state_of
from interfaces.astro.frames import rtn_basis
from interfaces.messages.conjunctions import Conjunction, ConjunctionObject
from interfaces.timebase import to_ns
from tests.support.situations import orbit

OWN = orbit(7078, 0.0, 98, 40, 0, 70).to_state()
AXES = ("R", "T", "N", "RDOT", "TDOT", "NDOT")


def tracked(name, state, sigmas_m):
    """An error along the track is one of timing, and one in height keeps the period."""
    spread = np.eye(6, 3)
    spread[3, 1] = spread[4, 0] = -np.linalg.norm(state[3:]) / np.linalg.norm(state[:3])
    covariance = spread * np.square(sigmas_m) @ spread.T + np.diag([0, 0, 0, 1e-8, 1e-8, 1e-8])
    return ConjunctionObject(
        designator=name,
        position_m=state[:3].tolist(),
        velocity_m_s=state[3:].tolist(),
        covariance_rtn=covariance[np.tril_indices(6)].tolist(),
    )


def crossing(
    own=OWN,
    closest_s=86400.0,
    miss_rtn_m=(20, 0, 0),
    crossing_deg=90,
    sigmas_m=(15, 300, 15),
    own_sigmas_m=(3, 30, 3),
    name="debris",
    **keys,
):
    """An object that crosses the track of this state, level and at the same speed."""
    own, axes, turn_rad = np.array(own), rtn_basis(np.array(own)), math.radians(crossing_deg)
    up, ahead, _ = axes @ own[3:]
    velocity = (up, ahead * math.cos(turn_rad), ahead * math.sin(turn_rad))
    other = np.append(own[:3] + np.array(miss_rtn_m) @ axes, velocity @ axes)
    return Conjunction(
        closest_ns=to_ns(closest_s),
        primary=tracked("sat", own, own_sigmas_m),
        secondary=tracked(name, other, sigmas_m),
        **{"radius_m": 10.0} | keys,
    )


def judged(message, own=None):
    """The judge's probability, with the spacecraft at this state or else the message's."""
    objects = message.primary, message.secondary
    own = state_of(objects[0]) if own is None else own
    found = closest_pass(own, state_of(objects[1]), *map(error_root, objects))
    return found.probability(message.radius_m)


def with_covariance(message, **entries):
    """Changes entries of the second object's covariance, named as a CDM names them."""
    names = [f"C{AXES[i]}_{AXES[j]}" for i, j in zip(*np.tril_indices(6), strict=True)]
    values = dict(zip(names, message.secondary.covariance_rtn, strict=True)) | entries
    other = message.secondary.model_copy(update={"covariance_rtn": tuple(values.values())})
    return message.model_copy(update={"secondary": other})


def _fields(role, given):
    yield from (("OBJECT", role, ""), ("OBJECT_DESIGNATOR", given.designator, ""))
    yield from (("OBJECT_NAME", given.label, ""), ("REF_FRAME", "GCRF", ""))
    for suffix, values, unit in (
        ("", given.position_m, "km"),
        ("_DOT", given.velocity_m_s, "km/s"),
    ):
        for axis, value in zip("XYZ", values, strict=True):
            yield axis + suffix, f"{value / 1e3:.12f}", unit
    for i, j, value in zip(*np.tril_indices(6), given.covariance_rtn, strict=True):
        yield (
            f"C{AXES[i]}_{AXES[j]}",
            f"{value:.15e}",
            "m**2" + ("", "/s", "/s**2")[i // 3 + j // 3],
        )


def _header(message, closest):
    miss_m = math.dist(message.primary.position_m, message.secondary.position_m)
    return [
        ("CREATION_DATE", "2025-03-01T06:00:00.000", ""),
        ("TCA", closest, ""),
        ("MISS_DISTANCE", f"{miss_m:.0f}", "m"),
    ]


def as_kvn(message, closest="2025-03-02T12:00:00.000"):
    def lines(fields):
        return [f"{key:20} = {value}" + f" [{unit}]" * bool(unit) for key, value, unit in fields]

    return "\n".join(
        [
            "CCSDS_CDM_VERS = 1.0",
            *lines(_header(message, closest)),
            f"COMMENT HBR = {message.radius_m:g} [m]",
            *lines(_fields("OBJECT1", message.primary)),
            *lines(_fields("OBJECT2", message.secondary)),
            "",
        ]
    )


def as_xml(message, closest="2025-03-02T12:00:00.000"):
    def tags(fields):
        return "\n".join(
            f"<{key}" + f' units="{unit}"' * bool(unit) + f">{value}</{key}>"
            for key, value, unit in fields
        )

    def segment(role, given):
        fields = list(_fields(role, given))
        state = f"<stateVector>{tags(fields[4:10])}</stateVector>"
        data = f"{state}<covarianceMatrix>{tags(fields[10:])}</covarianceMatrix>"
        return f"<segment><metadata>{tags(fields[:4])}</metadata><data>{data}</data></segment>\n"

    created, *relative = _header(message, closest)
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<cdm id="CCSDS_CDM_VERS" version="1.0">\n'
        f"<header>{tags([created])}</header><body><relativeMetadataData>\n"
        f"<COMMENT>HBR = {message.radius_m:g} [m]</COMMENT>{tags(relative)}"
        "</relativeMetadataData>\n"
        f"{segment('OBJECT1', message.primary)}{segment('OBJECT2', message.secondary)}"
        "</body></cdm>\n"
    )
