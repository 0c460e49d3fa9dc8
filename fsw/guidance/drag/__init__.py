"""Steering along the track by differential drag, with thrust for what drag cannot do."""
