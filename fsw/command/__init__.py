"""Taking telecommands."""
