"""Answers the generated code when it lacks something: the move of a longer step, or room. See `supplies_t`."""

from collections.abc import Sequence
from typing import Any

from protocol.errors import RunError
from worker_client.languages.guarded.packing.moves import MAX_MOVES, Moves

# A process's number shares 32 bits with a move's while a step is under way.
MAX_PROCESSES = (1 << 10) - 1

_WANTED, _LIMIT, _MASK, _JOINS = range(4)
_LIMIT_OF_FORKS = (1 << 32) - 1
_MULTIPLIER = 0x9E3779B97F4A7C15


class Supplies:
    def __init__(self, ffi: Any, moves: Moves, limits: Sequence[Exception]) -> None:
        self._ffi, self._moves, self._limits = ffi, moves, limits
        self._joins: dict[int, int] = {}
        self.native = ffi.new("uint64_t[4]")
        self._renew(64)

    def supply(self) -> None:
        pair, limit = self.native[_WANTED], self.native[_LIMIT]
        self.native[_WANTED] = self.native[_LIMIT] = 0
        if limit == _LIMIT_OF_FORKS:
            raise RunError("one atomic sequence goes through more states than fit in the limit of 128 MiB")
        if limit:
            raise self._limits[limit - 1]
        if not pair or pair in self._joins:
            return
        if len(self._moves) >= MAX_MOVES:
            raise RunError(f"the model's atomic sequences pass the limit of {MAX_MOVES:,} different labels")
        move, event = divmod(pair, 1 << 32)
        self._joins[pair] = self._moves.join(move - 1, event)
        if 2 * len(self._joins) > self.native[_MASK]:
            self._renew(4 * (self.native[_MASK] + 1))
        else:
            self._insert(pair)

    def _renew(self, slots: int) -> None:
        self._slots = self._ffi.new("uint64_t[]", 2 * slots)
        self.native[_MASK], self.native[_JOINS] = slots - 1, int(self._ffi.cast("uintptr_t", self._slots))
        for pair in self._joins:
            self._insert(pair)

    def _insert(self, pair: int) -> None:
        mask = self.native[_MASK]
        slot = pair * _MULTIPLIER >> 32 & mask
        while self._slots[2 * slot]:
            slot = slot + 1 & mask
        self._slots[2 * slot], self._slots[2 * slot + 1] = pair, self._joins[pair]
