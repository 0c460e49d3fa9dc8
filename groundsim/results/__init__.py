"""A run's results: the files of its folder, and `Results`, which reads them back."""

from groundsim.results.results import Results

__all__ = ["Results"]
