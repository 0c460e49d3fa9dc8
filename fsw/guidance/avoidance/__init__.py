"""Avoidance manoeuvres: from a collision, and from a neighbour that comes too near."""
