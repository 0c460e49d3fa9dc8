"""The ways in which a scenario can give a spacecraft's first orbit."""

from interfaces.config.placement import FileOrbit, Placement, TleOrbit

FirstOrbit = Placement | FileOrbit | TleOrbit
