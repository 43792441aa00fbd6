"""Answers the questions of `native/builder.h`: what a clause is, and what it asks of the targets of a label."""

from collections.abc import Sequence
from typing import Any

from worker_client.equations import Undecided, Untried
from worker_client.model import Library, Move
from worker_client.requirements.games.clauses import Clauses

# A question that meets a limit leaves its vertices open. Meeting one may take long, so it is not tried for ever.
_MOST_LIMITS_MET = 8


class Answers:
    def __init__(self, clauses: Clauses, library: Library) -> None:
        self._clauses, self._ffi, self._c = clauses, library.ffi, library.functions
        self.count = 0
        # The reasons of the `Undecided` so far.
        self.limits_met: list[str] = []
        self._costly_limits = 0
        # Moves with the same label share their answers. A label has the number of its first move.
        self.labels: Any = self._ffi.new("uint32_t[]", 0)
        self._label_numbers: dict[str, int] = {}
        self._moves: Sequence[Move] = ()
        self._moves_numbered = 0

    @property
    def has_given_up(self) -> bool:
        return self._costly_limits >= _MOST_LIMITS_MET

    def number_labels(self, moves: Sequence[Move]) -> None:
        """Keep `labels` up with the model's growing list."""
        known = self._moves_numbered
        if len(moves) > len(self.labels):
            larger = self._ffi.new("uint32_t[]", 2 * len(moves))
            larger[0:known] = self.labels[0:known]
            self.labels = larger
        for number in range(known, len(moves)):
            self.labels[number] = self._label_numbers.setdefault(moves[number].label, number)
        self._moves, self._moves_numbered = moves, len(moves)

    def answer(self, node: int, label: int) -> list[int]:
        c = self._c
        self.count += 1
        is_definition = label == c.DEFINITION
        if not self.has_given_up:
            try:
                return self._definition(node) if is_definition else self._targets(node, label)
            except Undecided as limit:
                self._costly_limits += not isinstance(limit, Untried)
                if str(limit) not in self.limits_met:
                    self.limits_met.append(str(limit))
        return [0, False, c.UNKNOWN] if is_definition else [c.UNKNOWN]

    def _definition(self, node: int) -> list[int]:
        c, clause = self._c, self._clauses.clause(node)
        if clause.priority > c.MOST_PRIORITY:
            raise Undecided(f"the formula's fixpoints need more than {c.MOST_PRIORITY:,} priorities")
        kind = clause.priority << c.PRIORITY_SHIFT
        if clause.is_conjunctive:
            kind |= c.OF_REFUTER
        if clause.has_one_way:
            kind |= c.HAS_ONE_WAY
        children = clause.children if clause.decided_by is None else None
        return [kind, bool(clause.modalities), *self._listed(children)]

    def _targets(self, node: int, label: int) -> list[int]:
        return self._listed(self._clauses.targets(node, self._moves[label]))

    def _listed(self, nodes: list[int] | None) -> list[int]:
        return [self._c.DECISIVE] if nodes is None else [len(nodes), *nodes]
