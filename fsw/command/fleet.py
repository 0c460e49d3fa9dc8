"""Which spacecraft a telecommand is for."""

from dataclasses import dataclass

from fsw.executive.executive import Executive
from fsw.executive.refusal import RefusedError
from fsw.navigation.navigator import Navigator
from interfaces.messages.telecommands import Telecommand


@dataclass(frozen=True)
class Fleet:
    navigator: Navigator
    executives: dict[str, Executive]

    def index(self, name: str) -> int:
        if name not in self.navigator.index:
            known = ", ".join(self.navigator.index)
            raise RefusedError(f"no spacecraft is named {name!r}; choose from {known}")
        return self.navigator.index[name]

    def tracked(self, telecommand: Telecommand) -> list[int]:
        """Those named, controlled or not. With no names, the only one that is controlled."""
        names = telecommand.spacecraft or (self.only(telecommand).name,)
        if len(set(names)) < len(names):
            raise RefusedError("a spacecraft is named twice")
        return [self.index(name) for name in names]

    def controlled(self, telecommand: Telecommand) -> list[Executive]:
        """Those named that this service controls. With no names, all that it controls."""
        names = telecommand.spacecraft
        for index in self.tracked(telecommand) if names else ():
            if not (vehicle := self.navigator.vehicles[index]).can_manoeuvre:
                raise RefusedError(f"{vehicle.name} has no thruster")
        if not (mine := [e for name, e in self.executives.items() if not names or name in names]):
            raise self._name_one()
        return mine

    def only(self, telecommand: Telecommand) -> Executive:
        first, *others = self.controlled(telecommand)
        if others and telecommand.spacecraft:
            raise RefusedError(f"{telecommand.action.kind} is for one spacecraft at a time")
        if others:
            raise self._name_one()
        return first

    def _name_one(self) -> RefusedError:
        controls = ", ".join(self.executives) or "none"
        return RefusedError(f"name a spacecraft that this service controls: {controls}")
