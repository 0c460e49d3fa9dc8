"""The limits that every plan must keep."""
