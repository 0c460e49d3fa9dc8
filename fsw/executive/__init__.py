"""The executive: each spacecraft's mode, the phases of its goal, and the burn sequencer."""
