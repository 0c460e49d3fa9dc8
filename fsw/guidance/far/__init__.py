"""The far approach to an object that is only seen: the probe for its range, and the drift."""
