"""Looking things up by a name that a user typed."""

from collections.abc import Mapping
from typing import NoReturn, TypeVar

from interfaces.files import InputError, suggestion

Value = TypeVar("Value")


class UnknownNameError(InputError, KeyError):
    __str__ = InputError.__str__  # KeyError would quote the sentence.


class Named(dict[str, Value]):
    """A dict that answers a wrong key with the one that was probably meant."""

    what = "entry"

    def require(self, name: str) -> None:
        if name not in self:
            self.__missing__(name)

    def __missing__(self, name: object) -> NoReturn:
        raise UnknownNameError(f"no {self.what} is named {name!r}; {suggestion(str(name), self)}")


def named(what: str, items: Mapping[str, Value]) -> Named[Value]:
    found = Named(items)
    found.what = what
    return found
