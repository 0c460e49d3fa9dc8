"""All that the flight core remembers, in its stored form. No other package names a stored key."""
