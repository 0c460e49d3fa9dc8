"""Does before the first real-time cycle what is otherwise left, for a quick start, to first use."""

from contextlib import suppress
from functools import cache
from importlib import import_module

from fsw.guidance.registry import find_law, law_names
from interfaces.astro.elements import Orbit
from interfaces.schema import Model

_SOLVERS = ("clarabel", "scipy.optimize")


@cache
def rehearse() -> None:
    """A cycle would overrun on any of these, and each new worker would do them again."""
    for name in _SOLVERS:
        import_module(name)
    for name in law_names():
        with suppress(Exception):  # A goal that names the law will say what is wrong with it.
            find_law(name)
    Orbit.from_state(Orbit(7e6, 0.0, 0.0, 0.1, 0.0, 0.0).to_state())
    models = [Model]
    for model in models:
        models += model.__subclasses__()
        model.model_rebuild()
