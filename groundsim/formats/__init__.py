"""Writes a run as CCSDS files. The readers are in `interfaces.ephemeris`."""
