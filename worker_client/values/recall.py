"""Marks the parts of a step whose outcomes are worth remembering: those that depend on only some variables."""

from typing import NamedTuple

from worker_client.values.actions import sequence, switched
from worker_client.values.expressions import Program, Term, mask_of, variables_of
from worker_client.values.keys import Dependencies, Path, Paths, whole, without, words_of

# By operation: how many of its first kids are expressions. The others are actions.
EXPRESSIONS = {
    **dict.fromkeys(("SEQUENCE", "ANY", "WITH_LET", "RECALL", "POINT"), 0),
    **dict.fromkeys(("EACH", "WHEN", "WITH_BOUND", "SWITCH", "SOLUTIONS"), 1),
    "COUNT_UP": 2,
}


class _Footprint(NamedTuple):
    reads: Paths
    # Variables of the row that the step fills. Keeping one reads nothing, unless the step uses it in another way too.
    assigns: int
    keeps: int


def with_recall(program: Program, dependencies: Dependencies, steps: Term) -> list[Term]:
    """The alternatives of an action, each way through which ends a step."""
    marker = _Marker(program, dependencies)
    return [marker.marked(part, None) for part in switched(steps.kids if steps.op == "ANY" else [steps])]


class _Marker:
    def __init__(self, program: Program, dependencies: Dependencies) -> None:
        self._program, self._dependencies = program, dependencies
        self._footprints: dict[Term, _Footprint] = {}

    def marked(self, action: Term, outer_keys: list[Path] | None) -> Term:
        """For an action before which nothing has been assigned, and after which nothing follows."""
        if action.op == "SEQUENCE" and action.kids[0].op == "TEST":
            guards = next(place for place, part in enumerate(action.kids) if part.op != "TEST")
            rest = self.marked(sequence(action.kids[guards:], action.place), outer_keys)
            return sequence([*action.kids[:guards], rest], action.place)
        keys = self._keys(action) if action.op in ("SEQUENCE", "EACH") else None
        if keys == outer_keys or whole(self._program.source.variables) <= set(keys or ()):
            keys = None
        inner = action
        if action.op in EXPRESSIONS and action.op != "SEQUENCE":
            count = EXPRESSIONS[action.op]
            parts = switched(action.kids) if action.op == "ANY" else action.kids[count:]
            kids = (*action.kids[:count], *(self.marked(part, outer_keys if keys is None else keys) for part in parts))
            inner = Term(action.op, kids, action.place, action.numbers, action.binds)
        if keys is None:
            return inner
        first = self._program.next.variables.start
        changed = [variable - first for variable in variables_of(self._footprint(action).assigns)]
        return Term("RECALL", (inner,), action.place, (len(keys), len(changed), *words_of(keys), *changed))

    def _keys(self, action: Term) -> list[Path] | None:
        program, (reads, assigns, keeps) = self._program, self._footprint(action)
        to_source = program.next.variables.start - program.source.variables.start
        used = mask_of(variable for variable, _ in reads) | assigns
        kept = whole(variables_of((keeps & used) >> to_source))
        return self._dependencies.keys(without(reads, program.next.variables) | kept)

    def _footprint(self, action: Term) -> _Footprint:
        if action not in self._footprints:
            self._footprints[action] = self._find_footprint(action)
        return self._footprints[action]

    def _find_footprint(self, action: Term) -> _Footprint:
        program, filled, of = self._program, self._program.next.mask, self._dependencies.of
        if action.op == "KEEP":
            pairs = zip(action.numbers[::2], action.numbers[1::2], strict=True)
            if all(filled >> target & 1 and source in program.source.variables for target, source in pairs):
                return _Footprint(frozenset(), 0, action.free & filled)
        if action.op == "ASSIGN":
            return _Footprint(of(action.kids[0]), 1 << action.numbers[0] & filled, 0)
        if action.op not in EXPRESSIONS:
            assigns = program.resolved(action.free) & filled if action.op in ("KEEP", "ENTER") else 0
            return _Footprint(of(action), assigns, 0)
        count = EXPRESSIONS[action.op]
        parts = [
            *(_Footprint(of(kid), 0, 0) for kid in action.kids[:count]),
            *map(self._footprint, action.kids[count:]),
        ]
        reads, assigns, keeps = frozenset[Path](), 0, 0
        for part in parts:
            reads, assigns, keeps = reads | part.reads, assigns | part.assigns, keeps | part.keeps
        return _Footprint(without(reads, action.binds), assigns, keeps)
