"""Transfers planned burn by burn on the whole onboard model; see docs/optimal.md."""
