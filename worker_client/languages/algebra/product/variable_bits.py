"""Bits of a local state that each depend on one variable, for cutting regions.

A bit of a digest flips on half of a component's moves. A bit of a variable that seldom changes, such as a buffer's
contents, makes a cut that few transitions cross.
"""

import zlib

from worker_client.languages.algebra.data.codec import encode
from worker_client.languages.algebra.data.terms import Symbol, Term
from worker_client.languages.algebra.processes.sequential import Sequential

# The C half keeps the other 8 of 64 bits for the digest, which can divide any two states.
_BITS = 56
_SPREAD = 0x9E3779B97F4A7C15


class VariableBits:
    """Variables of one name share their bits, since a value is mostly handed on under its name."""

    def __init__(self, sequential: Sequential) -> None:
        names = sorted({variable.name for point in sequential.points.values() for variable in point.variables})
        masks = dict.fromkeys(names, 0)
        for place in range(max(_BITS, len(names)) if names else 0):
            masks[names[place % len(names)]] |= 1 << place % _BITS
        self._masks: dict[Symbol, list[int]] = {
            symbol: [masks[variable.name] for variable in point.variables]
            for symbol, point in sequential.points.items()
        }

    def of(self, state: Term) -> int:
        bits = 0
        for mask, value in zip(self._masks.get(state.symbol, ()), state.args[1:], strict=False):
            bits ^= zlib.crc32(encode(value)) * _SPREAD >> 16 & mask
        return bits
