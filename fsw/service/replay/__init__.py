"""Feeds a recording's inputs to today's flight core, and compares the outputs."""
