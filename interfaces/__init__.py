"""What the flight and ground sides agree on. Imports neither."""
