"""A process-algebra model in which some components have their variables in slots, and run on a machine."""

import struct
from collections.abc import Callable
from typing import Any

from protocol.errors import RunError
from worker_client.languages.algebra.data.terms import Term
from worker_client.languages.algebra.kinds import kinds_of
from worker_client.languages.algebra.lowering.lowered import Lowered
from worker_client.languages.algebra.model import AlgebraModel
from worker_client.languages.algebra.network.system import System
from worker_client.languages.algebra.product.slots import SlottedTables
from worker_client.model import Library, Part, Run
from worker_client.values.stored import VALUE_BYTES, StoringModel

# A block has the size of the tables' encoding of the fields, that encoding, and the machine's of the slots.
_SIZE = struct.Struct("<Q")
_SAMPLE_THINNING = 32


class SlottedModel(AlgebraModel, StoringModel):
    """A state has a field for each component, as any other, and then the slots, from the next whole word on."""

    _tables: SlottedTables

    def __init__(self, system: System, slots: int, load_seconds: float) -> None:
        super().__init__(system, slots, load_seconds)
        self._field_bytes = self.state_bytes
        self._lowered = lowered = Lowered(
            system, [kind for bit, kind in kinds_of(system) if slots & bit], self._field_bytes
        )
        self.machine, self._slot_words = lowered.machine, lowered.words
        self._first_slot = -(-self._field_bytes // VALUE_BYTES) * VALUE_BYTES
        self.state_bytes = self._first_slot + VALUE_BYTES * lowered.words
        components, pieces = list(self.components), []
        for component, (_, first, size) in lowered.places.items():
            part, shift = components[component], 8 * (self._first_slot + VALUE_BYTES * first)
            components[component] = Part(part.name, part.mask | (1 << 8 * VALUE_BYTES * size) - 1 << shift)
            masks = lowered.layout_of(component).masks
            pieces += [Part(f"{part.name}.{name}", mask << shift) for name, mask in masks.items()]
        self.components, self.pieces = components, pieces
        self._sampled = 0
        # These values are the first in the store, so they are the same again when it has been emptied.
        self._initial = self._initial_slots()

    @property
    def share_of_python(self) -> tuple[int, int]:
        """The local states in slots that Python has expanded, and the other questions that it has answered."""
        return self._tables.expanded_here, self._tables.answered

    def attach(self, library: Library) -> Any:
        self._ffi, self._c = library.ffi, library.functions
        return super().attach(library)

    def initial_state(self) -> bytes:
        self.machine.follow_the_budget()
        with self.system.evaluating():
            numbers = [
                self._initial[component][0] if component in self._initial else self._tables.number(state)
                for component, state in enumerate(self.system.initial)
            ]
        fields = b"".join(number.to_bytes(self._local_bytes, "little") for number in numbers)
        words = [word for _, own in self._initial.values() for word in own]
        return fields.ljust(self._first_slot, b"\0") + struct.pack(f"={len(words)}I", *words)

    def growth(self) -> str | None:
        self._take_samples()
        return super().growth()

    def forget(self) -> None:
        self._take_samples()
        self._lowered.conversion.forget()
        super().forget()
        self._tables.forget()
        if self._initial_slots() != self._initial:
            raise RunError("internal error: the initial state has moved in the store")

    def encode(self, states: bytes) -> bytes:
        return bytes(self._encoded(states, alone=True) or b"")

    def decode(self, data: bytes) -> bytes:
        return bytes(self._decoded(data, lambda fields: self._tables.decode(bytes(fields))) or b"")

    def try_encode(self, states: Run) -> Run | None:
        return self._encoded(states, alone=False)

    def try_decode(self, data: Run) -> Run | None:
        return self._decoded(data, super().try_decode)

    def _new_tables(self, library: Library) -> SlottedTables:
        return SlottedTables(self._lowered, library, self._moves, self._coverage)

    def _initial_slots(self) -> dict[int, tuple[int, list[int]]]:
        with self.system.evaluating():
            return {one: self._lowered.layout_of(one).pack(self.system.initial[one]) for one in self._lowered.places}

    def _take_samples(self) -> None:
        for state in self._tables.samples():
            gap = 1 + self._sampled // _SAMPLE_THINNING
            self._sampled += gap
            self._growth.take(state, gap)

    def _local_state(self, state: bytes, component: int) -> Term:
        if (place := self._lowered.places.get(component)) is None:
            return super()._local_state(state, component)
        words = struct.unpack_from(f"={place[2]}I", state, self._first_slot + VALUE_BYTES * place[1])
        return self._lowered.layout_of(component).unpack(self._field(state, component), words)

    def _encoded(self, states: Run, alone: bool) -> Run | None:
        ffi, count, slot_bytes = self._ffi, len(states) // self.state_bytes, self.state_bytes - self._first_slot
        fields, slots, given = (
            bytearray(count * self._field_bytes),
            bytearray(count * slot_bytes),
            ffi.from_buffer(states),
        )
        self._c.product_copy_rows(
            ffi.from_buffer(fields), self._field_bytes, given, self.state_bytes, self._field_bytes, count
        )
        self._c.product_copy_rows(
            ffi.from_buffer(slots), slot_bytes, given + self._first_slot, self.state_bytes, slot_bytes, count
        )
        if (encoded := self._tables.encoding.encode(memoryview(fields), alone)) is None:
            return None
        padding = bytes(-len(encoded) % VALUE_BYTES)
        return b"".join([_SIZE.pack(len(encoded)), encoded, padding, self.encode_rows(memoryview(slots))])

    def _decoded(self, block: Run, decode_fields: Callable[[Run], Run | None]) -> Run | None:
        ffi, data, slot_bytes = self._ffi, memoryview(block), self.state_bytes - self._first_slot
        end = _SIZE.size + _SIZE.unpack_from(data)[0] if len(data) >= _SIZE.size else 0
        if (fields := decode_fields(data[_SIZE.size : end])) is None:
            return None
        slots, count = self.decode_rows(data[end + -end % VALUE_BYTES :]), len(fields) // self._field_bytes
        if len(slots) != count * slot_bytes:
            raise RunError("a block of stored states is damaged: its slots do not fit its components")
        states = bytearray(count * self.state_bytes)
        target = ffi.from_buffer(states)
        self._c.product_copy_rows(
            target, self.state_bytes, ffi.from_buffer(fields), self._field_bytes, self._field_bytes, count
        )
        self._c.product_copy_rows(
            target + self._first_slot, self.state_bytes, ffi.from_buffer(slots), slot_bytes, slot_bytes, count
        )
        return memoryview(states)
