"""The stored keys of the conjunction watch."""

from fsw.executive.watch_list import Watched, WatchState
from fsw.snapshot.layout import Layout

LAYOUTS = [
    Layout(
        WatchState,
        """events incoming scheduler review_ns was_lost firings_s terms act_ns burn_by_ns
        avoided_ns told_ns""",
    ),
    Layout(Watched, "message risk review_ns"),
]
