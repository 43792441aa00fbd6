"""Writes nodes as the words that a machine reads, and decides which values it is to remember.

An expression with no free variable is evaluated once. One that costs enough is remembered by the values of its free
variables, unless the expression around it has the same ones.
"""

from array import array
from collections.abc import Callable, Sequence
from typing import Any

from worker_client.values.actions import switched
from worker_client.values.expressions import Node, Program, Routine, variables_of
from worker_client.values.recall import EXPRESSIONS, MOST_KEYS

_LEAST_REMEMBERED_COST = 16


class Linker:
    def __init__(self, program: Program, code_of: Callable[[str], int]) -> None:
        self._program, self._code_of = program, code_of
        # By number, from 1.
        self.places: list[Any] = [None]
        self._unsent: list[list[int]] = []
        self.sites = 0
        self._numbers: dict[Node, int] = {}
        self._remembered: dict[Node, int] = {}
        self._constants: dict[tuple[str, int], int] = {}
        self._bodies: dict[Routine, tuple[int, list[int]]] = {}
        self._calls: list[tuple[list[int], Routine]] = []

    def take_words(self) -> "array[int]":
        """Of the nodes since the last call."""
        while self._calls:
            words, routine = self._calls.pop()
            body, slots = self._body_of(routine)
            words[3:5] = words[3] + 1, len(slots)
            words += (body, *slots)
        flat = array("I", [word for words in self._unsent for word in words])
        self._unsent.clear()
        return flat

    def expression(self, node: Node, around: int | None = None) -> int:
        """`around` has the free variables of the expression that evaluates it, if that does so only once."""
        if node.free == around or node.op in ("CONSTANT", "INTEGER", "READ", "LAZY", "GATHER", "RAISE"):
            return self._plain(node)
        if node.free and node.cost < _LEAST_REMEMBERED_COST:
            return self._plain(node)
        if node not in self._remembered:
            number, keys = self._plain(node), list(variables_of(self._program.resolved(node.free)))
            if not keys:
                number = self._add("LAZY", node, [number], slot=self._program.variable())
            elif len(keys) <= MOST_KEYS:
                number = self._add("MEMO", node, [number], (self._site(), len(keys), *keys))
            self._remembered[node] = number
        return self._remembered[node]

    def action(self, node: Node, following: int = 0) -> int:
        if node.op == "SEQUENCE":
            for part in reversed(node.kids):
                following = self.action(part, following)
            return following
        count = EXPRESSIONS.get(node.op, len(node.kids))
        parts = switched(node.kids) if node.op == "ANY" else node.kids[count:]
        kids = [*map(self.expression, node.kids[:count]), *(self.action(part, following) for part in parts)]
        if node.op == "ANY" and len(kids) == 1:
            return kids[0]
        numbers = (self._site(), *node.numbers) if node.op == "RECALL" else node.numbers
        return self._add(node.op, node, kids, numbers, following=following)

    def _plain(self, node: Node) -> int:
        if node not in self._numbers:
            self._numbers[node] = self._link(node)
        return self._numbers[node]

    def _link(self, node: Node) -> int:
        op, numbers = node.op, node.numbers
        if op in ("CONSTANT", "INTEGER"):
            slot = self._constants.get((op, numbers[0])) or self._program.variable()
            self._constants[op, numbers[0]] = slot
            return self._add(op, node, (), numbers, slot)
        if op == "READ":
            return self._add(op, node, (), numbers[1:] if numbers[1] else (), numbers[0])
        if op == "LAZY":
            return self._add(op, node, [self.expression(node.kids[0])], slot=numbers[0])
        if op == "POSSIBLE":
            return self._add(op, node, [self.action(node.kids[0], self._add("SUCCEED", node))], numbers)
        kids = [self.expression(kid, node.free) for kid in node.kids[:-1]]
        if node.kids:
            kids.append(self.expression(node.kids[-1], None if node.repeats else node.free))
        return self._add(op, node, kids, numbers)

    def _body_of(self, routine: Routine) -> tuple[int, list[int]]:
        """Its number, and the slots that a call saves."""
        if routine not in self._bodies:
            body = routine.body
            assert body is not None
            number = self.action(body, self._add("RETURN", body)) if routine.is_action else self.expression(body)
            slots, seen, pending = dict.fromkeys(routine.parameters), {body}, [body]
            for node in pending:
                slots |= dict.fromkeys(node.binds)
                pending += (new := [kid for kid in node.kids if kid not in seen])
                seen.update(new)
            self._bodies[routine] = number, list(slots)
        return self._bodies[routine]

    def _site(self) -> int:
        self.sites += 1
        return self.sites - 1

    def _add(
        self, op: str, node: Node, kids: Sequence[int] = (), numbers: Sequence[int] = (), slot: int = 0, following: int = 0
    ) -> int:
        self._unsent.append([self._code_of(op), slot, following, len(kids), len(numbers), *kids, *numbers])
        if op in ("CALL", "ENTER"):
            assert node.routine is not None
            self._calls.append((self._unsent[-1], node.routine))
        self.places.append(node.place)
        return len(self.places) - 1
