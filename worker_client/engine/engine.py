"""A model joined with the compiled kernel: its memory budget, what it watches for, and single states."""

import contextlib
import hashlib
import time
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from protocol.errors import Outgrown
from protocol.reasons import growing
from protocol.results import ViolationKind
from worker_client.abilities.built import Discovering, Observing, Slotting, Storing
from worker_client.engine.compiler import Extension
from worker_client.engine.team import Team
from worker_client.engine.variants import CHEAPEST, TUNED, Kernel, Variant
from worker_client.machine.memory import release_free_memory, resident_bytes
from worker_client.model import Fault, Model, Move, NeedsTuning, Objection
from worker_client.text.action_pattern import ActionPattern
from worker_client.text.source import ModelError

# Raise this with any change to digests, blocks or the numbering of parts.
ENCODING_VERSION = 1
# The reserve of a middling budget. A small one keeps an eighth, and a large one a sixteenth.
_RESERVE_BYTES = 26 << 20
_BATCH_BYTES_PER_THREAD = 2 << 20
# A batch can be in memory so many times: read, unpacked, halved, encoded, packed, and behind the one before it.
_FORMS_OF_A_BATCH = 8
# The kernel hands control back after this many expansions by each thread, so that a search can be stopped.
_SLICE = 1 << 16
# Or, with costly states, after about so long.
_SLICE_SECONDS = 0.02
_FIRST_COSTLY_SLICE = 64
# A model's store is emptied between two jobs once it and the sets have this share of their room.
_FULL_SHARE = 0.8
# A value takes about so many times as much in the store as in a block.
_STORED_PER_ENCODED = 2
# In less, the machine and its caches would leave states less room than the tables do.
_LEAST_BUDGET_FOR_SLOTS = 90 << 20
_SUPPLIES_PER_CHECK = 256
_SUPPLIES_PER_TICK = 8
_OF_A_SEARCH = (
    *("expansions", "searched", "transitions", "deadlocks", "cut_steps", "met_termination", "met_fault"),
    *("watch_faults", "watch_deadlocks", "only_objections", "finding", "found"),
)


class OutOfMemory(Exception):
    """The budget is spent. Nothing is half done: after making room, the same call can be made again."""


class TablesTooLarge(Exception):
    """The model's own tables fill the budget, so no smaller job would help."""


class Expansion(NamedTuple):
    successors: list[tuple[Move, bytes]]
    # A broken assertion or invariant, and a transition that failed.
    check: Fault | None
    error: Fault | None
    terminated: bool
    objection: Objection | None = None
    # Those two, and all others that the state has.
    faults: Sequence[Fault] = ()

    @property
    def is_deadlock(self) -> bool:
        return not (self.successors or self.error or self.terminated)


class Engine:
    def __init__(self, model: Model, extensions: Sequence[Extension] = (), least: Variant = CHEAPEST) -> None:
        """A caller that knows that it needs more than the cheapest kernel saves a compile by saying so."""
        self.kernel = Kernel(model.native_code(), model.state_bytes, extensions, least)
        self.model = model
        self._store, self._slotting = model.find_ability(Storing), model.find_ability(Slotting)
        # Whether the caller starts the run again if a search raises `Outgrown` only to be faster.
        self.may_take_slots = False
        self.width = model.state_bytes
        self.ffi = self.kernel.library.ffi
        self._tables = model.attach(self.kernel.library)
        # Python owns this memory, so it outlasts the finalisers of sets and cuts, in whatever order they run.
        # The engine's own finaliser holds it too, since attributes are dropped in the order in which they were set.
        core = self._core = self.ffi.new("char[]", self.kernel.hive_engine_bytes())
        close = self.kernel.hive_close
        self.native = self.ffi.gc(self.kernel.hive_open(core, self._tables), lambda native, held=core: close(native))
        self.native.limit = 1 << 62
        self.team = Team(self.kernel, self.native)
        # Where searches start. A round with an observer has its own.
        self.initial = model.initial_state()
        # Whether the steps of a counterexample may have the model's `short_changes`.
        self.shortens_changes = True
        self.new_buffer = self.ffi.new_allocator(should_clear_after_alloc=False)
        # Called to free memory when the budget is spent; says whether it did.
        self.make_room: Callable[[], bool] = lambda: False
        # Called now and then in long calls. It may raise, to stop the search.
        self.tick: Callable[[], None] = lambda: None
        # The expansions by each thread in one call of the kernel.
        self.slice = _FIRST_COSTLY_SLICE if model.has_costly_states else _SLICE
        self._memory: int | None = None
        # What the process has taken at the least, beside sets and the store.
        self._least_others = 0
        # By the kernel's array: the pattern that is in force, and the one that its column was made for.
        self._actions: dict[str, str | None] = {}
        self._patterns: dict[str, str] = {}
        self._supplies = self._expansions_at_supply = 0
        self._supplying = False
        # The processor time in which Python has filled the model's tables.
        self.supply_seconds = 0.0
        self._columns: dict[str, _Column] = {}

    @property
    def expansions(self) -> int:
        """Every expansion that this engine has made, for whatever purpose."""
        return int(self.native.expansions)

    @cached_property
    def encoding(self) -> str:
        """Equal in two processes if they can share blocks and fingerprints."""
        parts = [(part.name, part.mask) for part in (*self.model.components, *self.model.pieces)]
        facts = [ENCODING_VERSION, self.width, self.model.encode(self.model.initial_state()).hex()]
        facts += [f"{name}:{mask:x}" for name, mask in parts]
        return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]

    @property
    def room(self) -> int:
        """Bytes that sets may take up in all."""
        return int(self.native.limit)

    @property
    def budget(self) -> int:
        """Bytes that the whole process may take up, or else the sets."""
        return self._memory or self.room

    @property
    def reserve(self) -> int:
        """Bytes of the budget that are kept free of sets, for blocks on their way in and out."""
        budget = self._memory or 1 << 62
        return max(min(_RESERVE_BYTES, budget // 8), budget // 16)

    @property
    def batch_bytes(self) -> int:
        """So many bytes of states go through the team at a time, on their way to or from blocks."""
        return min(_BATCH_BYTES_PER_THREAD * self.team.size, self.reserve // _FORMS_OF_A_BATCH)

    def limit_memory(self, resident: int | None) -> None:
        """Keep the whole process's resident size under this many bytes."""
        self._memory = resident
        self.native.limit = 1 << 62
        self.rebudget()

    @contextlib.contextmanager
    def in_place_of(self, other: "Engine") -> Iterator[None]:
        """Work within another engine's budget, take its ticks, and count the expansions as its own."""

        def tick() -> None:
            hand_over_the_count()
            other.tick()

        def hand_over_the_count() -> None:
            other.native.expansions += self.native.expansions
            self.native.expansions = 0

        self.tick, self.make_room, self.shortens_changes = tick, other.make_room, other.shortens_changes
        self.limit_memory(other._memory)
        try:
            yield
        finally:
            hand_over_the_count()

    def rebudget(self) -> None:
        """Give the kernel what Python and the model's tables leave of the budget."""
        if self._memory is not None:
            self._measure()
            self.settle()

    def free_bytes(self) -> int:
        """What the budget has left for anything, as measured now."""
        self._measure()
        return max(0, self.room - int(self.native.used))

    def afford(self, size: int) -> None:
        """Call before taking so many bytes outside the kernel. May raise `OutOfMemory`."""
        while self.free_bytes() <= size:
            if not self.make_room():
                raise OutOfMemory

    def free_some(self) -> bool:
        """Drop something, if anything can go. The allocator may keep small sets resident, so measure again."""
        freed, limit = self.make_room(), self.native.limit
        self._measure()
        # A set that is half way through growing holds pages that are not yet resident, which would look like room.
        self.native.limit = min(limit, self.native.limit)
        return freed

    def _measure(self) -> None:
        if self._memory is not None:
            others = max(0, resident_bytes() - self.native.used)
            if self._store is not None:
                # Such a model is measured in the midst of filling a set, whose untouched pages would look like room.
                stored = self._store.stored_bytes()
                if self.native.used < self.reserve // _FORMS_OF_A_BATCH:
                    self._least_others = min(self._least_others or others, max(1, others - stored))
                others = max(others, self._least_others + stored) + self._store.bytes_to_come()
            self.native.limit = max(0, self._memory - others - self.reserve)

    def settle(self) -> None:
        """Make room until what is held fits the budget, or nothing more can go."""
        while self.native.used > self.native.limit and self.free_some():
            pass

    def watch(self, *, faults: bool = False, deadlocks: bool = False, action: str | None = None) -> None:
        """Set what searches report; with no arguments, nothing."""
        self.native.watch_faults = faults
        self.native.watch_deadlocks = deadlocks
        self._mark_moves("forbidden", action)

    @contextlib.contextmanager
    def listing_into(self, listing: Any, action: str | None = None) -> Iterator[None]:
        """Searches within the block add to a `listing_t`; with `None`, to none."""
        outer, outer_action = self.native.listing, self._actions.get("listed_moves")
        try:
            self.native.listing = listing or self.ffi.NULL
            self._mark_moves("listed_moves", action)
            yield
        finally:
            self.native.listing = outer
            self._mark_moves("listed_moves", outer_action)

    @contextlib.contextmanager
    def aside(self) -> Iterator[None]:
        """For other searches between two calls of one. That finds its counts, and what it watches, as it left them."""
        kept, action = {name: getattr(self.native, name) for name in _OF_A_SEARCH}, self._actions.get("forbidden")
        try:
            with self.listing_into(None):
                yield
        finally:
            for name, value in kept.items():
                setattr(self.native, name, value)
            self._mark_moves("forbidden", action)

    def pace(self, expansions: int, seconds: float) -> None:
        """Call after each slice of a search."""
        if not self.model.has_costly_states:
            return
        if seconds > _SLICE_SECONDS or expansions >= self.slice:
            rate = expansions / self.team.size / max(seconds, 1e-6)
            self.slice = max(1, min(int(rate * _SLICE_SECONDS), 4 * self.slice, _SLICE))

    def allow_for_the_store(self) -> None:
        """A store grows with no call of the kernel that could answer that memory is short. May raise `OutOfMemory`."""
        if self._store is not None:
            self.rebudget()
            if self.native.used >= self.room or self.stored_bytes >= self._store.most_stored_bytes():
                raise OutOfMemory

    @property
    def stored_bytes(self) -> int:
        """Of the model's store, which has the rest of what `room` leaves to states."""
        return self._store.stored_bytes() if self._store else 0

    def stored_bytes_for(self, states: int) -> int:
        """About what the values of a set of so many would take in a store of their own."""
        return (
            min(self.stored_bytes, _STORED_PER_ENCODED * states * self._store.encoded_bytes(states))
            if self._store
            else 0
        )

    def is_store_full(self) -> bool:
        """Whether `empty_store` is due."""
        if self._store is None:
            return False
        self._measure()
        stored, used = self.stored_bytes, int(self.native.used)
        if stored > _FULL_SHARE * self._store.most_stored_bytes():
            return True
        return stored > used // 4 and stored + used > _FULL_SHARE * (stored + self.room)

    def states_per_batch(self, states: int) -> int:
        """Of a set of so many."""
        return max(1, self.batch_bytes // (self._store.encoded_bytes(states) if self._store else self.width))

    def empty_store(self, kept: bytes = b"") -> bytes:
        """Drops all sets. No state is valid afterwards, but the initial one and what it gives for those `kept`."""
        assert self._store is not None
        encoded = self.model.encode(kept)
        while self.make_room():
            pass
        self._store.forget()
        release_free_memory()
        self.rebudget()
        return self.model.decode(encoded)

    def _mark_moves(self, field: str, action: str | None) -> None:
        """Have the kernel's array mark the moves that match a pattern; with `None`, have no array."""
        self._actions[field] = action
        if action is None:
            setattr(self.native, field, self.ffi.NULL)
        elif action == self._patterns.get(field):
            self._columns[field].extend()
        else:
            self._patterns[field], pattern = action, ActionPattern(action)
            self.classify_moves(field, lambda move: pattern.matches(move.label))

    def classify_moves(self, field: str, classify: Callable[[Move], int]) -> None:
        """Keep one of the kernel's arrays by move filled in, as the model's list of moves grows."""
        self._columns[field] = _Column(self, field, classify)

    def call(self, function: Callable[..., int], *arguments: Any) -> int:
        """Call the kernel until it lacks neither tables nor memory."""
        kernel = self.kernel
        while True:
            started = time.perf_counter()
            status = function(self.native, *arguments)
            kernel.count_time(time.perf_counter() - started)
            if status == kernel.MISSING:
                self.supply()
            elif status != kernel.FULL:
                return status
            elif not self.free_some():
                raise OutOfMemory

    def supply(self) -> None:
        self._expansions_at_supply, self._supplying = self.native.expansions, True
        began = time.thread_time()
        try:
            self.model.supply()
        except ModelError as error:
            raise self._with_growth(error) from None
        except NeedsTuning:
            if self.kernel.variant.is_tuned:
                raise
            self.kernel.require(TUNED)
            if not self.kernel.variant.is_tuned:
                raise
        finally:
            self._supplying = False
            self.supply_seconds += time.thread_time() - began
        for field, column in self._columns.items():
            if getattr(self.native, field):
                column.extend()
        self._supplies += 1
        if self._supplies % _SUPPLIES_PER_CHECK == 0:
            self.rebudget()
            if not self.native.limit:
                raise OutOfMemory if self.stored_bytes > self.reserve else TablesTooLarge
        self.review_slots()
        if self._supplies % _SUPPLIES_PER_TICK == 0:
            self.tick()

    def review_slots(self, is_last: bool = False) -> None:
        slotting = self._slotting if self.may_take_slots and self.budget >= _LEAST_BUDGET_FOR_SLOTS else None
        if slotting and (slots := slotting.slots_for_speed(self.expansions, is_last)):
            raise Outgrown("the model's tables are too slow to fill", 0, slots)

    def relieve(self) -> None:
        """Give way to the model's tables. May be called at any point, but acts only where no set is half changed."""
        if self._supplying:
            self.rebudget()

    def growth(self) -> str | None:
        """What grows in the model, unless the search has long gone on with no new local state."""
        model = self.model.find_ability(Discovering)
        is_recent = self.model.has_costly_states or self._expansions_at_supply * 4 >= self.expansions
        return model.growth() if model and is_recent else None

    def _with_growth(self, error: ModelError) -> ModelError:
        """A value that passes one of the language's limits has often grown there step by step."""
        growth = self.growth() if "the limit" in str(error).partition("\n")[0] else None
        return error if growth is None else ModelError(f"{error}\n{growing(growth)}")

    def expand(self, state: bytes) -> Expansion:
        found = self.ffi.new("expansion_t *")
        # The successors wait in the sink, which only the variant that filled it can read.
        expand, successor = self.kernel.hive_expand, self.kernel.hive_successor
        self.call(expand, state, found)
        moves, target = self.model.moves(), self.new_buffer("char[]", self.width)
        successors = [
            (moves[successor(self.native, index, target)], self.ffi.unpack(target, self.width))
            for index in range(found.count)
        ]
        check, error = (self.model.fault(number) if number else None for number in (found.check, found.fault))
        observed = self.model.find_ability(Observing) if found.objection else None
        objection = observed.objection(found.objection) if observed else None
        if not (check or error):
            return Expansion(successors, check, error, found.terminated, objection)
        others = map(self.model.fault, sorted(set(self.ffi.unpack(found.faults, found.fault_slots)) - {0}))
        faults = list(dict.fromkeys(filter(None, (check, error, *others))))
        return Expansion(successors, check, error, found.terminated, objection, faults)

    def found_kind(self, state: bytes, finding: int | None = None) -> ViolationKind:
        """What `state`, which a search has just reported, violates. One of a swarm gives its own `finding`."""
        finding = self.native.finding if finding is None else finding
        if finding == self.kernel.FOUND_CHECK and (check := self.expand(state).check):
            return check.kind
        if finding == self.kernel.FOUND_OBJECTION and (objection := self.expand(state).objection):
            return objection.kind
        if finding == self.kernel.FOUND_ERROR and (error := self.expand(state).error):
            return error.kind
        return "deadlock" if finding == self.kernel.FOUND_DEADLOCK else "action"

    def digest(self, state: bytes, mask: int) -> int:
        digest = self.ffi.new("uint64_t[2]")
        self.kernel.hive_digest(self.native, state, self.pack(mask), digest)
        return int(digest[0])

    def pack(self, mask: int) -> bytes:
        return mask.to_bytes(self.width, "little")

    def sketch_changes(self, restart: bool = False) -> bytes:
        """The registers of the distinct-state sketch that rose since the last call."""
        changes = self.new_buffer("uint32_t[]", 1 << self.kernel.SKETCH_BITS)
        count = self.kernel.hive_sketch_changes(self.native, changes, restart)
        return bytes(self.ffi.buffer(changes, 4 * count))


class _Column:
    """An array with a number for each move, which the kernel reads."""

    def __init__(self, engine: Engine, field: str, classify: Callable[[Move], int]) -> None:
        self._engine, self._field, self._classify = engine, field, classify
        self._type = f"{engine.ffi.typeof(getattr(engine.native, field)).item.cname}[]"
        self._values: list[int] = []
        self._array: Any = ()
        self.extend()

    def extend(self) -> None:
        moves, known = self._engine.model.moves(), len(self._values)
        if len(moves) >= len(self._array):
            self._array = self._engine.ffi.new(self._type, self._values + [0] * (2 * len(moves) + 1 - known))
        setattr(self._engine.native, self._field, self._array)
        for number in range(known, len(moves)):
            self._array[number] = value = int(self._classify(moves[number]))
            self._values.append(value)
