"""CCSDS space packets to and from a flight service, and their XTCE dictionary."""
