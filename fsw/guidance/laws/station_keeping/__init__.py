"""Station keeping by model-predictive control on orbit-averaged elements; see docs/keeping.md."""

from fsw.guidance.laws.station_keeping.law import OutOfReachError, StationKeeping

__all__ = ["OutOfReachError", "StationKeeping"]
