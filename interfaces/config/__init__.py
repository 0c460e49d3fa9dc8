"""The contract for files: the flight configuration, and the tables that scenarios share with it."""
