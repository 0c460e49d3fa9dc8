"""Targeting: the numerical methods that turn a law's impulses into burns that arrive."""
