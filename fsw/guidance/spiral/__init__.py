"""Transfers of any length, planned on orbit-averaged elements and flown a leg at a time."""
