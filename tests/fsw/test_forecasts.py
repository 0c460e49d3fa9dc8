"""Forecasts are shared within a cycle, and must never hide what an earlier step has decided."""

from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from fsw.executive.forecasts import Forecasts


@pytest.fixture
def fleet():
    members = [SimpleNamespace(index=i, name=f"s{i}", forecast=Mock()) for i in range(3)]
    for member in members:
        member.forecast.return_value = "coasts"
    navigator = SimpleNamespace(vehicles=members, logs=[[] for _ in members])
    no_notices = SimpleNamespace(added_to=lambda index, craft: craft)
    forecasts = Forecasts(navigator, {each.name: each for each in members}, None, no_notices)
    return members, navigator, forecasts


def test_a_step_sees_the_plans_of_the_steps_before_it(fleet):
    members, _, forecasts = fleet
    seen = []
    for member in forecasts.shared_among(members):
        seen.append([forecasts(i) for i in range(3)].count("burns"))
        member.forecast.return_value = "burns"
    assert seen == [0, 1, 2]


def test_a_bystander_is_forecast_once_and_afresh_after_the_steps(fleet):
    (*due, bystander), _, forecasts = fleet
    for _ in forecasts.shared_among(due):
        forecasts(bystander.index)
    assert bystander.forecast.call_count == 1
    bystander.forecast.return_value = "burns"
    assert forecasts(bystander.index) == "burns"


def test_a_newly_logged_burn_renews_every_forecast(fleet):
    (*due, bystander), navigator, forecasts = fleet
    seen = []
    for member in forecasts.shared_among(due):
        seen.append(forecasts(bystander.index))
        navigator.logs[member.index] = ["a burn"]
        bystander.forecast.return_value = "moved"
    assert seen == ["coasts", "moved"]
