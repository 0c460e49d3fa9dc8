"""The kinds of target, and the error from each."""
