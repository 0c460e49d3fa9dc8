"""The error by which a telecommand is refused."""


class RefusedError(Exception):
    """Raised before anything has changed. The message is for the operator."""
