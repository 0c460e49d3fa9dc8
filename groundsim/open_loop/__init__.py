"""Flies the flight service on a user's own states, which its burns do not change."""

from groundsim.open_loop.flight import Outcome, fly_open_loop
from groundsim.open_loop.inputs import Feed, load_feed

__all__ = ["Feed", "Outcome", "fly_open_loop", "load_feed"]
