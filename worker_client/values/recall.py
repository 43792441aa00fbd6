"""Marks the parts of a step whose outcomes are worth remembering: those that depend on only some variables."""

from typing import NamedTuple

from worker_client.values.actions import sequence, switched
from worker_client.values.expressions import Node, Program, variables_of

# As in `native/machine_api.h`.
MOST_KEYS = 14
# By operation: how many of its first kids are expressions. The others are actions.
EXPRESSIONS = {"SEQUENCE": 0, "ANY": 0, "WITH_LET": 0, "RECALL": 0, "EACH": 1, "WHEN": 1, "WITH_BOUND": 1, "SWITCH": 1}


class _Footprint(NamedTuple):
    reads: int
    # Variables of the row that the step fills. Keeping one reads nothing, unless the step uses it in another way too.
    assigns: int
    keeps: int


def with_recall(program: Program, steps: Node) -> list[Node]:
    """The alternatives of an action, each way through which ends a step."""
    marker = _Marker(program)
    return [marker.marked(part, None) for part in switched(steps.kids if steps.op == "ANY" else [steps])]


class _Marker:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._footprints: dict[Node, _Footprint] = {}

    def marked(self, action: Node, outer_keys: int | None) -> Node:
        """For an action before which nothing has been assigned, and after which nothing follows."""
        if action.op == "SEQUENCE" and action.kids[0].op == "TEST":
            guards = next(place for place, part in enumerate(action.kids) if part.op != "TEST")
            rest = self.marked(sequence(action.kids[guards:], action.place), outer_keys)
            return sequence([*action.kids[:guards], rest], action.place)
        keys = self._keys(action)
        source = self._program.source.mask
        is_worth_it = action.op in ("SEQUENCE", "EACH") and keys != outer_keys and keys & source != source
        is_worth_it = is_worth_it and keys.bit_count() <= MOST_KEYS
        inner = action
        if action.op in EXPRESSIONS and action.op != "SEQUENCE":
            count = EXPRESSIONS[action.op]
            parts = switched(action.kids) if action.op == "ANY" else action.kids[count:]
            kids = (*action.kids[:count], *(self.marked(part, keys if is_worth_it else outer_keys) for part in parts))
            inner = Node(action.op, kids, action.place, action.numbers, action.binds)
        if not is_worth_it:
            return inner
        first = self._program.next.variables.start
        changed = [variable - first for variable in variables_of(self._footprint(action).assigns)]
        return Node("RECALL", (inner,), action.place, (keys.bit_count(), *variables_of(keys), *changed))

    def _keys(self, action: Node) -> int:
        program, (reads, assigns, keeps) = self._program, self._footprint(action)
        to_source = program.next.variables.start - program.source.variables.start
        return reads & ~program.next.mask | (keeps & (reads | assigns)) >> to_source

    def _footprint(self, action: Node) -> _Footprint:
        if action not in self._footprints:
            self._footprints[action] = self._find_footprint(action)
        return self._footprints[action]

    def _find_footprint(self, action: Node) -> _Footprint:
        program, filled = self._program, self._program.next.mask
        if action.op == "KEEP":
            pairs = list(zip(action.numbers[::2], action.numbers[1::2], strict=True))
            if all(filled >> target & 1 and source in program.source.variables for target, source in pairs):
                return _Footprint(0, 0, action.free & filled)
        if action.op == "ASSIGN":
            return _Footprint(program.resolved(action.kids[0].free), 1 << action.numbers[0] & filled, 0)
        if action.op not in EXPRESSIONS:
            free = program.resolved(action.free)
            return _Footprint(free, free & filled if action.op in ("KEEP", "ENTER") else 0, 0)
        reads = assigns = keeps = 0
        for place, kid in enumerate(action.kids):
            part = _Footprint(program.resolved(kid.free), 0, 0) if place < EXPRESSIONS[action.op] else self._footprint(kid)
            reads, assigns, keeps = reads | part.reads, assigns | part.assigns, keeps | part.keeps
        for variable in action.binds:
            reads &= ~(1 << variable)
        return _Footprint(reads, assigns, keeps)
