"""A net as a `Model`. Each place is a component, with one byte for its tokens."""

import re
from pathlib import Path

from worker_client.model import Fault, Model, Move, NativeCode, Part

TRANSITION = re.compile(r"(\w+):([\w ]*)->([\w ]*)")


def load(source):
    marking, *lines = re.finditer(r".+", source.text)
    transitions = []
    for line in lines:
        if not (match := TRANSITION.fullmatch(line[0])):
            raise source.error(line.start(), "expected 'name: places -> places'")
        transitions.append((match[1], match[2].split(), match[3].split()))
    return Net(marking[0].split(), transitions)


class Net(Model):
    def __init__(self, marking, transitions):
        self._marking, self._transitions = marking, transitions
        self._places = sorted({*marking, *(place for _, taken, given in transitions for place in taken + given)})
        self._moves = [Move(name, tuple(sorted({*taken, *given})), (name,)) for name, taken, given in transitions]
        self.state_bytes = len(self._places)
        self.components = [Part(place, 0xFF << 8 * at) for at, place in enumerate(self._places)]

    def native_code(self):
        rows = [", ".join(map(str, self._tokens(taken) + self._tokens(given))) for _, taken, given in self._transitions]
        table = f"static const uint8_t arcs[][2][STATE_BYTES] = {{{', '.join(rows)}}};"
        return NativeCode(table, includes=(Path(__file__).with_name("firing.c"),))

    def initial_state(self):
        return self._tokens(self._marking)

    def moves(self):
        return self._moves

    def actions(self):
        return [move.label for move in self._moves]

    def describe(self, state):
        return dict(zip(self._places, state, strict=True))

    def fault(self, number):
        return Fault("error", f"{self._places[number - 1]} overflows")

    def _tokens(self, places):
        return bytes(map(places.count, self._places))
