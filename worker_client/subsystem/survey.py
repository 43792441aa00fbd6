"""Rates ways to cut a set of states in two, on a sample: by how even the halves are, and how much would cross."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from worker_client.engine.cuts import Cut
from worker_client.engine.engine import Engine
from worker_client.engine.states import StateSet


class Rating(NamedTuple):
    """The best bit of one part's digest."""

    bit: int
    # The smaller half's share of the states.
    balance: float
    # Transitions per state that cross the cut, and that change the part at all.
    crossing: float
    changes: float

    @property
    def cost(self) -> float:
        # The constant makes an even cut win over a lopsided one when hardly anything crosses either.
        return (self.crossing + 0.02) / math.pow(max(self.balance, 1e-6), 1.5)


def sample_of(states: StateSet, start: int, size: int) -> bytes:
    # An odd stride, so that it does not fall in step with the order of successors.
    return states.read(start, stride=max(1, (len(states) - start) // size) | 1)


def rate(engine: Engine, sample: bytes, masks: Sequence[int], within: Cut | None = None) -> list[Rating]:
    """One rating for each mask. Transitions that already leave the home region of `within` do not count."""
    ffi, bits, count = engine.ffi, engine.kernel.SURVEY_BITS, len(sample) // engine.width
    arrays = [ffi.new("uint32_t[]", len(masks) * width) for width in (bits, bits, 1)]
    cut, packed = within.native if within else ffi.NULL, b"".join(map(engine.pack, masks))
    engine.call(engine.kernel.hive_survey, sample, ffi.new("size_t *", count), cut, packed, len(masks), *arrays)
    ones, flips, changes = (ffi.unpack(array, len(array)) for array in arrays)
    ratings = []
    for part in range(len(masks)):
        # Parts with few values give the same cut for many bits.
        distinct = {(min(ones[i], count - ones[i]), flips[i]): i % bits for i in range(part * bits, (part + 1) * bits)}
        options = (Rating(bit, a / count, b / count, changes[part] / count) for (a, b), bit in distinct.items())
        ratings.append(min(options, key=lambda rating: rating.cost))
    return ratings
