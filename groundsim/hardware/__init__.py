"""The simulated sensors and thrusters, with their errors and faults."""
