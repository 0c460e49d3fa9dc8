"""Planning jobs: from a request to a checked plan, in flight and for `fsw plan`."""
