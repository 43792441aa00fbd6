"""Puts an `.aut` file behind the model seam."""

import re
from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any, cast

from protocol.aldebaran import CADP_HIDDEN, COMPONENT, TERMINATE, Mark
from protocol.coverage import as_bits
from protocol.errors import InputError
from protocol.results import Statement
from worker_client.abilities.built import Abstracting, Covering, Narrating
from worker_client.abilities.parsed import Preserved
from worker_client.languages.aut.reader import CODE, STATE_BYTES, Lts, read_lts
from worker_client.languages.modal_model import ModalModel
from worker_client.model import HIDDEN, Abstraction, Fault, Library, Model, Move, NativeCode, Part
from worker_client.text.source import Source, Stream

_FAULTS = {
    Mark.ASSERTION: Fault("assertion", "the file marks this state as one in which an assertion fails"),
    Mark.ERROR: Fault("error", "the file marks this state as one in which a transition fails"),
}


def load(source: Source | Stream) -> Model:
    if isinstance(source, Source):
        return AutModel(read_lts(source.name, [source.text.encode()]), source)
    try:
        return AutModel(read_lts(source.name, source.pieces()), Source(source.name, ""))
    except InputError:
        if source.file is not None:
            source.file.verify()
        raise


class AutModel(ModalModel, Abstracting, Narrating, Covering):
    """States are numbered in the order in which the file names them, so a header's count allocates nothing."""

    state_bytes = STATE_BYTES
    components = (Part(COMPONENT, (1 << 32) - 1),)

    def __init__(self, lts: Lts, source: Source) -> None:
        """`source` has no text if that is too large to hold."""
        self._read, self._lts, self._source = lts, lts.reading.lts, source
        components = (COMPONENT,)
        self._moves = [
            Move(label, components, (label,), CADP_HIDDEN if number in lts.bare_i else None)
            for number, label in enumerate(lts.labels)
        ]
        self._notes = list(_notes_on(lts))

    def build(self, preserved: Preserved) -> Model:
        if preserved.coverage:
            self._lts.ran = self._ran = self._read.library.ffi.new("uint8_t[]", len(self._moves))
        return self

    def statements(self) -> Sequence[Statement]:
        """A transition has no text but its label, so these are the labels."""
        pairs = zip(self._read.lines, self._read.labels, strict=True)
        return [Statement(source=f"{self._source.name}:{line}: {label}", component=COMPONENT) for line, label in pairs]

    def ran(self) -> int:
        return as_bits(bytes(self._read.library.ffi.buffer(self._ran)))

    def waiting(self, state: bytes) -> dict[str, str]:
        """The line is the first that leads to the state, or else the first of the file."""
        name = self.name(int.from_bytes(state, "little"))
        entry = re.search(rf"(?m)^[ \t]*\(.*,[ \t]*0*{name}[ \t]*\)[ \t]*$", self._source.text)
        line = self._source.position(entry.start())[0] if entry else 1
        return {COMPONENT: f"{self._source.name}:{line}: state {name}, which no transition leaves"}

    def native_code(self) -> NativeCode:
        return CODE

    def attach(self, library: Library) -> Any:
        return self._read.library.ffi.cast("void *", self._read.reading)

    def initial_state(self) -> bytes:
        return bytes(self.state_bytes)

    def moves(self) -> Sequence[Move]:
        return self._moves

    def actions(self) -> Sequence[str]:
        return list(dict.fromkeys(self._read.labels))

    def notes(self) -> Sequence[str]:
        return self._notes

    def fault(self, number: int) -> Fault:
        return _FAULTS[Mark(number)]

    def describe(self, state: bytes) -> dict[str, int | str]:
        return {COMPONENT: self.name(int.from_bytes(state, "little"))}

    def abstraction(self, components: Sequence[str], level: int) -> Abstraction | None:
        return None if level else _Itself(self)

    def name(self, state: int) -> int:
        """The state's number in the file."""
        return int(self._lts.names[state]) if self._lts.names else state

    def leaving(self, state: int) -> Iterable[tuple[str, int]]:
        lts, move_of = self._lts, self._read.library.functions.lts_move
        pointer = self._read.library.ffi.addressof(lts)
        positions = range(lts.first[state], lts.first[state + 1])
        return ((self._read.labels[move_of(pointer, i)], lts.targets[i]) for i in positions)


class _Itself(Abstraction):
    def __init__(self, model: AutModel) -> None:
        self._model = model

    def initial(self) -> int:
        return 0

    def moves(self, node: Hashable) -> Iterable[tuple[str, int, bool]]:
        return ((label, target, False) for label, target in self._model.leaving(cast(int, node)))

    def node_of(self, state: bytes) -> int:
        return int.from_bytes(state, "little")

    def name(self, node: Hashable) -> str:
        return f"state {self._model.name(cast(int, node))}"


def _notes_on(lts: Lts) -> Iterator[str]:
    """Where tools differ on what the file means."""
    if lts.reading.found_termination:
        yield f"an end that only {TERMINATE} steps lead to is successful termination, as in mCRL2, and no deadlock"
    if "i" in lts.labels and HIDDEN not in lts.labels:
        yield (
            f'the label "i" is read as an action named i, which --action {HIDDEN} does not match; '
            "if it stands for the hidden step, as in CADP, use --action i"
        )
