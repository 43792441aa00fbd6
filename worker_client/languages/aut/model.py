"""Reads an `.aut` file and puts it behind the model seam."""

import re
from array import array
from collections.abc import Hashable, Iterable, Sequence
from itertools import accumulate
from pathlib import Path
from typing import Any, cast

from worker_client.languages.source import Source
from worker_client.model import HIDDEN, Abstraction, Library, Model, Move, NativeCode, Part

COMPONENT = "LTS"

_NUMBER = r"[ \t]*([0-9]{1,18})[ \t]*"
_HEADER = re.compile(rf"\s*des\s*\({_NUMBER},{_NUMBER},{_NUMBER}\)\s*", re.IGNORECASE)
_TRANSITION = re.compile(rf"\({_NUMBER},([^\n]*),{_NUMBER}\)[^\S\n]*(?:\n\s*|\Z)")
# A stray or typographic quote would become part of the label, and `--action` would then miss it.
_LABEL = re.compile(r'".*"|[^"“„].*(?<!["”])|[^"]+(?:"[^"]*"[^"]*)+')


def load(source: Source) -> Model:
    return AutModel(source)


class AutModel(Model):
    """States are renumbered in the order in which the file names them, so a header's count allocates nothing."""

    state_bytes = 4
    components = (Part(COMPONENT, (1 << 32) - 1),)

    def __init__(self, source: Source) -> None:
        text = source.text
        header = _HEADER.match(text)
        if header is None:
            raise source.error(len(text) - len(text.lstrip()), "expected 'des (initial, transitions, states)'")
        initial, transitions, states = map(int, header.groups())
        if initial >= states:
            raise source.error(header.start(1), f"the initial state is not one of the {states} states")

        numbers, labels = {initial: 0}, dict[str, int]()
        sources, moves, targets = array("I"), array("I"), array("I")
        offset = header.end()
        while offset < len(text):
            line = _TRANSITION.match(text, offset)
            if line is None:
                raise source.error(offset, 'expected a transition, as in (0, "label", 1)')
            for group, column in ((1, sources), (3, targets)):
                if (state := int(line[group])) >= states:
                    raise source.error(line.start(group), f"the header says that states end at {states - 1}")
                column.append(numbers.setdefault(state, len(numbers)))
            if line[2] not in labels and not _LABEL.fullmatch(line[2].strip()):
                raise source.error(line.start(2), "expected a label between two straight quotes, or with none")
            moves.append(labels.setdefault(line[2], len(labels)))
            offset = line.end()
        if len(moves) != transitions:
            raise source.error(header.start(2), f"the header says {transitions} transitions; the file has {len(moves)}")

        self._names = array("Q", numbers)
        self._moves = [Move(label, (COMPONENT,), (label,)) for label in map(_label, labels)]
        degrees = [0] * (len(numbers) + 1)
        for state in sources:
            degrees[state + 1] += 1
        order = sorted(range(len(moves)), key=sources.__getitem__)
        self._first = array("I", accumulate(degrees))
        self._move_numbers = array("I", map(moves.__getitem__, order))
        self._targets = array("I", map(targets.__getitem__, order))

    def native_code(self) -> NativeCode:
        here = Path(__file__).parent
        return NativeCode("", (here / "lts.c",), here / "lts.h")

    def attach(self, library: Library) -> Any:
        columns = (self._first, self._move_numbers, self._targets)
        return library.ffi.new("lts_t *", [library.ffi.from_buffer("uint32_t[]", column) for column in columns])

    def initial_state(self) -> bytes:
        return bytes(self.state_bytes)

    def moves(self) -> Sequence[Move]:
        return self._moves

    def actions(self) -> Sequence[str]:
        return list(dict.fromkeys(move.label for move in self._moves))

    def describe(self, state: bytes) -> dict[str, int | str]:
        return {COMPONENT: self._names[int.from_bytes(state, "little")]}

    def abstraction(self, components: Sequence[str], level: int) -> Abstraction | None:
        return None if level else _Itself(self)

    def leaving(self, state: int) -> Iterable[tuple[str, int]]:
        positions = range(self._first[state], self._first[state + 1])
        return ((self._moves[self._move_numbers[i]].label, self._targets[i]) for i in positions)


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
        return f"state {self._model.describe(cast(int, node).to_bytes(4, 'little'))[COMPONENT]}"


def _label(text: str) -> str:
    text = text.strip()
    if len(text) > 1 and text[0] == text[-1] == '"':
        text = text[1:-1]
    return HIDDEN if text == "i" else text
