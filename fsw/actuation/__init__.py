"""Actuation: the propulsion model, and the commands that go to the thrusters."""
