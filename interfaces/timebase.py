"""Time is integer nanoseconds since the scenario's epoch."""

NS_PER_S = 1_000_000_000
NEVER_NS = 2**62


def to_ns(time_s: float) -> int:
    """The nearest nanosecond. Whole seconds are split off so that late times stay exact."""
    whole_s = int(time_s)
    return whole_s * NS_PER_S + round((time_s - whole_s) * NS_PER_S)


def bounded_ns(time_s: float) -> int:
    """Like `to_ns`, held within the times that a message can carry."""
    return min(max(to_ns(time_s), 0), NEVER_NS)


def to_s(time_ns: int) -> float:
    return time_ns / NS_PER_S


def next_multiple(time_ns: int, period_ns: int) -> int:
    """The first multiple of the period that is later than the time."""
    return (time_ns // period_ns + 1) * period_ns
