"""Changes of velocity that operators have announced, and that no thruster status will tell of."""

import math
from dataclasses import dataclass, replace

from fsw.dynamics.onboard import FiniteBurn, SpacecraftState
from fsw.executive.refusal import RefusedError
from fsw.navigation.navigator import Navigator
from interfaces.messages.telecommands import Disturbance
from interfaces.timebase import NEVER_NS, to_ns, to_s

_MOST_WAITING = 1024
_USUAL_ERROR_SHARE = 0.1  # of the Δv, where a notice states no sigma
_IMPULSE_S = 0.01  # An instant's Δv is forecast as a burn this long.


@dataclass
class Announced:
    index: int  # of the spacecraft
    notice: Disturbance

    @property
    def end_ns(self) -> int:
        return self.notice.start_ns + to_ns(self.notice.duration_s)


class Disturbances:
    def __init__(self, navigator: Navigator, state: list[Announced]) -> None:
        self._navigator, self._state = navigator, state

    @property
    def next_start_ns(self) -> int:
        """From then on, each cycle needs `tell_navigation`."""
        return self._state[0].notice.start_ns if self._state else NEVER_NS

    def add(self, indices: list[int], notice: Disturbance, now_ns: int) -> None:
        if Announced(0, notice).end_ns <= now_ns:
            raise RefusedError("it is over already, and navigation has found what it could of it")
        if len(self._state) + len(indices) > _MOST_WAITING:
            raise RefusedError(f"at most {_MOST_WAITING} notices can wait")
        self._state += [Announced(index, notice) for index in indices]
        self._state.sort(key=lambda announced: announced.notice.start_ns)

    def tell_navigation(self, now_ns: int) -> None:
        """Before the filters move on to this time: give them the share that falls on the way."""
        last_s, now_s = self._navigator.time_s, to_s(now_ns)
        for announced in self._state:
            notice = announced.notice
            if notice.start_ns > now_ns:
                break
            first_s, end_s = max(to_s(notice.start_ns), last_s), min(to_s(announced.end_ns), now_s)
            share = max(end_s - first_s, 0) / notice.duration_s if notice.duration_s else 1.0
            sigma_m_s = notice.sigma_m_s
            if sigma_m_s is None:
                sigma_m_s = _USUAL_ERROR_SHARE * math.hypot(*notice.dv_rtn_m_s)
            dv_m_s = [share * each_m_s for each_m_s in notice.dv_rtn_m_s]
            ahead_s = max((first_s + end_s) / 2 - last_s, 0.0)
            self._navigator.expect_impulse(announced.index, dv_m_s, sigma_m_s * share**0.5, ahead_s)

    def take_ended(self, now_ns: int) -> list[int]:
        """The spacecraft whose disturbance is now over."""
        if now_ns < self.next_start_ns:
            return []
        ended = [announced.index for announced in self._state if announced.end_ns <= now_ns]
        self._state[:] = [announced for announced in self._state if announced.end_ns > now_ns]
        return ended

    def added_to(self, index: int, craft: SpacecraftState) -> SpacecraftState:
        """Its forecast with those that are still to come."""
        if not (notices := [each.notice for each in self._state if each.index == index]):
            return craft
        firings = list(craft.firings)
        for notice in notices:  # The force is that on one kilogram.
            duration_s = max(notice.duration_s, _IMPULSE_S)
            radial, transverse, normal = (dv_m_s / duration_s for dv_m_s in notice.dv_rtn_m_s)
            force_n = radial, transverse, normal
            if any(force_n):
                firings.append(FiniteBurn(to_s(notice.start_ns), duration_s, force_n, 1.0, 0.0))
        return replace(craft, firings=tuple(sorted(firings, key=lambda firing: firing.start_s)))
