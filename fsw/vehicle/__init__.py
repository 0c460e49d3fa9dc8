"""The vehicle: what its thruster can do, and the orders that it is sent."""
