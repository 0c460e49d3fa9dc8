"""The laws of the source papers, each with its own method."""
