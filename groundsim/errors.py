"""How a run can break. Bad input is `interfaces.files.InputError`."""


class RunError(Exception):
    """The run itself broke: a re-entry, or a flight process that died, hung or refused."""
