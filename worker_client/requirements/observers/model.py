"""A model with an observer after its own state. Apart from its width and its objections, it looks like the model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgpack

from protocol.errors import RunError
from protocol.standing import Round
from worker_client.abilities.built import Observing
from worker_client.model import Ability, Fault, Library, Model, Move, NativeCode, Objection, Part, Run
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
        self.components, self.has_costly_states = own.components, own.has_costly_states
        observer_mask = ((1 << 8 * _OBSERVER_BYTES) - 1) << 8 * own.state_bytes
        self.pieces = [*own.pieces, Part("(observer)", observer_mask)]

    def watching(self, round: Round) -> bytes:
        return self._own.initial_state() + self._stages.begin(round).to_bytes(_OBSERVER_BYTES, "little")

    def objection(self, number: int) -> Objection:
        return self._stages.objections[number - 1]

    def native_code(self) -> NativeCode:
        return _with_observer(self._own.native_code())

    def attach(self, library: Library) -> Any:
        self._ffi, self._c = library.ffi, library.functions
        self._new_buffer = self._ffi.new_allocator(should_clear_after_alloc=False)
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
        return self._encoded(states, lambda own: self._own.encode(bytes(own))) or b""

    def decode(self, data: bytes) -> bytes:
        return bytes(self._decoded(data, self._own.decode, self._stages.number_of) or b"")

    def try_encode(self, states: Run) -> Run | None:
        return self._encoded(states, self._own.try_encode)

    def try_decode(self, data: Run) -> Run | None:
        return self._decoded(data, self._own.try_decode, self._stages.known_number)

    def _encoded(self, states: Run, encode_own: Callable[[Run], Run | None]) -> bytes | None:
        """The model's encoding, the keys of the observer's stages, and each state's place among those."""
        ffi, count = self._ffi, len(states) // self.state_bytes
        own, places = self._new_buffer("char[]", count * self._own_bytes), self._new_buffer("uint32_t[]", count)
        distinct, place_of = (ffi.new("uint32_t[]", len(self._stages)) for _ in range(2))
        listed = self._c.observer_split(self._native, ffi.from_buffer(states), count, own, places, distinct, place_of)
        if (encoded := encode_own(memoryview(ffi.buffer(own)))) is None:
            return None
        keys = [self._stages.key(number) for number in distinct[0:listed]]
        return bytes(msgpack.packb([encoded, keys, memoryview(ffi.buffer(places))]))

    def _decoded(
        self, data: Run, decode_own: Callable[[bytes], Run | None], number_of: Callable[[bytes], int | None]
    ) -> Run | None:
        try:
            encoded, keys, places = msgpack.unpackb(data)
            distinct = [number_of(key) for key in keys]
        except (ValueError, TypeError, KeyError):
            raise RunError("a block of stored states is damaged: it names no state of the observer") from None
        if None in distinct or (own := decode_own(encoded)) is None:
            return None
        ffi, count = self._ffi, len(places) // 4
        states = self._new_buffer("char[]", count * self.state_bytes)
        arrays = ffi.from_buffer(own), ffi.from_buffer("uint32_t[]", places)
        is_whole = len(own) == count * self._own_bytes
        if not (is_whole and self._c.observer_join(self._native, *arrays, count, distinct, len(distinct), states)):
            raise RunError("a block of stored states is damaged: the observer's states do not fit the model's")
        return memoryview(ffi.buffer(states))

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


def _with_observer(own: NativeCode) -> NativeCode:
    return replace(
        own,
        generated=f'#include "rename.h"\n{own.generated}',
        includes=(*own.includes, _HERE / "observer.c"),
        declarations=(*own.declarations, _HERE / "observer.h"),
        stand_in=own.stand_in and _with_observer(own.stand_in),
    )
