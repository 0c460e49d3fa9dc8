"""Judges a run from the truth. The flight side only says when it arrived, and in which slot."""
