"""The ground side: truth, sensors and thrusters, and the tools that fly and judge a scenario."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from groundsim.decay import lifetime
    from groundsim.errors import RunError
    from groundsim.results import Results
    from groundsim.run.runner import fly
    from groundsim.scenario import load
    from groundsim.sizing import budget
    from interfaces.files import InputError
else:
    _HOMES = {
        "load": "groundsim.scenario",
        "fly": "groundsim.run",
        "Results": "groundsim.results",
        "lifetime": "groundsim.decay",
        "budget": "groundsim.sizing",
        "InputError": "interfaces.files",
        "RunError": "groundsim.errors",
    }

    def __getattr__(name: str) -> object:
        """Imported on first use, or every command and every pytest run would wait for them."""
        if name not in _HOMES:
            raise AttributeError(f"module 'groundsim' has no attribute {name!r}", name=name)
        return getattr(import_module(_HOMES[name]), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})


__all__ = ["InputError", "Results", "RunError", "budget", "fly", "lifetime", "load"]
