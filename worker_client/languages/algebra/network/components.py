"""Finds the components of a system, and the tree of operators above them."""

import re
from collections import Counter
from typing import NamedTuple, TypeAlias

from worker_client.languages.algebra.ceilings import MAX_COMPONENTS
from worker_client.languages.algebra.data.terms import FALSE, TRUE, Value
from worker_client.languages.algebra.processes.sequential import UndecidedGuard
from worker_client.languages.algebra.rewriting.expressions import Expressions
from worker_client.languages.algebra.rewriting.spelling import Speller
from worker_client.languages.algebra.specification import (
    Condition,
    Definition,
    Invoke,
    Operator,
    Parallel,
    Process,
    Specification,
    Variable,
    children,
)

_PLAIN = re.compile(r"[A-Za-z0-9_]{1,16}")


class Component(NamedTuple):
    process: Process
    values: dict[Variable, Value]
    # The definition in whose body the process stands.
    owner: str


class Node(NamedTuple):
    """A parallel composition or an operator. A number stands for that component."""

    process: Parallel | Operator
    parts: list["Tree"]


Tree: TypeAlias = Node | int


class Network:
    def __init__(self, specification: Specification, expressions: Expressions) -> None:
        self._specification = specification
        self._expressions = expressions
        self._composite: dict[Definition, bool] = {}
        self.components: list[Component] = []
        self.tree = self._unfold(specification.initial, {}, [])

    def names(self, speller: Speller) -> list[str]:
        """Unique names that need no quoting: the process, with an argument or a number if it is used twice."""
        groups: dict[str, list[int]] = {}
        for index, (process, _, owner) in enumerate(self.components):
            name = process.definition.name if isinstance(process, Invoke) else owner
            groups.setdefault(re.sub(r"[^A-Za-z0-9_]", "_", name), []).append(index)
        names = [""] * len(self.components)
        for name, members in groups.items():
            suffixes = self._suffixes(members, speller) if len(members) > 1 else [""]
            for index, suffix in zip(members, suffixes, strict=True):
                names[index] = name + suffix
        taken = Counter(names)
        for index, name in enumerate(names):
            if taken[name] > 1:
                while names[index] in taken:
                    names[index] += f"_{index}"
                taken[names[index]] = 1
        return names

    def _suffixes(self, members: list[int], speller: Speller) -> list[str]:
        rows = []
        for process, values, _ in (self.components[index] for index in members):
            args = process.args.values() if isinstance(process, Invoke) else ()
            spelled = [speller.value(self._expressions.evaluate(arg, values)) for arg in args]
            rows.append([re.sub(r"[(,] ?", "_", text).replace(")", "") for text in spelled])
        for column in zip(*rows, strict=False):
            if len(set(column)) == len(members) and all(map(_PLAIN.fullmatch, column)):
                return [f"_{text}" for text in column]
        return [f"_{number}" for number in range(len(members))]

    def _unfold(self, process: Process, values: dict[Variable, Value], path: list[Definition]) -> Tree:
        source = self._specification.source
        if isinstance(process, Parallel | Operator):
            return Node(process, [self._unfold(part, values, path) for part in children(process)])
        if isinstance(process, Invoke) and self._is_composite(process):
            definition = process.definition
            if definition in path:
                raise source.error(
                    process.offset,
                    f"'{definition.name}' calls itself under a parallel composition or an operator such as hide;"
                    " the set of components must be fixed, so list them one by one",
                )
            inner = {name: self._expressions.evaluate(arg, values) for name, arg in process.args.items()}
            return self._unfold(definition.body, inner, [*path, definition])
        if isinstance(process, Condition) and self._is_composite(process):
            answer = self._expressions.evaluate(process.guard, values)
            if answer is not TRUE and answer is not FALSE:
                raise UndecidedGuard(answer, process.offset)
            return self._unfold(process.then if answer is TRUE else process.otherwise, values, path)
        if len(self.components) == MAX_COMPONENTS:
            raise source.error(process.offset, f"more than {MAX_COMPONENTS:,} components")
        self.components.append(Component(process, values, path[-1].name if path else "init"))
        return len(self.components) - 1

    def _is_composite(self, process: Process) -> bool:
        if isinstance(process, Invoke):
            if process.definition not in self._composite:
                self._composite[process.definition] = False  # unguarded recursion is reported later
                self._composite[process.definition] = self._is_composite(process.definition.body)
            return self._composite[process.definition]
        if isinstance(process, Condition):
            return self._is_composite(process.then) or self._is_composite(process.otherwise)
        return isinstance(process, Parallel | Operator)
