"""What both informed strategies share: the numberings, and pruning them by feedback (the paper's F3).

A run has one numbering at first. A trace that reaches its horizon with actions enabled opens another, and the
run ends when all of them are full.
"""

from collections.abc import Iterable, Sequence
from itertools import groupby
from random import Random

from hive_service.plans.informed.intervals import IntervalSet
from hive_service.plans.informed.numbering import Numberer, Numbering, Prefix
from hive_service.plans.strategy import Checkpoint, Misfit, Strategy
from protocol.segments import BlockRef
from protocol.status import Span, SpanKind
from protocol.strategies.informed import RetraceTask
from protocol.subsystem import BUCKETS, Subsystem, Weights, decimal_text
from protocol.tasks import Finding, Task

_CELLS = 240
# A cell of the strip shows the last of these that applies to any of its traces.
_KINDS: tuple[SpanKind, ...] = ("pruned", "merged", "explored", "open", "leased")


class Informed(Strategy):
    name = "informed"

    def __init__(self, subsystem: Subsystem, seed: int) -> None:
        self.bound = subsystem.bound
        self.numberer = Numberer(Weights(subsystem))
        self.swarm_traces = decimal_text(self.numberer.weights.total)
        # A swarm trace whose layers hold the finding of the feedback that was accepted last.
        self.finding_trace: list[int] = []
        # The same for its listed findings, by branch, where the job had several.
        self.listed_traces: dict[int, list[int]] = {}
        self.components = subsystem.alphabet.components
        # The same, where this is not the subsystem that the workers were assigned.
        self.refined: list[str] = []
        self._alphabet = subsystem.alphabet
        self._buckets = [{edge.action: edge.buckets for edge in edges} for edges in self.numberer.weights.edges]
        self._random = Random(seed)
        # Those that are not yet full.
        self._numberings: dict[int, Numbering] = {}
        self._opened = 0
        self._cells = [0] * _CELLS
        self.first = self._open(0, 0, None)

    def done(self) -> bool:
        return not self._numberings

    def path_job(self, finding: Finding) -> tuple[Task, Sequence[BlockRef]]:
        trace = self.listed_traces.get(finding.branch, self.finding_trace)
        return RetraceTask(finding=finding, trace=trace, refined=self.refined), ()

    def checkpoint(self) -> Checkpoint:
        return {
            "refined": self.refined,
            "opened": self._opened,
            "cells": self._cells,
            "numberings": [numbering.checkpoint() for numbering in self._numberings.values()],
        }

    def resume(self, checkpoint: Checkpoint) -> None:
        self.refined, self._opened, self._cells = checkpoint["refined"], checkpoint["opened"], checkpoint["cells"]
        numberings = map(Numbering.of_checkpoint, checkpoint["numberings"])
        self._numberings = {numbering.id: numbering for numbering in numberings}
        if self.first.id in self._numberings:
            self.first = self._numberings[self.first.id]
        else:
            self.first.explored.add(0, self.first.explored.total)

    def _cut_short(self) -> str:
        return f"--bound {self.bound} cut swarm traces that could have gone on"

    def _check_fit(self, prefix: Prefix, symbols: Iterable[int]) -> None:
        if prefix.depth == self.bound:
            return  # A subsystem that was cut off at the bound knows nothing of what follows.
        buckets = self._buckets[prefix.state]
        for symbol in symbols:
            if symbol % BUCKETS >= buckets.get(symbol // BUCKETS, 0):
                raise Misfit(
                    f"the subsystem does not fit the model: after {prefix.depth} of its actions the model can do "
                    f"{self._alphabet.spell(symbol)}, which the subsystem lacks in its state {prefix.state}"
                )

    def _advance(self, prefix: Prefix, symbols: Sequence[int], merged: Sequence[int] = ()) -> dict[int, Prefix]:
        """Prune all traces after `prefix` but those that go on with `symbols`, and return their prefixes.

        The symbols have passed `_check_fit`. At the bound nothing goes on: the caller notes the shortfall.
        Those in `merged` are enabled too, but have a known future.
        """
        if merged:
            self._mark_merged(prefix, merged)
        if not symbols or prefix.depth == self.bound:
            self._cover(prefix, "pruned" if merged else "explored")
            return {}
        if prefix.room == 0:
            anchor = prefix.start if prefix.numbering.anchor is None else prefix.numbering.anchor
            continuation = self._open(prefix.state, prefix.depth, anchor)
            self._cover(prefix, "explored")
            prefix = continuation.root
        children = {symbol: child for symbol in symbols if (child := self.numberer.child(prefix, symbol))}
        start = prefix.start
        for low, high in [*sorted(child[-2:] for child in children.values()), (prefix.end, prefix.end)]:
            self._settle(prefix.numbering, start, low)
            start = high
        return children

    def _cover(self, prefix: Prefix, kind: SpanKind) -> None:
        numbering = prefix.numbering
        self._settle(numbering, prefix.start, prefix.end)
        if numbering.explored.full:
            self._numberings.pop(numbering.id, None)
        self._mark(prefix, kind)

    def _settle(self, numbering: Numbering, start: int, end: int) -> None:
        numbering.explored.add(start, end)

    def _mark_merged(self, prefix: Prefix, symbols: Sequence[int]) -> None:
        if prefix.room == 0 or len(self._cells_of(prefix)) == 1:
            self._mark(prefix, "merged")
        else:
            for child in filter(None, (self.numberer.child(prefix, symbol) for symbol in symbols)):
                self._mark(child, "merged")

    def _mark(self, prefix: Prefix, kind: SpanKind) -> None:
        rank = _KINDS.index(kind)
        for cell in self._cells_of(prefix):
            self._cells[cell] = max(self._cells[cell], rank)

    def _open(self, state: int, depth: int, anchor: int | None) -> Numbering:
        room = self.numberer.weights.horizon
        if room is not None and self.bound is not None:
            room = min(room, self.bound - depth)
        traces = IntervalSet(self.numberer.weights.count(state, room))
        numbering = self._numberings[self._opened] = Numbering(self._opened, state, depth, room, traces, anchor)
        self._opened += 1
        return numbering

    def _cells_of(self, prefix: Prefix) -> range:
        anchor, total = prefix.numbering.anchor, self.first.explored.total
        start, end = (prefix.start, prefix.end) if anchor is None else (anchor, anchor + 1)
        return range(start * _CELLS // total, -(-end * _CELLS // total))

    def _strip(self, leased: Iterable[Prefix]) -> list[Span]:
        kinds, explored = [_KINDS[cell] for cell in self._cells], self.first.explored
        for cell in range(_CELLS):
            if not explored.covers(cell * explored.total // _CELLS, -(-(cell + 1) * explored.total // _CELLS)):
                kinds[cell] = "open"
        marks: list[tuple[SpanKind, Prefix]] = [("open", n.root) for n in self._numberings.values() if n.id]
        marks += [("leased", prefix) for prefix in leased]
        for kind, prefix in marks:
            for cell in self._cells_of(prefix):
                kinds[cell] = kind
        return [Span(kind=kind, share=len(list(cells)) / _CELLS) for kind, cells in groupby(kinds)]
