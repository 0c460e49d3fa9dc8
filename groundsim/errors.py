"""How a run can break. Bad input is `interfaces.files.InputError`."""

EXIT_MISSED, EXIT_BAD_INPUT, EXIT_BROKE = 1, 2, 3


class RunError(Exception):
    """The run itself broke: a re-entry, or a flight process that died, hung or refused."""
