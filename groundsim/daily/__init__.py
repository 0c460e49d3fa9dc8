"""A flight-dynamics engineer's day: from fixes to a state, burns, an ephemeris and a report."""
