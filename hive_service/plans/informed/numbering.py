"""Trace numbering: every prefix of a swarm trace stands for a range of consecutive numbers."""

import bisect
from dataclasses import dataclass
from typing import NamedTuple

from hive_service.plans.informed.intervals import IntervalSet
from hive_service.plans.strategy import Checkpoint
from protocol.subsystem import BUCKETS, Weights


class Prefix(NamedTuple):
    """`depth` counts from the initial state; `room` is what is left of the numbering's horizon."""

    numbering: "Numbering"
    state: int
    depth: int
    room: int | None
    start: int
    end: int


class _Branch(NamedTuple):
    offset: int
    traces: int
    action: int
    target: int
    buckets: int


@dataclass(eq=False)
class Numbering:
    """The traces from one point up to the horizon, and which of them need no more work."""

    id: int
    state: int
    depth: int
    room: int | None
    explored: IntervalSet
    # For a continuation: the number, in the first numbering, of the trace that led here.
    anchor: int | None

    @property
    def root(self) -> Prefix:
        return Prefix(self, self.state, self.depth, self.room, 0, self.explored.total)

    def checkpoint(self) -> Checkpoint:
        """Trace numbers have any size, so they are written in hexadecimal."""
        return {
            "place": [self.id, self.state, self.depth, self.room],
            "total": hex(self.explored.total),
            "explored": [(hex(start), hex(end)) for start, end in self.explored],
            "anchor": None if self.anchor is None else hex(self.anchor),
        }

    @classmethod
    def of_checkpoint(cls, checkpoint: Checkpoint) -> "Numbering":
        explored = IntervalSet(int(checkpoint["total"], 16))
        for start, end in checkpoint["explored"]:
            explored.add(int(start, 16), int(end, 16))
        number, state, depth, room = checkpoint["place"]
        anchor = None if checkpoint["anchor"] is None else int(checkpoint["anchor"], 16)
        return cls(number, state, depth, room, explored, anchor)


class Numberer:
    """Walks the weighted subsystem."""

    def __init__(self, weights: Weights) -> None:
        self.weights = weights
        self._branches: dict[tuple[int, int | None], tuple[list[_Branch], dict[int, _Branch]]] = {}

    def child(self, prefix: Prefix, symbol: int) -> Prefix | None:
        """The prefix one symbol longer, or `None` if the subsystem lacks it there. There must be room."""
        action, bucket = divmod(symbol, BUCKETS)
        branch = self._leaving(prefix)[1].get(action)
        if branch is None or bucket >= branch.buckets:
            return None
        start, room = prefix.start + branch.offset + bucket * branch.traces, prefix.room and prefix.room - 1
        return Prefix(prefix.numbering, branch.target, prefix.depth + 1, room, start, start + branch.traces)

    def trace(self, numbering: Numbering, number: int) -> list[tuple[int, Prefix]]:
        """The paper's F1: the symbols of a numbered trace, each with the range that it narrows to."""
        steps, prefix = [], numbering.root
        while prefix.room != 0 and (branches := self._leaving(prefix)[0]):
            branch = branches[bisect.bisect_right(branches, number - prefix.start, key=lambda b: b.offset) - 1]
            symbol = branch.action * BUCKETS + (number - prefix.start - branch.offset) // branch.traces
            prefix = self.child(prefix, symbol) or prefix
            steps.append((symbol, prefix))
        return steps

    def _leaving(self, prefix: Prefix) -> tuple[list[_Branch], dict[int, _Branch]]:
        key = (prefix.state, prefix.room)
        if key not in self._branches:
            branches, offset = [], 0
            for action, target, buckets in self.weights.edges[prefix.state]:
                count = self.weights.count(target, prefix.room and prefix.room - 1)
                branches.append(_Branch(offset, count, action, target, buckets))
                offset += count * buckets
            self._branches[key] = branches, {branch.action: branch for branch in branches}
        return self._branches[key]
