from groundsim.follower import Follower
from interfaces.link import Connection
from tests.support.service import Service, cycle, goal, write_config


def until(follower, wanted):
    """All that comes, up to the first message that is wanted."""
    news = []
    for _ in range(2000):
        news += filter(None, [follower.receive(0.05)])
        if news and wanted(news[-1]):
            return news
    raise AssertionError(f"it did not come in {news}")


def test_it_hears_each_event_once_and_follows_a_restart(tmp_path):
    options = "--checkpoint", tmp_path / "state"
    with (
        Service(write_config(tmp_path), *options) as service,
        Connection(service.endpoint, "simulator") as simulator,
    ):
        earlier = simulator.exchange(cycle(0, goal("before"))).events
        with Follower(service.endpoint, status_s=0.05) as follower:
            news = until(follower, lambda message: message.type == "status")
            service.kill()
            service.restart()
            news += until(follower, lambda message: message.type == "welcome")
            later = simulator.exchange(cycle(1, goal("after"))).events
            news += until(follower, lambda m: m.type == "status" and m.health.time_ns > 0)
            news += until(follower, lambda message: message.type == "status")

    events = [message for message in news if message.type == "event"]
    assert earlier
    assert [event for event in events if event.name != "restarted"] == [*earlier, *later]
    assert [event.name for event in events].count("restarted") == 1
    assert [message.type for message in news].count("welcome") == 2
