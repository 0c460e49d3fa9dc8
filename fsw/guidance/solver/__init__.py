"""Convex optimisation: the cone programs that every transcription builds on."""
