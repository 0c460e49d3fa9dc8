"""The isolation valves: a main one, and behind it one for each redundant thruster branch."""

from dataclasses import dataclass, field

from interfaces.messages.thrusters import Isolate, ValveStatus


@dataclass
class ValvesState:
    main_to_close: bool | None = None  # None when the valve is known to be as wanted.
    branch: int = 0  # the one in use
    isolated: list[int] = field(default_factory=list)
    branch_order: Isolate | None = None  # until it is answered
    reopen_ns: int | None = None  # The main valve is shut until then, while a branch is isolated.
    is_shut_between_burns: bool = False  # as a precaution, until the next order


class Valves:
    def __init__(self, name: str, state: ValvesState) -> None:
        self._name, self.state = name, state

    @property
    def is_isolating(self) -> bool:
        return self.state.reopen_ns is not None

    @property
    def is_moving(self) -> bool:
        return self.is_isolating or bool(self.unanswered())

    def spare(self, branches: int) -> int | None:
        used = {self.state.branch, *self.state.isolated}
        return next((branch for branch in range(branches) if branch not in used), None)

    def set_main(self, closed: bool) -> None:
        self.state.main_to_close, self.state.reopen_ns = closed, None
        self.state.is_shut_between_burns = False
        if not closed and self.state.branch_order and self.state.branch_order.closed:
            self.state.branch_order = None  # The operator has chosen to go on without its answer.

    def isolate_branch(self, spare: int, reopen_ns: int) -> None:
        """The main valve shuts too, which stops a leak whether or not the branch's valve works."""
        self.change_to(spare)
        self.shut_until(reopen_ns)

    def change_to(self, spare: int) -> None:
        state = self.state
        state.branch_order = Isolate(spacecraft=self._name, closed=True, branch=state.branch)
        state.isolated.append(state.branch)
        state.branch = spare

    def shut_until(self, reopen_ns: int) -> None:
        self.set_main(closed=True)
        self.state.reopen_ns = reopen_ns

    def select(self, branch: int) -> None:
        state = self.state
        state.branch_order = Isolate(spacecraft=self._name, closed=False, branch=branch)
        state.branch, state.isolated = branch, [b for b in state.isolated if b != branch]

    def follow(self, now_ns: int) -> None:
        reopen_ns = self.state.reopen_ns
        if reopen_ns is not None and now_ns >= reopen_ns and not self.unanswered():
            self.set_main(closed=False)

    def is_closed_unasked(self, status: ValveStatus) -> bool:
        if status.branch is None and self.state.is_shut_between_burns:
            return False
        return status.closed and status.branch in (None, self.state.branch) and not self.is_moving

    def take_status(self, status: ValveStatus) -> None:
        state, order = self.state, self.state.branch_order
        if (status.branch, status.closed) == (None, state.main_to_close):
            state.main_to_close = None
        elif order and (status.branch, status.closed) == (order.branch, order.closed):
            state.branch_order = None

    def unanswered(self) -> list[Isolate]:
        closed, order = self.state.main_to_close, self.state.branch_order
        main = [] if closed is None else [Isolate(spacecraft=self._name, closed=closed)]
        return [*main, order] if order else main
