"""Collision avoidance: the review of the known conjunctions, and the burn that clears them."""

from fsw.guidance.laws.collision.law import CollisionAvoidance, ConjunctionReview

__all__ = ["CollisionAvoidance", "ConjunctionReview"]
