"""Draws from distributions: each outcome whose probability is above zero is a possible next state.

Entering a `Distribution` gives a term that waits for the draw. It is replaced by its outcomes at once, so the only such
term that is ever a local state is a component's first.
"""

import math
from collections.abc import Callable
from functools import cache
from itertools import product

from worker_client.languages.algebra.ceilings import MAX_SOLUTIONS
from worker_client.languages.algebra.data.arithmetic import ADD, DIVIDE, MULTIPLY, SUBTRACT, bounds
from worker_client.languages.algebra.data.domains import size, values
from worker_client.languages.algebra.data.logic import IF, both, choose, either
from worker_client.languages.algebra.data.solver import StuckCondition, Values, solve
from worker_client.languages.algebra.data.terms import (
    BOOL,
    FALSE,
    OPEN,
    TRUE,
    EvaluationError,
    Symbol,
    Term,
    Value,
    defines,
    flags,
    new_hole,
)
from worker_client.languages.algebra.processes.sequential import Point, Sequential
from worker_client.languages.algebra.processes.sums import FEW_VALUES
from worker_client.languages.algebra.rewriting.rewriter import Rewriter
from worker_client.languages.algebra.rewriting.spelling import Speller
from worker_client.languages.algebra.specification import Distribution, Expression, Specification, in_order

_MAY_BE_DRAWN = Symbol("may be drawn", "", BOOL)


class Drawing:
    def __init__(self, specification: Specification, sequential: Sequential, rewriter: Rewriter) -> None:
        self._source = specification.source
        self._speller = Speller(specification)
        self._sequential = sequential
        self._rewriter = rewriter
        self.waiting: dict[Symbol, Point] = {
            symbol: point for symbol, point in sequential.points.items() if isinstance(point.process, Distribution)
        }
        if self.waiting:
            # The value of a variable whose distribution stands under a condition that is false. Nothing reads it.
            self.undrawn = specification.signature.add("undrawn", None, (), constructor=True).build()
        self._function = cache(self._compiled)
        self.draws = cache(self._possible_draws)
        self._noted: set[int] = set()

    def outcomes(self, state: Term) -> list[Term]:
        """The local states that an entered term stands for, in an order that is the same in every process."""
        found: dict[Term, None] = {}
        pending = [state]
        while pending:
            state = pending.pop()
            if state.symbol in self.waiting:
                pending += reversed(self._after_one_draw(state))
            else:
                found[state] = None
            if len(found) > MAX_SOLUTIONS:
                raise EvaluationError(f"the distributions of one state have more than {MAX_SOLUTIONS:,} outcomes")
        return list(found)

    def _after_one_draw(self, state: Term) -> list[Term]:
        point = self.waiting[state.symbol]
        process = point.process
        assert isinstance(process, Distribution)
        known = dict(zip(point.variables, state.args[1:], strict=True))
        reached = TRUE
        if process.guard is not None:
            reached = self._function(process.guard)(*[known[v] for v in in_order(process.guard.free)])
        if reached is TRUE:
            given = in_order(process.probability.free.difference(process.variables))
            draws = self.draws(process, tuple([known[variable] for variable in given]))
        elif reached is FALSE:
            draws = [(self.undrawn,) * len(process.variables)]
        else:
            cause = f"whether this is drawn depends on a condition that rewrites to {self._speller.brief(reached)}"
            raise EvaluationError(cause, process.offset)
        rest = state.args[0]
        scopes = [known | dict(zip(process.variables, draw, strict=True)) for draw in draws]
        return list(dict.fromkeys([self._sequential.start(process.body, scope, rest) for scope in scopes]))

    def _possible_draws(self, process: Distribution, given: Values) -> list[Values]:
        """`given` has the values of the probability's other variables."""
        free = in_order(process.probability.free)
        known = dict(zip([variable for variable in free if variable not in process.variables], given, strict=True))

        def probability(draw: Values) -> Value:
            known.update(zip(process.variables, draw, strict=True))
            return self._function(process.probability)(*[known[variable] for variable in free])

        weights = {draw: probability(draw) for draw in self._candidates(process, probability)}
        for weight in weights.values():
            if type(weight) is Term:
                raise self._not_a_number(process, weight)
        possible = [draw for draw, weight in weights.items() if weight > 0]
        if not possible:
            raise EvaluationError("no outcome of this 'dist' has a probability above zero", process.offset)
        if (sum(weights.values()) != 1 or min(weights.values()) < 0) and process.offset not in self._noted:
            self._noted.add(process.offset)
            self._rewriter.notes.append(
                f"{self._source.place(process.offset)}: the probabilities of this 'dist' are not all at least 0 with"
                " a sum of 1, which the mCRL2 toolset refuses"
            )
        return possible

    def _candidates(self, process: Distribution, probability: Callable[[Values], Value]) -> list[Values]:
        """Values for the variables, among which are all whose probability is not zero."""
        if math.prod([size(variable.sort) for variable in process.variables]) <= FEW_VALUES:
            return list(product(*[values(variable.sort) for variable in process.variables]))
        holes = tuple(new_hole(v.name.partition("#")[0], v.sort, v.offset) for v in process.variables)
        try:
            return solve(_may_be_drawn(probability(holes)), holes)
        except StuckCondition as undecided:
            raise self._not_a_number(process, undecided.condition) from None

    def _not_a_number(self, process: Distribution, term: Term) -> EvaluationError:
        cause = f"this probability depends on {self._speller.brief(term)}, which does not rewrite to a value"
        return EvaluationError(f"{cause}; is an equation missing?", process.offset)

    def _compiled(self, expression: Expression) -> Callable[..., Value]:
        return self._rewriter.expressions.function(expression, in_order(expression.free))


@defines(_MAY_BE_DRAWN)
def _may_be_drawn(probability: Value) -> Value:
    """A condition that holds wherever a probability with holes is not zero, in a form that gives the solver bounds."""
    if not flags(probability) & OPEN:
        # A term that does not rewrite passes, and is reported when the candidates are weighed.
        return FALSE if probability == 0 else TRUE
    symbol, args = probability.symbol, probability.args
    if symbol is IF:
        return choose(args[0], _may_be_drawn(args[1]), _may_be_drawn(args[2]))
    if symbol is MULTIPLY:
        return both(_may_be_drawn(args[0]), _may_be_drawn(args[1]))
    if symbol is DIVIDE:
        return _may_be_drawn(args[0])
    if symbol is ADD or symbol is SUBTRACT:
        return either(_may_be_drawn(args[0]), _may_be_drawn(args[1]))
    return FALSE if bounds(probability) == (0, 0) else _MAY_BE_DRAWN.build(probability)
