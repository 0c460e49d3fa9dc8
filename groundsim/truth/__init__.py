"""The true motion of every spacecraft. It shares no force model with the flight side."""
