"""Fault protection: monitors of navigation, of the thruster and of the keep-out distance."""
