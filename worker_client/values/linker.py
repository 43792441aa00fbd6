"""Writes nodes as the words that a machine reads, and decides which values it is to remember.

An expression with no free variable is evaluated once. One that costs enough is remembered by the values that it
depends on, unless the expression around it has the same ones.
"""

from array import array
from collections.abc import Callable, Sequence
from typing import Any

from worker_client.values.actions import switched
from worker_client.values.expressions import Program, Routine, Term
from worker_client.values.keys import Dependencies, words_of
from worker_client.values.recall import EXPRESSIONS

_LEAST_REMEMBERED_COST = 16
_NEVER_REMEMBERED = frozenset(("CONSTANT", "INTEGER", "READ", "LAZY", "GATHER", "RAISE", "DELAY"))
_CALLS = frozenset(("CALL", "ENTER", "INVOKE", "DELAY"))


class Linker:
    def __init__(self, program: Program, code_of: Callable[[str], int]) -> None:
        self._program, self._code_of = program, code_of
        self.dependencies = Dependencies(program)
        # By number, from 1.
        self.places: list[Any] = [None]
        self._unsent: list[list[int]] = []
        self.sites = 0
        self._numbers: dict[Term, int] = {}
        self._remembered: dict[Term, int] = {}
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

    def expression(self, node: Term, around: Term | None = None) -> int:
        """`around` is the expression that evaluates it, if that does so only once."""
        is_cheap = node.free and node.cost < _LEAST_REMEMBERED_COST
        if is_cheap or node.op in _NEVER_REMEMBERED or node.free & self._program.unkeyed:
            return self.plain(node)
        paths = self.dependencies.of(node)
        if around is not None and node.free == around.free and paths == self.dependencies.of(around):
            return self.plain(node)
        if node not in self._remembered:
            number, keys = self.plain(node), self.dependencies.keys(paths)
            if not paths:
                number = self._add("LAZY", node, [number], slot=self._program.variable())
            elif keys is not None:
                number = self._add("MEMO", node, [number], (self._site(), len(keys), 0, *words_of(keys)))
            self._remembered[node] = number
        return self._remembered[node]

    def action(self, node: Term, following: int = 0) -> int:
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

    def plain(self, node: Term) -> int:
        """As `expression`, with nothing around it that remembers its value."""
        if node not in self._numbers:
            self._numbers[node] = self._link(node)
        return self._numbers[node]

    def _link(self, node: Term) -> int:
        op, numbers = node.op, node.numbers
        if op in ("CONSTANT", "INTEGER"):
            slot = self._constants.get((op, numbers[0])) or self._program.variable()
            self._constants[op, numbers[0]] = slot
            return self._add(op, node, (), numbers, slot)
        if op == "READ":
            return self._add(op, node, (), numbers[1:] if numbers[1] else (), numbers[0])
        if op == "LAZY":
            return self._add(op, node, [self.expression(node.kids[0])], slot=numbers[0])
        if op == "APPLY" and node.kids[1].op == "CONSTANT":
            # The two slots have the last domain, and the argument's place in it.
            hint = self._program.row(2).variables.start
            return self._add("FIELD", node, [self.expression(node.kids[0], node)], (node.kids[1].numbers[0], hint))
        if op == "EXCEPT" and node.kids[0].op == "EXCEPT":
            # One copy takes all updates of a chain.
            chain = [node]
            while chain[0].kids[0].op == "EXCEPT":
                chain.insert(0, chain[0].kids[0])
            parts = [chain[0].kids[0], *(part for update in chain for part in update.kids[1:])]
            return self._add(
                "UPDATES", node, [self.expression(part, node) for part in parts], [one.binds[0] for one in chain]
            )
        if op == "POSSIBLE":
            return self._add(op, node, [self.action(node.kids[0], self._add("SUCCEED", node))], numbers)
        kids = [self.expression(kid, node) for kid in node.kids[:-1]]
        if node.kids:
            kids.append(self.expression(node.kids[-1], None if node.repeats else node))
        return self._add(op, node, kids, (self._site(), *numbers) if op == "OVERRULING" else numbers)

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
        self,
        op: str,
        node: Term,
        kids: Sequence[int] = (),
        numbers: Sequence[int] = (),
        slot: int = 0,
        following: int = 0,
    ) -> int:
        self._unsent.append([self._code_of(op), slot, following, len(kids), len(numbers), *kids, *numbers])
        if op in _CALLS:
            assert node.routine is not None
            self._calls.append((self._unsent[-1], node.routine))
        self.places.append(node.place)
        return len(self.places) - 1
