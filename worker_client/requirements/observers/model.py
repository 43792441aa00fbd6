"""A model with an observer after its own state. Apart from its width and its objections, it looks like the model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgpack

from protocol.errors import RunError
from protocol.standing import Round
from worker_client.abilities.built import Observing
from worker_client.model import Ability, Fault, Library, Model, Move, NativeCode, Objection, Part
from worker_client.requirements.observers.stages import Stages, Watched

_HERE = Path(__file__).parent
# As in observer.h.
_OBSERVER_BYTES = 3


class ObservedModel(Observing):
    """From `initial_state` the observer is idle, so the states are the model's. `watching` gives another start."""

    def __init__(self, own: Model, watched: Mapping[int, Watched]) -> None:
        self._own, self._watched = own, watched
        self._own_bytes = own.state_bytes
        self.state_bytes = own.state_bytes + _OBSERVER_BYTES
        self.components = own.components
        observer_mask = ((1 << 8 * _OBSERVER_BYTES) - 1) << 8 * own.state_bytes
        self.pieces = [*own.pieces, Part("(observer)", observer_mask)]

    def watching(self, round: Round) -> bytes:
        return self._own.initial_state() + self._stages.begin(round).to_bytes(_OBSERVER_BYTES, "little")

    def objection(self, number: int) -> Objection:
        return self._stages.objections[number - 1]

    def native_code(self) -> NativeCode:
        own = self._own.native_code()
        return replace(
            own,
            generated=f'#include "rename.h"\n{own.generated}',
            includes=(*own.includes, _HERE / "observer.c"),
            declarations=(*own.declarations, _HERE / "observer.h"),
        )

    def attach(self, library: Library) -> Any:
        self._ffi, self._c = library.ffi, library.functions
        self._own_tables = self._own.attach(library)
        self._native = self._ffi.gc(self._ffi.new("observer_t *"), self._c.observer_close)
        self._native.model, self._native.model_bytes = self._own_tables, self._own_bytes
        self._stages = Stages(self._watched, library, self._native, self._own)
        return self._native

    def supply(self) -> None:
        if self._native.model_lacks:
            self._native.model_lacks = False
            self._own.supply()
        self._stages.answer_questions()

    def initial_state(self) -> bytes:
        return self._own.initial_state() + bytes(_OBSERVER_BYTES)

    def encode(self, states: bytes) -> bytes:
        """The model's encoding, the keys of the observer's stages, and each state's place among those."""
        ffi, count = self._ffi, len(states) // self.state_bytes
        own, places = ffi.new("char[]", count * self._own_bytes), ffi.new("uint32_t[]", count)
        distinct, place_of = (ffi.new("uint32_t[]", len(self._stages)) for _ in range(2))
        distinct_count = self._c.observer_split(self._native, states, count, own, places, distinct, place_of)
        keys = [self._stages.key(number) for number in distinct[0:distinct_count]]
        return bytes(msgpack.packb([self._own.encode(ffi.buffer(own)[:]), keys, ffi.buffer(places)[:]]))

    def decode(self, data: bytes) -> bytes:
        try:
            encoded, keys, places = msgpack.unpackb(data)
            distinct = [self._stages.number_of(key) for key in keys]
        except (ValueError, TypeError, KeyError):
            raise RunError("a block of stored states is damaged: it names no state of the observer") from None
        own, count = self._own.decode(encoded), len(places) // 4
        states = self._ffi.new("char[]", count * self.state_bytes)
        arguments = (own, self._ffi.from_buffer("uint32_t[]", places), count, distinct, len(distinct), states)
        if len(own) != count * self._own_bytes or not self._c.observer_join(self._native, *arguments):
            raise RunError("a block of stored states is damaged: the observer's states do not fit the model's")
        return bytes(self._ffi.buffer(states))

    def describe(self, state: bytes) -> dict[str, int | str]:
        """The observer is left out: on a path, its state follows from the model's."""
        return self._own.describe(state[: self._own_bytes])

    def find_ability(self, kind: Callable[..., Ability]) -> Ability | None:
        return super().find_ability(kind) or self._own.find_ability(kind)

    def moves(self) -> Sequence[Move]:
        return self._own.moves()

    def actions(self) -> Sequence[str]:
        return self._own.actions()

    def notes(self) -> Sequence[str]:
        return self._own.notes()

    def fault(self, number: int) -> Fault:
        return self._own.fault(number)
