"""Power-limited rendezvous near an elliptic orbit, in the chaser's own frame (Sengupta)."""

from fsw.guidance.papers.rendezvous.law import Rendezvous

__all__ = ["Rendezvous"]
