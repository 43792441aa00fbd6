"""Writes the states of a search as an Aldebaran file."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

from protocol import aldebaran
from protocol.aldebaran import Mark
from worker_client.engine.engine import Engine
from worker_client.searches.explore import Exploration

_TEXT_BYTES = 1 << 20
_MARK_BITS = Mark.TERMINATED | Mark.ASSERTION | Mark.ERROR
# An invariant belongs to the question, not to the model.
_MARK_OF_CHECK = {"assertion": Mark.ASSERTION, "error": Mark.ERROR, "invariant": Mark.NONE}


class AutText:
    """An exhaustive exploration as an `.aut` file."""

    def __init__(self, engine: Engine, exploration: Exploration) -> None:
        self._engine, self._exploration = engine, exploration
        self._marks = self._find_marks()

    def pieces(self) -> Iterator[bytes]:
        engine, ffi, states = self._engine, self._engine.ffi, self._exploration.states
        marks = ffi.NULL if self._marks is None else self._marks
        initial_mark = None if self._marks is None else marks[0] & _MARK_BITS
        yield aldebaran.header(self._exploration.transitions, len(states), initial_mark).encode()
        labels = [f",{aldebaran.label(m.label, m.hidden, m.components)},".encode() for m in engine.model.moves()]
        ends, joined = ffi.new("uint32_t[]", [0, *accumulate(map(len, labels))]), b"".join(labels)
        cursor, room = ffi.new("size_t *"), _TEXT_BYTES
        while cursor[0] < len(states):
            text, size = engine.new_buffer("char[]", room), ffi.new("size_t *", room)
            engine.call(engine.kernel.hive_write_aut, states.native, cursor, joined, ends, marks, text, size)
            # Nothing is written where one state's lines do not fit.
            room *= 1 if size[0] else 2
            yield ffi.unpack(text, size[0])

    def notes(self) -> list[str]:
        if self._marks is None:
            return []
        return [
            "the .aut format cannot say that a state has terminated, fails an assertion or has an error; "
            "the file says it with leading zeros, which only Hive reads, so other tools may give another verdict"
        ]

    def _find_marks(self) -> Any:
        """The marks by state, or `None` if the file means the same without them."""
        engine, ffi, kernel, states = self._engine, self._engine.ffi, self._engine.kernel, self._exploration.states
        is_terminate = bytes(move.label == aldebaran.TERMINATE for move in engine.model.moves())
        could_hide_deadlock = self._exploration.deadlocks and any(is_terminate)
        if not (engine.native.met_termination or engine.native.met_fault or could_hide_deadlock):
            return None
        marks, terminate = ffi.new("uint8_t[]", len(states)), ffi.from_buffer("uint8_t[]", is_terminate)
        marking = ffi.new("marking_t *", {"marks": marks, "terminate": terminate})
        while (status := engine.call(kernel.hive_mark_aut, states.native, marking)) != kernel.DONE:
            if status == kernel.FOUND:
                marking.check_mark = _MARK_OF_CHECK[engine.model.fault(marking.check).kind]
        return marks if marking.needed else None
