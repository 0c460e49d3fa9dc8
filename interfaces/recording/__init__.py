"""Recordings: MCAP files that hold a flight's configuration and every message, both ways."""

from interfaces.recording.layout import Topic
from interfaces.recording.reader import Entry, Recording, read_recording

__all__ = ["Entry", "Recording", "Topic", "read_recording"]
