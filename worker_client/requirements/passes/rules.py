"""The rules of a pass, as `native/passes.h` has them."""

from typing import Any

from protocol.goals import ALWAYS, NUMBER_BITS, EdgeTerm, PassMark
from protocol.graph_jobs import PassTask
from worker_client.requirements.passes.chunks import library
from worker_client.requirements.passes.marks import Marks, PlaneKey

# No state's number has this bit.
_ANYWHERE = PassMark(NUMBER_BITS, 63, False)


def planes_of(task: PassTask) -> set[PlaneKey]:
    rules = task.equations.rules
    earlier = {mark[:2] for rule in rules for mark in rule.earlier_marks()}
    return earlier | {(task.number, unknown) for unknown in range(len(rules))}


class NativeRules:
    """`native` borrows from this, and from the marks."""

    def __init__(self, task: PassTask, marks: Marks) -> None:
        self._marks, self._held = marks, list[Any]()
        # The gates that are used, each with its place.
        self.guards = {ALWAYS: 0}
        self.count = len(task.equations.rules)
        rules = [
            (
                rule.needs_all,
                *self._array("term_t", list(map(self._term, rule.terms))),
                *self._array("mark_t", list(map(self._mark, rule.within))),
                marks.native((task.number, unknown)),
            )
            for unknown, rule in enumerate(task.equations.rules)
        ]
        self.native, _ = self._array("rule_t", rules)

    def _term(self, term: EdgeTerm) -> tuple[Any, ...]:
        vetoes = [
            (self._guard(one.guard), self._mark(one.source), self._mark(one.target), one.of_loops)
            for one in term.vetoes
        ]
        unknown = library().functions.DECIDES if term.unknown is None else term.unknown
        return term.guard is not None, self._guard(term.guard or ALWAYS), unknown, *self._array("veto_t", vetoes)

    def _mark(self, mark: PassMark | None) -> tuple[Any, int, bool]:
        origin, unknown, value = mark or _ANYWHERE
        return library().ffi.NULL if origin == NUMBER_BITS else self._marks.native((origin, unknown)), unknown, value

    def _guard(self, gate: int) -> int:
        return self.guards.setdefault(gate, len(self.guards))

    def _array(self, kind: str, items: list[Any]) -> tuple[Any, int]:
        self._held.append(library().ffi.new(f"{kind}[]", items))
        return self._held[-1], len(items)
