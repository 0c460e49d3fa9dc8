"""Older snapshots, rewritten in the current form. A step works on plain data alone."""

from copy import deepcopy
from typing import Any

from fsw.snapshot import navigation

Table = dict[str, Any]


def from_version_1(snapshot: Table) -> Table:
    """Keys that it does not know stay where they are, for the schema to refuse."""
    snapshot = deepcopy(snapshot)
    try:
        snapshot |= navigation.from_version_1(snapshot)
    except KeyError as error:
        raise ValueError(f"the snapshot, of format 1, lacks {error.args[0]}") from None
    except (TypeError, AttributeError, IndexError) as error:
        raise ValueError(f"the snapshot, of format 1, has a wrong value: {error}") from None
    return snapshot
