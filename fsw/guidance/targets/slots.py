"""Moved; see `TargetModel`."""

from fsw.dynamics.onboard import OnboardModel, SpacecraftState
from fsw.guidance.targets import target_model
from fsw.guidance.targets.base import Members
from interfaces.messages.telecommands import Goal


def has_slots(goal: Goal) -> bool:
    return target_model(goal).has_slots


def member_goals(
    model: OnboardModel, goal: Goal, chief: SpacecraftState | None, members: Members
) -> dict[str, Goal]:
    return target_model(goal).member_goals(model, chief, members)
