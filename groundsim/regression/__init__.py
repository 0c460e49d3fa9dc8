"""Runs a folder of scenarios and recordings as tests."""
