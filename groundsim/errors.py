"""How a run can break. Bad input is `interfaces.files.InputError`."""

EXIT_MISSED, EXIT_BAD_INPUT, EXIT_BROKE = 1, 2, 3


class RunError(Exception):
    """The run itself broke: a flight process died, hung or refused, or the truth failed."""
