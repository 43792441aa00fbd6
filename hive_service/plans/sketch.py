"""A HyperLogLog sketch of the distinct states that all workers have visited."""

import math
import struct

_REGISTERS = 1 << 14
# Enough for 10^13 states, and low enough that the running sum stays exact.
_MAX_RANK = 36


class Sketch:
    """Its estimate has a standard error of 0.8%."""

    def __init__(self) -> None:
        self._ranks = bytearray(_REGISTERS)
        self._empty = _REGISTERS
        self._sum = float(_REGISTERS)

    def merge(self, changes: bytes) -> None:
        """`changes` is the `sketch` of a feedback."""
        ranks = self._ranks
        for word in struct.unpack_from(f"<{len(changes) // 4}I", changes):
            index, rank = (word >> 8) % _REGISTERS, min(word & 0xFF, _MAX_RANK)
            if rank > (old := ranks[index]):
                ranks[index] = rank
                self._empty -= not old
                self._sum += 0.5**rank - 0.5**old

    def registers(self) -> bytes:
        """All of them, in the form that `merge` takes."""
        return struct.pack(f"<{_REGISTERS}I", *(index << 8 | rank for index, rank in enumerate(self._ranks)))

    def estimate(self) -> int:
        raw = 0.7213 / (1 + 1.079 / _REGISTERS) * _REGISTERS**2 / self._sum
        if raw <= 3 * _REGISTERS and self._empty:
            return round(_REGISTERS * math.log(_REGISTERS / self._empty))
        return round(raw)
