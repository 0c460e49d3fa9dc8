"""The spans of time for which a body is off its pointing, and how much of a day they take."""

from collections.abc import Iterable

DAY_S = 86400.0

Span = tuple[float, float]


def joined(spans_s: Iterable[Span]) -> list[Span]:
    """In order, with those that overlap made one."""
    apart_s: list[Span] = []
    for start_s, end_s in sorted(spans_s):
        if apart_s and start_s <= apart_s[-1][1]:
            apart_s[-1] = apart_s[-1][0], max(end_s, apart_s[-1][1])
        else:
            apart_s.append((start_s, end_s))
    return apart_s


def away_in_the_day_s(apart_s: Iterable[Span], until_s: float) -> float:
    since_s = until_s - DAY_S
    inside_s = (span for span in apart_s if span[1] > since_s and span[0] < until_s)
    return sum(min(end_s, until_s) - max(start_s, since_s) for start_s, end_s in inside_s)
