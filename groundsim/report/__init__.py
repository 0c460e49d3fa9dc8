"""One HTML file that tells how a run went, or sets several runs side by side."""

from groundsim.report.assembly import write_comparison, write_report

__all__ = ["write_comparison", "write_report"]
