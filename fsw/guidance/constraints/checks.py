"""Moved; see the package."""

from fsw.guidance.constraints import check_plan
from fsw.guidance.constraints.keep_out import coasts_to_check

__all__ = ["check_plan", "coasts_to_check"]
