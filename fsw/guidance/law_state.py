"""The base of what a built-in law carries from one plan to the next."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class LawState:
    """It holds its own copies of arrays, in the form in which a checkpoint gives them back."""

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                object.__setattr__(self, name, np.array(value, dtype=np.float64, order="C"))
            elif isinstance(value, np.generic):
                object.__setattr__(self, name, value.item())

    def __eq__(self, other: object) -> bool:
        return type(other) is type(self) and all(
            map(np.array_equal, vars(self).values(), vars(other).values())
        )
