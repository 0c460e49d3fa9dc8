"""Reads orbits from the files that other tools write. Start at `reading` and `start`.

Each format's module lists a file's objects as entries. An entry reads as a table of states, a
single state or an element set. The package has no force model: each side lends its own propagator.
"""
