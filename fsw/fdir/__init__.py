"""Fault detection, isolation and recovery (FDIR): monitors report findings, and a table answers."""
