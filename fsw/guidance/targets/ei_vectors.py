"""`ei-vectors`: relative eccentricity and inclination vectors about a chief."""

from fsw.guidance.targets.relative_orbit import RelativeOrbitTarget
from interfaces.messages.targets import VectorsTarget


class EiVectors(RelativeOrbitTarget[VectorsTarget]):
    """Its terms are the relative orbital elements themselves."""
