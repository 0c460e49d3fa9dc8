"""The ground side's orbit-averaged model, which flies years in milliseconds."""

from groundsim.averaged.model import YEAR_S, Areas, AveragedModel, Path, Rates

__all__ = ["YEAR_S", "Areas", "AveragedModel", "Path", "Rates"]
