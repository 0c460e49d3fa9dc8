"""When a spacecraft comes down, whether that meets the rules, and which disposal would."""

from groundsim.decay.disposal import Disposal
from groundsim.decay.estimate import lifetime
from groundsim.decay.results import Graveyard, Lifetime, Lifetimes, Rule

__all__ = ["Disposal", "Graveyard", "Lifetime", "Lifetimes", "Rule", "lifetime"]
