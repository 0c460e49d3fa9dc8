"""Compiling ahead what the first run would otherwise wait for."""

from pathlib import Path

from groundsim.run.process import FlightProcess


def compile_kernels() -> None:
    """Both sides at once, each in its own process, by calling every kernel."""
    with FlightProcess() as process:
        process.preload()
        from groundsim.run import fly

        _call_the_averaged_model()
        fly(Path(__file__).with_name("rehearsal.toml"), process=process)


def _call_the_averaged_model() -> None:
    import numpy as np

    from groundsim.averaged import Areas, AveragedModel
    from interfaces.astro.elements import Orbit
    from interfaces.config.environment import DEFAULT_EPOCH, Environment

    model, orbit = AveragedModel(Environment(), DEFAULT_EPOCH), Orbit(7e6, 0.0, 0.0, 0.0, 0.0, 0.0)
    model.coast(orbit, Areas(0.0), 0.0, 1.0)
    model.rates(np.zeros(1), np.array([[[0.0, 0.0, 5.3e10], [0.0, 0.0, 0.0]]]), Areas(0.0))
