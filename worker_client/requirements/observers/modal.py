"""The watcher of a safety formula in modal logic: the set of subformulas that the path so far has left to hold."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from worker_client.equations import FALSE, TRUE, Equations, Undecided
from worker_client.model import Move
from worker_client.requirements.observers.watcher import Failing, Sight, Watcher


@dataclass(frozen=True)
class Refuted:
    """A node that has turned out false, and that the next look reports."""

    node: int


# Boxes and disjunctive nodes, all of which have to hold. After a look, only boxes.
Duties = frozenset[int] | Refuted


class ModalWatcher(Watcher[Duties]):
    """A test is a local modality. Its witness is a move that fulfils a diamond, or that refutes a box."""

    def __init__(self, equations: Equations) -> None:
        self._equations = equations
        self._after: dict[tuple[Duties, str], Duties | None] = {}

    def initial(self) -> Duties | None:
        root = self._equations.initial()
        return self._duties([(root, root)])

    def tests(self, state: Duties) -> Sequence[int]:
        if isinstance(state, Refuted):
            return ()
        found = set()
        pending = [number for number in state if not self._is_box(number)]
        seen = set(pending)
        while pending:
            number = pending.pop()
            node = self._equations.node(number)
            if node.children is None and node.is_local:
                found.add(number)
            for child in node.children or ():
                if child not in seen:
                    seen.add(child)
                    pending.append(child)
        return sorted(found)

    def is_witness(self, test: int, move: Move) -> bool:
        is_fulfilled = self._equations.after(test, move) == TRUE
        return is_fulfilled != self._equations.node(test).is_conjunctive

    def look(self, state: Duties, sight: Sight) -> Duties | Failing | None:
        if isinstance(state, Refuted):
            return self._failing([state.node])
        boxes, failed = set(), []
        pending, seen = list(state), set(state)
        while pending:
            number = pending.pop()
            if self._is_box(number):
                boxes.add(number)
            elif (children := self._children_to_hold(number, sight)) is None or FALSE in children:
                failed.append(number)
            else:
                pending += set(children) - seen
                seen.update(children)
        return self._failing(failed) if failed else frozenset(boxes) or None

    def after(self, state: Duties, move: Move) -> Duties | None:
        assert not isinstance(state, Refuted)
        if (state, move.label) not in self._after:
            asked = [(box, self._equations.after(box, move)) for box in state]
            self._after[state, move.label] = self._duties(asked)
        return self._after[state, move.label]

    def branches(self, state: Duties, move: Move) -> Iterable[Duties | None]:
        assert not isinstance(state, Refuted)
        return [self.after(frozenset([box]), move) for box in state]

    def key(self, state: Duties) -> str:
        if isinstance(state, Refuted):
            return json.dumps(self._equations.key(state.node))
        return json.dumps(sorted(map(self._equations.key, state)))

    def state_of(self, key: str) -> Duties:
        keys = json.loads(key)
        if isinstance(keys, str):
            return Refuted(self._equations.node_of(keys))
        return frozenset(map(self._equations.node_of, keys))

    def _is_box(self, number: int) -> bool:
        node = self._equations.node(number)
        return node.is_conjunctive and node.children is None

    def _duties(self, asked: Iterable[tuple[int, int]]) -> Duties | None:
        """Takes conjunctions apart. Each node comes after the one that asks for it, which is blamed if it is false."""
        duties, refuted = set(), []
        pending, seen = list(asked), set()
        while pending:
            asker, number = pending.pop()
            if number == FALSE:
                refuted.append(asker)
            elif number not in seen:
                seen.add(number)
                node = self._equations.node(number)
                if node.is_conjunctive and node.children is not None:
                    pending += [(number, child) for child in node.children]
                else:
                    duties.add(number)
        if refuted:
            return Refuted(min(refuted, key=self._equations.key))
        return frozenset(duties) or None

    def _children_to_hold(self, number: int, sight: Sight) -> Sequence[int] | None:
        """What is left of a node that is no box, once the state's moves are seen; `None` if it fails there."""
        node = self._equations.node(number)
        if node.is_conjunctive:
            return node.children
        if node.is_local:
            return () if self._holds(number, sight) else None
        further = {child for child in node.children or () if not self._is_local(child)}
        if node.children is None or len(further) > 1:
            raise Undecided("no single path can refute the formula")
        if any(self._holds(child, sight) for child in node.children if child not in further):
            return ()
        return list(further) or None

    def _is_local(self, number: int) -> bool:
        return number in (TRUE, FALSE) or self._equations.node(number).is_local

    def _holds(self, local: int, sight: Sight) -> bool:
        node = self._equations.node(local)
        if node.children is None:
            return (local in sight.witnessed) != node.is_conjunctive
        answers = [self._holds(child, sight) for child in node.children]
        return all(answers) if node.is_conjunctive else any(answers)

    def _failing(self, nodes: Sequence[int]) -> Failing:
        node = min(nodes, key=self._equations.key)
        return Failing(f"{self._equations.describe(node)} fails")
