"""The registry that finds a guidance law by name."""

from functools import cache
from importlib import import_module

from fsw.guidance.law import Law

ENTRY_POINT_GROUP = "orbitkeeper.laws"

_BUILT_IN = {
    "opm": "papers.opm:OutOfPlane",
    "ipm": "papers.ipm:InPlane",
    "schaub-alfriend": "papers.schaub_alfriend:SchaubAlfriend",
    "n-impulse": "papers.n_impulse:NImpulse",
    "two-impulse": "papers.two_impulse:TwoImpulse",
    "rendezvous": "papers.rendezvous:Rendezvous",
    "optimal": "optimal:Optimal",
}


def law_names() -> list[str]:
    """The built-in laws, then those that other packages add."""
    from importlib.metadata import entry_points

    return [*_BUILT_IN, *sorted(entry_points(group=ENTRY_POINT_GROUP).names - set(_BUILT_IN))]


@cache
def find_law(name: str) -> Law:
    """Raises LookupError if there is no such law."""
    if place := _BUILT_IN.get(name):
        module, _, attribute = place.partition(":")
        return getattr(import_module(f"fsw.guidance.{module}"), attribute)()
    from importlib.metadata import entry_points

    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        return entry.load()()
    raise LookupError(f"there is no law named {name!r}; choose from {', '.join(law_names())}")
