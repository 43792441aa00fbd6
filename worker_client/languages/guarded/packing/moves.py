"""Numbers and names the steps of a program."""

import bisect
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import overload

from worker_client.languages.guarded.program import Channel, Process, Program, Transition
from worker_client.model import Move

# A move's number shares 32 bits with a process's while a step is under way.
MAX_MOVES = (1 << 22) - 1
# The event that a step turns out never to end. No move has this number.
_ENDLESS = MAX_MOVES
_MOVES_KEPT = 1024


class Moves(Sequence[Move]):
    """A number for each lone transition, and for a sender one for each receiver on its channel.

    A longer step has the number of its start, until it comes to an *event*: a rendezvous, or a transition with a
    label. `join` then gives it a new number, when a search first gets there. So it does if it is endless.
    """

    def __init__(self, program: Program) -> None:
        self._enables_receivers = program.enables_receivers
        # For each process, the start of the first endless step that a search has met.
        self.endless: dict[Process, Transition] = {}
        self.receivers: dict[Channel, list[Transition]] = defaultdict(list)
        for transition in program.transitions():
            if transition.rendezvous and not transition.sends:
                self.receivers[transition.rendezvous].append(transition)
        self.first: dict[Transition, int] = {}
        self._simple = 0
        for transition in program.transitions():
            if count := self.count_of(transition):
                self.first[transition] = self._simple
                self._simple += count
        self._transitions, self._starts = list(self.first), list(self.first.values())
        self._joined: list[tuple[int, ...]] = []
        self._numbers: dict[tuple[int, ...], int] = {}
        self._move = lru_cache(_MOVES_KEPT)(self._make)

    def count_of(self, transition: Transition) -> int:
        if transition.rendezvous is None:
            return 1
        return len(self.receivers[transition.rendezvous]) if transition.sends else 0

    def join(self, move: int, event: int) -> int:
        """An event counts once, so that a loop makes no endless list of moves."""
        members = self._members(move)
        if event in members:
            return move
        if event == _ENDLESS:
            start = self._partners(members[0])[0]
            self.endless.setdefault(start.process, start)
        members = (*members, event)
        if members not in self._numbers:
            self._numbers[members] = len(self)
            self._joined.append(members)
        return self._numbers[members]

    def __len__(self) -> int:
        return self._simple + len(self._joined)

    @overload
    def __getitem__(self, number: int) -> Move: ...
    @overload
    def __getitem__(self, number: slice) -> Sequence[Move]: ...
    def __getitem__(self, number: int | slice) -> Move | Sequence[Move]:
        if isinstance(number, slice):
            return [self[one] for one in range(len(self))[number]]
        return self._move(range(len(self))[number])

    def _make(self, number: int) -> Move:
        members = self._members(number)
        return self.of([self._partners(member) for member in members if member != _ENDLESS], _ENDLESS in members)

    def of(self, step: Sequence[tuple[Transition, ...]], is_endless: bool) -> Move:
        """For a step's lone transitions and pairs of sender and receiver, in order."""
        events = list(dict.fromkeys(partners for partners in step if is_event(partners[0])))
        names = "|".join(label(partners[0]) for partners in events or step[:1])
        taken = [transition for partners in dict.fromkeys([step[0], *events]) for transition in partners]
        components = tuple(dict.fromkeys(transition.process.name for transition in taken))
        passive = () if self._enables_receivers else components[1:]
        return Move(names, components, tuple(one.name for one in taken), passive=passive, is_endless=is_endless)

    def _members(self, number: int) -> tuple[int, ...]:
        return (number,) if number < self._simple else self._joined[number - self._simple]

    def _partners(self, number: int) -> tuple[Transition, ...]:
        transition = self._transitions[bisect.bisect_right(self._starts, number) - 1]
        if transition.rendezvous is None:
            return (transition,)
        return transition, self.receivers[transition.rendezvous][number - self.first[transition]]


def is_event(transition: Transition) -> bool:
    return transition.label is not None or transition.rendezvous is not None


def label(transition: Transition) -> str:
    return transition.label or (transition.rendezvous.name if transition.rendezvous else transition.name)
