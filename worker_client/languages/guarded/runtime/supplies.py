"""Answers the generated code when it lacks something: the move of a longer step, or room. See `supplies_t`."""

from collections.abc import Sequence

from protocol.errors import RunError
from worker_client.languages.guarded.packing.moves import MAX_MOVES, Moves
from worker_client.model import Library, NeedsTuning

# A process's number shares 32 bits with a move's while a step is under way.
MAX_PROCESSES = (1 << 10) - 1

_LIMIT_OF_FORKS = (1 << 32) - 1


class Supplies:
    def __init__(self, library: Library, moves: Moves, limits: Sequence[Exception], sites: int) -> None:
        self._library, self._moves, self._limits = library, moves, limits
        self._joined: set[int] = set()
        ffi, free = library.ffi, library.functions.hive_answers_free
        self.native = ffi.gc(ffi.new("supplies_t *"), lambda native: free(ffi.addressof(native, "joins")))
        self.native.marks = self._marks = ffi.new("uint8_t[]", sites)

    def marked(self) -> bytes:
        """A byte for each site, which is 1 if it has run."""
        return bytes(self._library.ffi.buffer(self._marks))

    def supply(self) -> None:
        pair, limit = self.native.wanted, self.native.limit
        self.native.wanted = self.native.limit = 0
        if limit == _LIMIT_OF_FORKS:
            raise NeedsTuning("one atomic sequence goes through more states than fit in the limit of 128 MiB")
        if limit:
            raise self._limits[limit - 1]
        if not pair or pair in self._joined:
            return
        if len(self._moves) >= MAX_MOVES:
            raise RunError(f"the model's atomic sequences pass the limit of {MAX_MOVES:,} different labels")
        move, event = divmod(pair, 1 << 32)
        joins = self._library.ffi.addressof(self.native, "joins")
        if not self._library.functions.hive_answers_add(joins, pair, self._moves.join(move - 1, event)):
            raise MemoryError
        self._joined.add(pair)
