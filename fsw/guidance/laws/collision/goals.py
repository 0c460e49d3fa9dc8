"""The goals under which the executive runs these laws. An `until_ns` is a commit time."""

from interfaces.messages.targets import ChangeTarget
from interfaces.messages.telecommands import Goal

COLLISION_GOAL = Goal(target=ChangeTarget(da_km=0.0), law="collision-avoidance")
REVIEW_GOAL = Goal(target=ChangeTarget(da_km=0.0), law="conjunction-review")

MOST_EVENTS = 8  # One avoidance clears so many conjunctions, and makes later ones no worse.
