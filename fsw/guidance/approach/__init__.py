"""The approach down a corridor: the way to its gate, the glideslope, and the holds on it."""
