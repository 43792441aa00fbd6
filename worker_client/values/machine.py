"""The Python half of `native/machine.c`: runs nodes, and reads the values that come of them."""

import threading
from array import array
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from worker_client.engine.compiler import load_standalone, seconds_to_load_standalone
from worker_client.limits import Limits, announce
from worker_client.machine.memory import resident_bytes
from worker_client.model import Library
from worker_client.values.expressions import TRUE_BITS, Program, Term, ValueKind
from worker_client.values.linker import Linker

NATIVE = Path(__file__).with_name("native")
_COMPILE_SECONDS = 2.0
# One part in so many of the budget is for the caches of all threads.
_CACHE_SHARE = 12
_CACHE_BYTES_WITH_NO_BUDGET = 64 << 20
_CAUSES = (
    *("NOT", "BOOLEAN", "INTEGER", "SET", "FUNCTION", "SEQUENCE", "COMPARISON", "DOMAIN", "EMPTY", "SLICE"),
    *("OVERFLOW", "OPERAND", "CHOICE", "UNSET", "INCOMPLETE", "RAISED", "TOO_MANY", "RECURSION", "NESTING"),
    *("UNANSWERED", "INTERRUPTED", "MEMORY"),
)


class EvaluationFault(NamedTuple):
    # As in `native/machine_api.h`, after `FAILED_`.
    cause: str
    # That of the node.
    place: Any
    values: Sequence[int]


class EvaluationFailed(Exception):
    def __init__(self, failure: EvaluationFault) -> None:
        super().__init__(failure.cause)
        self.failure = failure


@cache
def _library() -> Library:
    return load_standalone(NATIVE / "machine.c", NATIVE / "machine_seam.h", NATIVE / "machine_api.h")


def seconds_to_start() -> float:
    """About how long the first machine of this process would wait for a compile."""
    return seconds_to_load_standalone(NATIVE / "machine.c", _COMPILE_SECONDS)


@cache
def _code_of(op: str) -> int:
    return int(getattr(_library().functions, f"OP_{op}"))


class Machine:
    """A value is the number that the machine has for it, and lasts until `forget`."""

    def __init__(self, program: Program) -> None:
        self.program, self.linker = program, Linker(program, _code_of)
        self.ffi, self.c = _library().ffi, _library().functions
        interruptions: list[BaseException] = []
        self._interruptions = interruptions
        # The interpreter takes signals as it enters the call, and so a limit may strike there.
        self._question = self.ffi.callback(
            "bool(size_t)", _may_go_on, False, lambda _, error, __: interruptions.append(error)
        )
        if not (native := self.c.machine_new(self._question)):
            raise MemoryError
        self.native = self.ffi.gc(native, self.c.machine_free)
        self.system = self.c.machine_system(native)
        self.system.variables = len(program.source.variables)
        self._words: list[str] = []
        self._borrowed: dict[str, Any] = {}
        self.follow_the_budget()

    def follow_the_budget(self) -> None:
        budget = Limits.current.memory if Limits.current else None
        self.system.cache_bytes = budget // _CACHE_SHARE if budget else _CACHE_BYTES_WITH_NO_BUDGET

    def link(self) -> None:
        """Hand over the nodes that the linker has numbered since the last call."""
        program, words = self.program, self.linker.take_words()
        pointer = self.ffi.from_buffer("uint32_t[]", words)
        is_done = self.c.machine_link(self.native, pointer, len(words), program.variable_count, self.linker.sites)
        self.set_numbers("source_cells", program.source.cells)
        self.set_numbers("target_cells", program.target.cells)
        if is_done and len(self._words) < len(program.words):
            self._words = list(program.words)
            texts = "".join(f"{word}\0" for word in self._words).encode("utf-32-le", "surrogatepass")
            characters = self._borrowed["characters"] = self.ffi.from_buffer("uint32_t[]", texts)
            is_done = self.c.machine_spell(self.native, characters, len(characters))
        if not is_done:
            self.raise_stoppage()
            raise MemoryError

    def set_numbers(self, field: str, numbers: Sequence[int]) -> None:
        """Fill in a `numbers_t` of the system."""
        self._borrowed[field] = self.ffi.new("uint32_t[]", list(numbers))
        setattr(self.system, field, (self._borrowed[field], len(numbers)))

    def value_of(self, node: Term) -> int:
        """For an expression that reads no state. May raise `EvaluationFailed`."""
        number = self.linker.expression(node)
        self.link()
        return self.evaluate(number)

    def evaluate(self, number: int, source: bytes | None = None, target: bytes | None = None) -> int:
        rows = [self.ffi.NULL if row is None else self.ffi.from_buffer("value_t[]", row) for row in (source, target)]
        if value := self.c.machine_evaluate(self.native, number, *rows):
            return int(value)
        self.raise_stoppage()
        raise EvaluationFailed(self.failure())

    def failure(self, of_objection: bool = False) -> EvaluationFault:
        """This thread's last."""
        if not (found := self.c.machine_failure(self.native, of_objection)):
            raise MemoryError
        return EvaluationFault(_CAUSES[found.cause], self.linker.places[found.node], list(found.values))

    def raise_stoppage(self) -> None:
        """If a call has failed through no fault of the model, raise what has stopped it."""
        lacks_memory, interruptions = self.c.machine_lacks_memory(self.native), self._interruptions[:]
        if lacks_memory or interruptions:
            self._interruptions.clear()
            self.c.machine_reset(self.native)
            raise interruptions[0] if interruptions else MemoryError

    def make(self, kind: ValueKind, items: Sequence[int], notes: Sequence[int] = ()) -> int:
        """As `machine_make`."""
        if not (value := self.c.machine_make(self.native, kind, [*items, *notes], len(items), len(notes))):
            self.raise_stoppage()
            raise MemoryError
        return int(value)

    def kind(self, value: int) -> ValueKind:
        if value & 3:
            return ValueKind.INTEGER if value & 1 else ValueKind(value >> 2 & 3)
        return ValueKind(self.c.machine_object(self.native, value).kind)

    def items(self, value: int) -> list[int]:
        """A set's elements in order, or a function's domain and then its values."""
        found = self.c.machine_object(self.native, value)
        return list(self.ffi.unpack(found.items + 0, found.size))

    def pairs(self, function: int) -> list[tuple[int, int]]:
        domain, *values = self.items(function)
        return list(zip(self.items(domain), values, strict=True))

    def is_sequence(self, function: int) -> bool:
        return bool(self.c.machine_object(self.native, function).counts_from_one)

    def integer(self, value: int) -> int:
        if value & 1:
            return (value >> 1) - (value >> 31 << 31)
        high, low = map(self.integer, self.items(value))
        return high * 65536 + low

    def text(self, value: int) -> str:
        """Of a string, a name or a truth value."""
        return self._words[value >> 4] if value & 3 else "".join(chr(item >> 1) for item in self.items(value))

    def is_true(self, value: int) -> bool:
        return value == TRUE_BITS


def row_of(state: bytes) -> "array[int]":
    return array("I", state)


def _may_go_on(size: int) -> bool:
    """On the main thread the other limits strike by themselves."""
    limits = Limits.current
    if threading.current_thread() is threading.main_thread():
        announce(size)
    elif limits is not None and limits.memory is not None and resident_bytes() + size > limits.memory:
        raise limits.memory_met()
    return True
