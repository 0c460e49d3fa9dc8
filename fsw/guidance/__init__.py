"""Guidance: from an estimate, a target and a vehicle to a plan. It has no state of its own.

Times here are seconds since the epoch; the sequencer turns them into nanoseconds.
"""
