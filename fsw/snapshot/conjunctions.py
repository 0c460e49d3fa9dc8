"""The stored keys of the conjunction watch."""

from fsw.executive.watch_list import Watched, WatchState
from fsw.planning.conjunction_review import ReviewJob, ReviewJobState
from fsw.snapshot.layout import Layout, added_in

LAYOUTS = [
    Layout(
        WatchState,
        "events incoming review_ns was_lost firings_s terms act_ns burn_by_ns told_ns",
        added=added_in(3, "review blind_ns"),
        dropped=added_in(3, "scheduler avoided_ns"),  # A review that was under way starts again.
    ),
    Layout(
        Watched, "message risk review_ns", added=added_in(3, "decided_ns due_ns burnt_ns tries")
    ),
    Layout(ReviewJobState, "job due_ns late_ns"),
    Layout(ReviewJob, "request planned is_approved settling"),
]
