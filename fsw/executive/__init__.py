"""What acts for each spacecraft: its modes, its goal, its sequencer and its orders."""
