"""What all models share whose states have values of a machine: the size of its store, and the coding of its rows."""

from typing import Any

from protocol.errors import RunError
from worker_client.abilities.built import Storing
from worker_client.limits import announce
from worker_client.model import Run
from worker_client.values.machine import Machine

VALUE_BYTES = 4
# In a block of fewer states than this, little is shared.
_LEAST_TO_GO_BY = 1000


class StoringModel(Storing):
    has_costly_states = True
    machine: Machine
    _last_encoded_bytes = 0

    def stored_bytes(self) -> int:
        return int(self.machine.c.machine_bytes(self.machine.native))

    def most_stored_bytes(self) -> int:
        return int(self.machine.c.machine_most_bytes(self.machine.native))

    def bytes_to_come(self) -> int:
        return int(self.machine.c.machine_bytes_to_come(self.machine.native))

    def encoded_bytes(self, states: int) -> int:
        share = self.state_bytes + self.stored_bytes() // max(1, states)
        return min(share, self._last_encoded_bytes or share)

    def forget(self) -> None:
        if not self.machine.c.machine_forget(self.machine.native):
            raise MemoryError

    def encode_rows(self, rows: Run) -> bytes:
        """Threads may call it at once, and `decode_rows` too."""
        count = len(rows) // (VALUE_BYTES * self.machine.system.width)
        block = self._coded(self.machine.c.machine_encode, rows, count, VALUE_BYTES)
        if count >= _LEAST_TO_GO_BY:
            self._last_encoded_bytes = len(block) // count
        return block

    def decode_rows(self, block: Run) -> bytes:
        announce(4 * len(block))
        row_bytes = VALUE_BYTES * self.machine.system.width
        return self._coded(self.machine.c.machine_decode, block, len(block) // VALUE_BYTES, row_bytes)

    def _coded(self, function: Any, given: Run, count: int, unit: int) -> bytes:
        ffi = self.machine.ffi
        size = ffi.new("size_t *")
        if not (result := function(self.machine.native, ffi.cast("value_t *", ffi.from_buffer(given)), count, size)):
            self.machine.raise_stoppage()
            raise RunError("a block of stored states is damaged: it holds no values of this model")
        return bytes(ffi.buffer(result, size[0] * unit))
