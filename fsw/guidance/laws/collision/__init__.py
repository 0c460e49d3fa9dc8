"""Collision avoidance: the burn that clears the dangerous conjunctions."""

from fsw.guidance.laws.collision.law import COLLISION_GOAL, CollisionAvoidance
from fsw.guidance.laws.collision.search import MOST_EVENTS

__all__ = ["COLLISION_GOAL", "MOST_EVENTS", "CollisionAvoidance"]
