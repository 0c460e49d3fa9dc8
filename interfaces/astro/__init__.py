"""Frames, element sets, and the definitions of mean elements and of a goal's error."""
