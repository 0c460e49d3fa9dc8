"""The guidance laws, one to a module, and the registry that finds them by name."""

from functools import cache
from importlib import import_module

from fsw.guidance.law import Law

ENTRY_POINT_GROUP = "orbitkeeper.laws"

_BUILT_IN = {
    "opm": "opm:OutOfPlane",
    "ipm": "ipm:InPlane",
    "schaub-alfriend": "schaub_alfriend:SchaubAlfriend",
    "n-impulse": "n_impulse:NImpulse",
    "two-impulse": "two_impulse:TwoImpulse",
    "rendezvous": "rendezvous:Rendezvous",
    "optimal": "optimal:Optimal",
}
_STARTED_ONBOARD = {
    "avoidance": "avoidance:Avoidance",
    "manual": "manual:Manual",
    "collision-avoidance": "collision:CollisionAvoidance",
}


def law_names() -> list[str]:
    """The built-in laws, then those that other packages add."""
    from importlib.metadata import entry_points

    return [*_BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names - set(_BUILT_IN))]


@cache
def find_law(name: str) -> Law:
    """Raises LookupError if there is no such law."""
    if place := _BUILT_IN.get(name) or _STARTED_ONBOARD.get(name):
        module, _, attribute = place.partition(":")
        return getattr(import_module(f"{__name__}.{module}"), attribute)()
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        return entry.load()()
    raise LookupError(f"there is no law named {name!r}; choose from {', '.join(law_names())}")
