"""Moved; see `fsw.guidance.plan`."""

from fsw.guidance.plan import rows_of

__all__ = ["rows_of"]
