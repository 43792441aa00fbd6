"""Reads an `.aut` file piece by piece. C reads the transitions; this reads the header and labels, and words faults."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from protocol.aldebaran import CADP_HIDDEN, MAX_TRANSITIONS, TERMINATE
from protocol.errors import InputError
from worker_client.engine.variants import Kernel
from worker_client.limits import announce
from worker_client.model import HIDDEN, Library, NativeCode
from worker_client.text.source import Source

STATE_BYTES = 4
_HERE = Path(__file__).parent
CODE = NativeCode("", tuple(_HERE / f"{name}.c" for name in ("lts", "syntax", "reader", "finish")), (_HERE / "lts.h",))

_NUMBER = r"[ \t]*([0-9]{1,18})[ \t]*"
_HEADER = re.compile(rf"\s*des\s*\({_NUMBER},{_NUMBER},{_NUMBER}\)", re.IGNORECASE)
# A stray or typographic quote would become part of the label, and `--action` would then miss it.
_LABEL = re.compile(r'".*"|[^"“„].*(?<!["”])|[^"]+(?:"[^"]*"[^"]*)+')


@dataclass(frozen=True)
class Lts:
    library: Library
    # A `reading_t`, which owns the arrays of its `lts`.
    reading: Any
    # By move.
    labels: list[str]
    # The moves that the file spells as CADP does the hidden step.
    bare_i: set[int]
    # By move: the line that first has its label.
    lines: list[int]


@dataclass(frozen=True)
class _Piece:
    """Whole lines of the file."""

    name: str
    data: bytes
    first_line: int

    def source(self) -> Source:
        source = Source(self.name, self.data.decode(errors="replace"), self.first_line)
        source.refuse_binary()
        return source

    def error(self, byte: int, cause: str) -> InputError:
        return self.source().error(len(self.data[:byte].decode(errors="replace")), cause)


def read_lts(name: str, pieces: Iterable[bytes]) -> Lts:
    rest = iter(pieces)
    reader = _Reader(_first_with_text(name, rest))
    for data in rest:
        reader.read(_Piece(name, data, reader.line), 0)
    return reader.finish()


def _first_with_text(name: str, pieces: Iterator[bytes]) -> _Piece:
    line = 1
    for data in pieces:
        if data.decode(errors="replace").strip():
            return _Piece(name, data, line)
        line += data.count(b"\n")
    raise InputError(f"{name} is empty")


class _Reader:
    def __init__(self, first: _Piece) -> None:
        source = self._first = first.source()
        header = _HEADER.match(source.text)
        if header is None:
            start = len(source.text) - len(source.text.lstrip())
            raise source.error(start, "expected 'des (initial, transitions, states)'")
        self._header = header
        initial, self._transitions, self._states = map(int, header.groups())
        if initial >= self._states:
            raise source.error(header.start(1), f"the initial state is not one of the {self._states} states")
        if self._transitions > MAX_TRANSITIONS:
            cause = f"the header says {self._transitions} transitions; the limit is {MAX_TRANSITIONS:,}"
            raise source.error(header.start(2), cause)

        self._library = Kernel(CODE, STATE_BYTES).library
        self._ffi, self._c = self._library.ffi, self._library.functions
        marked = _zeros(header[2]) == 1 and not _zeros(header[3])
        reading = self._c.aut_open(initial, self._states, MAX_TRANSITIONS, marked, _zeros(header[1]))
        if not reading:
            raise MemoryError
        self._reading = self._ffi.gc(reading, self._c.aut_close)
        self._reading.lines = source.position(header.end())[0] - 1
        self._labels: list[str] = []
        self._bare_i: set[int] = set()
        self._lines: list[int] = []
        self.read(first, len(header[0].encode()))

    @property
    def line(self) -> int:
        return int(self._reading.lines) + 1

    def read(self, piece: _Piece, start: int) -> None:
        c, reading = self._c, self._reading
        reading.offset = start
        while (status := c.aut_read(reading, piece.data, len(piece.data))) == c.READ_PAUSED:
            announce(reading.wanted)
        # A bad label lies before the place where C stopped.
        line, counted = piece.first_line, 0
        for number in range(len(self._labels), reading.label_count):
            offset = reading.labels[number].offset
            line, counted = line + piece.data.count(b"\n", counted, offset), offset
            self._lines.append(line)
            self._labels.append(self._label(piece, reading.labels[number]))
        if status == c.READ_NO_MEMORY:
            raise MemoryError
        if status != c.READ_DONE:
            causes = {
                c.READ_NO_TRANSITION: 'expected a transition, as in (0, "label", 1)',
                c.READ_NO_SUCH_STATE: f"the header says that states end at {self._states - 1}",
                c.READ_TOO_MANY: f"the file passes the limit of {MAX_TRANSITIONS:,} transitions or states",
            }
            raise piece.error(reading.offset, causes[status])

    def finish(self) -> Lts:
        c, reading = self._c, self._reading
        if reading.lts.transitions != self._transitions:
            cause = f"the header says {self._transitions} transitions; the file has {reading.lts.transitions}"
            raise self._first.error(self._header.start(2), cause)
        is_terminate = bytes(label == TERMINATE for label in self._labels)
        while (status := c.aut_finish(reading, is_terminate if any(is_terminate) else self._ffi.NULL)) == c.READ_PAUSED:
            announce(reading.wanted)
        if status == c.READ_NO_MEMORY:
            raise MemoryError
        return Lts(self._library, reading, self._labels, self._bare_i, self._lines)

    def _label(self, piece: _Piece, label: Any) -> str:
        text: str = self._ffi.unpack(self._reading.spellings + label.start, label.length).decode(errors="replace")
        text = text.strip()
        if "\0" in text or not _LABEL.fullmatch(text):
            raise piece.error(label.offset, "expected a label between two straight quotes, or with none")
        if text[0] == text[-1] == '"':
            return text[1:-1]
        # CADP's name for the hidden step. The mCRL2 toolset, like Hive, quotes every label and may have an action `i`.
        if text == CADP_HIDDEN:
            self._bare_i.add(len(self._labels))
            return HIDDEN
        return text


def _zeros(numeral: str) -> int:
    return len(numeral) - len(str(int(numeral)))
