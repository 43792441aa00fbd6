"""Moves each `dist` to where its state is entered: to the start of a component, or to just after an action.

The toolset draws every distribution that no action guards before the next step is chosen, also those under choices,
conditions, sums and calls. Each call, and each value of a sum, draws for itself. So a process is split into its
*draws* and the rest, and a definition gets the variables that it would draw first as further parameters.
"""

import math
from collections import Counter
from collections.abc import Iterable
from itertools import product
from typing import NamedTuple

from worker_client.languages.algebra.data.domains import size, values
from worker_client.languages.algebra.data.logic import AND, NOT
from worker_client.languages.algebra.processes.control_flow import ControlFlow, definitions_under, subprocesses
from worker_client.languages.algebra.specification import (
    Apply,
    Choice,
    Condition,
    Constant,
    Definition,
    Distribution,
    Expression,
    Invoke,
    Process,
    Sequence,
    Sum,
    Variable,
    in_order,
    substituted,
)
from worker_client.text.source import Source

_MAX_DRAWS = 1_000  # on entering one state


def distributions_under(roots: list[Process]) -> list[Distribution]:
    bodies = [*roots, *(definition.body for definition in definitions_under(roots))]
    return [process for body in bodies for process in subprocesses(body) if isinstance(process, Distribution)]


def with_draws_first(source: Source, roots: list[Process], owners: list[str]) -> list[Process]:
    """Processes that do the same. Each starts with a `Distribution`, which may have no variables."""
    splitter = _Splitter(source, ControlFlow(source, roots))
    moved: dict[Process, Process] = {}
    for root, owner in dict(zip(roots, owners, strict=True)).items():
        moved[root] = Distribution(root.offset, [], Constant(1), None, splitter.entered(root, owner))
    splitter.finish()
    return [moved[root] for root in roots]


class _Draw(NamedTuple):
    offset: int
    variables: list[Variable]
    probability: Expression
    guard: Expression | None

    def under(self, guard: Expression) -> "_Draw":
        return self._replace(guard=guard if self.guard is None else Apply(AND, guard, self.guard))


class _Splitter:
    def __init__(self, source: Source, flow: ControlFlow) -> None:
        self._source = source
        self._flow = flow
        self._definitions: dict[Definition, tuple[list[_Draw], Definition]] = {}
        # What follows an action is split last, since it may call the definition that is being split.
        self._unfinished: list[tuple[Sequence, str]] = []
        self._copies: Counter[tuple[int, str]] = Counter()

    def entered(self, process: Process, owner: str) -> Process:
        draws, result = self._split(process, owner)
        for draw in reversed(draws):
            result = Distribution(*draw, result)
        return result

    def finish(self) -> None:
        for sequence, owner in self._unfinished:
            sequence.rest = self.entered(sequence.rest, owner)

    def _split(self, process: Process, owner: str) -> tuple[list[_Draw], Process]:
        match process:
            case Distribution():
                draws, body = self._split(process.body, owner)
                return [_Draw(process.offset, process.variables, process.probability, None), *draws], body
            case Sequence():
                draws, first = self._split(process.first, owner)
                sequence = Sequence(first, process.rest)
                self._unfinished.append((sequence, owner))
                return draws, sequence
            case Choice():
                return self._choice([self._split(option, owner) for option in process.options])
            case Condition():
                if_true, then = self._split(process.then, owner)
                if_false, otherwise = self._split(process.otherwise, owner)
                draws = [draw.under(process.guard) for draw in if_true]
                draws += [draw.under(Apply(NOT, process.guard)) for draw in if_false]
                return draws, Condition(process.offset, process.guard, then, otherwise)
            case Sum():
                return self._split_sum(process, owner)
            case Invoke():
                original = process.definition
                if original not in self._definitions:
                    draws, body = self._split(original.body, original.name)
                    self._definitions[original] = draws, _defined(original.name, original.parameters, draws, body)
                return self._call(process.offset, *self._definitions[original], process.args)
        return [], process

    def _split_sum(self, process: Sum, owner: str) -> tuple[list[_Draw], Process]:
        draws, body = self._split(process.body, owner)
        if not draws:
            return [], Sum(process.offset, process.variables, body)
        if math.prod([size(variable.sort) for variable in process.variables]) > _MAX_DRAWS:
            raise self._source.error(
                process.offset,
                f"each value of this sum draws its own 'dist', so it may have at most {_MAX_DRAWS:,};"
                " put an action between the sum and the 'dist', or sum over a smaller sort",
            )
        outer = in_order(self._flow.live(process))
        summand = _defined(owner, [*outer, *process.variables], draws, body)
        calls = []
        for chosen in product(*[values(variable.sort) for variable in process.variables]):
            args: dict[Variable, Expression] = {variable: variable for variable in outer}
            args.update(zip(process.variables, map(Constant, chosen), strict=True))
            calls.append(self._call(process.offset, draws, summand, args))
        return self._choice(calls)

    def _choice(self, options: list[tuple[list[_Draw], Process]]) -> tuple[list[_Draw], Process]:
        draws = [draw for some, _ in options for draw in some]
        if len(draws) > _MAX_DRAWS:
            raise self._source.error(draws[0].offset, f"one state draws more than {_MAX_DRAWS:,} distributions")
        return draws, Choice([option for _, option in options])

    def _call(
        self, offset: int, draws: list[_Draw], definition: Definition, args: dict[Variable, Expression]
    ) -> tuple[list[_Draw], Process]:
        """The draws of a definition, in the caller's terms, and the call that hands it their values."""
        known, own = dict(args), []
        for draw in draws:
            guard = None if draw.guard is None else substituted(draw.guard, known)
            variables = [self._copy(variable) for variable in draw.variables]
            known.update(zip(draw.variables, variables, strict=True))
            own.append(_Draw(draw.offset, variables, substituted(draw.probability, known), guard))
        return own, Invoke(offset, definition, [known[parameter] for parameter in definition.parameters])

    def _copy(self, variable: Variable) -> Variable:
        """Variables are put in order by place and name, so a copy needs a name of its own."""
        self._copies[variable.offset, variable.name] += 1
        return Variable(
            f"{variable.name}#{self._copies[variable.offset, variable.name]}", variable.sort, variable.offset
        )


def _defined(name: str, parameters: Iterable[Variable], draws: list[_Draw], body: Process) -> Definition:
    drawn = [variable for draw in draws for variable in draw.variables]
    definition = Definition(body.offset, name, [*parameters, *drawn])
    definition.body = body
    return definition
