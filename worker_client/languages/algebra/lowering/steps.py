"""Lowers what a process can do at a point to an action, which follows `processes/sequential.py`.

Calls are written out. A variable of the text stands for an expression over *fresh* variables, each of which is a node
of the machine or else a hole. What follows on termination is such an expression too, so it is made only if it is kept.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial, reduce
from typing import NamedTuple

from worker_client.languages.algebra.data.logic import AND, NOT
from worker_client.languages.algebra.data.terms import BOOL
from worker_client.languages.algebra.lowering.expressions import Scope, has_head, identical, is_at_hand, part
from worker_client.languages.algebra.lowering.layout import Field, Layout
from worker_client.languages.algebra.lowering.maps import Maps
from worker_client.languages.algebra.lowering.questions import constant
from worker_client.languages.algebra.lowering.ranges import MOST_CANDIDATES, Among, Between
from worker_client.languages.algebra.lowering.solutions import Labels, Summand, question_for
from worker_client.languages.algebra.network.system import System
from worker_client.languages.algebra.processes.control_flow import first_steps
from worker_client.languages.algebra.processes.sequential import FAULTS, Point, is_resting
from worker_client.languages.algebra.processes.sums import FEW_VALUES, MOST_ROUNDS, Loop, conjuncts_of, plan_sum
from worker_client.languages.algebra.specification import (
    Apply,
    Choice,
    Condition,
    Constant,
    Deadlock,
    Distribution,
    Expression,
    Invoke,
    Process,
    Step,
    Sum,
    Variable,
    free_in,
    in_order,
    substituted,
)
from worker_client.languages.algebra.specification import Sequence as Sequencing
from worker_client.values import actions
from worker_client.values.expressions import Routine, boolean, integer, read, variables_of
from worker_client.values.expressions import Term as Node
from worker_client.values.keys import Dependencies, words_of

# A point with more to write out than this is left to Python.
_MOST_PARTS = 20_000
_MOST_DEPTH = 200
_NOTHING = Node("ANY")
_GIVE_UP = Node("RAISE")


class _TooLarge(Exception):
    pass


class _Place(NamedTuple):
    """How a process is reached."""

    known: dict[Variable, Expression]
    rest: Expression
    holes: tuple[Variable, ...] = ()
    guards: tuple[tuple[Expression, int], ...] = ()
    # Of the loops around it.
    rounds: int | Node = 1

    @property
    def is_of_many(self) -> bool:
        return not isinstance(self.rounds, int) or self.rounds > FEW_VALUES


class _Offer(NamedTuple):
    label: Node
    is_of_many: bool


class _Summing(NamedTuple):
    """What is left of a sum."""

    loops: Sequence[Loop]
    # The conjuncts of its guard that are still to be tested, and the values of the others.
    untested: Sequence[Expression]
    tested: Sequence[Expression]
    offset: int
    body: Process


class Steps:
    def __init__(
        self, system: System, layout: Layout, maps: Maps, dependencies: Dependencies, labels: Labels, words: int
    ) -> None:
        """An offer has room for so many `words`."""
        self._system, self._sequential, self._flow = system, system.sequential, system.sequential.flow
        self._layout, self._maps, self._dependencies, self._labels = layout, maps, dependencies, labels
        self._program, self._words = maps.program, words
        self._done = Constant(system.sequential.done)
        rules = [*system.rules, *system.silent]
        with_others = [rule for rule in rules if len(rule.parts) > 1 or rule.same or rule.apart or system.silent]
        self._with_partner = {shape for rule in with_others for _, shape in rule.parts}
        self._nodes: dict[Variable, Node] = {}
        self._scope = Scope(self._nodes)
        # Of the point at hand.
        self._point = layout.points[0]
        self._sources: dict[Expression, Field] = {}
        self._parts = self._depth = 0

    def of(self, point: Point) -> Node:
        fields = self._layout.fields[point]
        sources = [self._fresh(read(slot)) for slot in self._program.source.variables[: len(fields)]]
        self._point, self._sources, self._parts = point, dict(zip(sources, fields, strict=True)), 0
        rest, *values = [self._done] * (not self._layout.has_rest(point)) + [*sources]
        try:
            action = self._expand(point.process, _Place(dict(zip(point.variables, values, strict=True)), rest))
            # Beside other components, the same local state comes again and again.
            action = self._recalled(action) if len(self._system.names) > 1 else action
        except _TooLarge:
            action = _GIVE_UP
        return Node("POINT", (action,), numbers=[number for field in fields for number in field])

    def _expand(self, process: Process, place: _Place) -> Node:
        return self._within_bounds(self._expanded, process, place)

    def _within_bounds(self, lower: Callable[..., Node], *args: object) -> Node:
        self._parts += 1
        if self._parts > _MOST_PARTS or self._depth > _MOST_DEPTH:
            raise _TooLarge
        self._depth += 1
        try:
            return lower(*args)
        finally:
            self._depth -= 1

    def _expanded(self, process: Process, place: _Place) -> Node:
        match process:
            case Step():
                return self._step(process, None, place)
            case Sequencing(first=Step() as step):
                return self._step(step, process.rest, place)
            case Sequencing():
                return self._expand(process.first, place._replace(rest=self._pushed(process, place)))
            case Choice():
                return _any([self._expand(option, place) for option in process.options])
            case Invoke():
                return self._called(process, place, self._expand)
            case Sum():
                action = self._sum(process, place)
                return self._recalled(action) if place.rounds == 1 and not place.holes else action
            case Condition():
                return self._condition(process, place)
        return _NOTHING

    def _condition(self, process: Condition, place: _Place) -> Node:
        guard = substituted(process.guard, place.known)
        if guard.free.isdisjoint(place.holes):
            then, otherwise = self._expand(process.then, place), self._expand(process.otherwise, place)
            return _NOTHING if then is otherwise is _NOTHING else Node("WHEN", (self._node(guard), then, otherwise))
        negated = place._replace(guards=(*place.guards, (Apply(NOT, guard), process.offset)))
        then = self._guarded(_Summing((), conjuncts_of(guard), (), process.offset, process.then), place)
        return _any([then, self._expand(process.otherwise, negated)])

    def _sum(self, process: Sum, place: _Place) -> Node:
        loops, body = plan_sum(process, self._flow, self._maps.laziness)
        if all(self._sequential.shape(step) not in self._with_partner for step in first_steps(body)):
            loops = [loop._replace(limit=MOST_ROUNDS) for loop in loops]
        fresh = {
            loop.variable: Variable(loop.variable.name, loop.variable.sort, loop.variable.offset) for loop in loops
        }
        place, parts = place._replace(known={**place.known, **fresh}), []
        offset = body.offset
        if isinstance(body, Condition) and isinstance(body.otherwise, Deadlock):
            parts, body = conjuncts_of(substituted(body.guard, place.known)), body.then
        loops = [loop._replace(variable=fresh[loop.variable]) for loop in loops]
        return self._looped(_Summing(loops, parts, (), offset, body), place)

    def _looped(self, summing: _Summing, place: _Place) -> Node:
        """Each conjunct is tested as soon as it can be, unless an earlier one may be there to make it end."""
        if not summing.loops:
            return self._guarded(summing, place)
        unknown = {*place.holes, *(loop.variable for loop in summing.loops)}
        ready: list[Expression] = []
        for position, conjunct in enumerate(summing.untested):
            if unknown.isdisjoint(conjunct.free) and (
                len(ready) == position or not self._maps.laziness.may_loop(conjunct)
            ):
                ready.append(conjunct)
        if not ready:
            return self._within_bounds(self._next_variable, summing, place, unknown)

        def go_on(value: Expression) -> Node:
            untested = [conjunct for conjunct in summing.untested if conjunct not in ready]
            rest = self._looped(summing._replace(untested=untested, tested=[*summing.tested, value]), place)
            # A conjunct that does not rewrite is no fault if another one is false.
            return Node("WHEN", (identical(self._node(value), boolean(False)), _NOTHING, rest))

        return self._binding([_conjunction(ready)], place, lambda values: go_on(values[0]))

    def _next_variable(self, summing: _Summing, place: _Place, unknown: set[Variable]) -> Node:
        (loop, *others), variable = summing.loops, summing.loops[0].variable
        rest = summing._replace(loops=others)
        as_a_hole = partial(self._looped, rest, place._replace(holes=(*place.holes, variable)))
        if (found := self._maps.ranges.candidates(variable, summing.untested, unknown)) is None:
            return as_a_hole()
        count, rounds = self._count_of(found), place.rounds
        if count is not None and count > FEW_VALUES and not self._is_worth_a_long_loop(rest, place, unknown):
            return as_a_hole()
        span, number = self._maps.span(variable, found, self._scope), self._program.variable()

        def looping(low: Node, high: Node, rounds: int | Node) -> Node:
            def body(value: Node) -> Node:
                self._nodes[variable] = value
                return self._looped(rest, place._replace(rounds=rounds))

            inner = self._holding([span.candidate(read(number))], body)
            return Node("COUNT_UP", (low, high, inner), binds=(number,))

        def either(low: Node, high: Node) -> Node:
            outer = integer(rounds) if isinstance(rounds, int) else rounds
            counted = Node("ROUNDS", (low, high, outer), numbers=(loop.limit, MOST_CANDIDATES))
            return self._holding(
                [counted],
                lambda all: Node("WHEN", (identical(all, boolean(False)), as_a_hole(), looping(low, high, all))),
            )

        if count is None or not isinstance(rounds, int):
            action = self._holding([span.low, span.high], either)
        elif count <= MOST_CANDIDATES and count * rounds <= loop.limit:
            action = looping(span.low, span.high, count * rounds)
        else:
            return as_a_hole()
        for slot, value in span.bindings:
            action = Node("WITH_BOUND", (value, action), binds=(slot,))
        return action

    def _is_worth_a_long_loop(self, rest: _Summing, place: _Place, unknown: set[Variable]) -> bool:
        """The solver does better where one answer serves all states, or where it would be asked in each round."""
        later = [loop.variable for loop in rest.loops]
        found = (self._maps.ranges.candidates(one, rest.untested, set(later[at:])) for at, one in enumerate(later))
        return not place.holes and not free_in(rest.untested) <= unknown and all(found)

    def _count_of(self, found: Between | Among) -> int | None:
        """Where the text shows it."""
        if isinstance(found, Among):
            return len(found.collection.value) if isinstance(found.collection, Constant) else None
        if not free_in(found):
            with suppress(*FAULTS):
                low, high = (self._maps.python.evaluate(bound, {}) for bound in found)
                if type(low) is type(high) is int and max(abs(low), abs(high)) < 1 << 30:
                    return max(0, high - low + 1)
        return None

    def _guarded(self, summing: _Summing, place: _Place) -> Node:
        """The body under a guard, of which the parts with holes are left to the solver."""
        closed = [conjunct for conjunct in summing.untested if conjunct.free.isdisjoint(place.holes)]
        if waiting := [conjunct for conjunct in summing.untested if conjunct not in closed]:
            place = place._replace(guards=(*place.guards, (_conjunction(waiting), summing.offset)))
        body = self._expand(summing.body, place)
        if body is _NOTHING or not (tests := [*summing.tested, *closed]):
            return body
        return actions.sequence([actions.test(self._node(_conjunction(tests))), body], None)

    def _step(self, step: Step, after: Process | None, place: _Place) -> Node:
        shape = self._sequential.shape(step)
        if shape.symbol not in self._labels.offers.shapes:
            return _NOTHING
        label = [substituted(arg, place.known) for _, args in step.actions for arg in args]
        subject = self._maps.questions.subject(
            ("label", shape, self._labels.actions_of(step)),
            lambda *args: self._labels.closed_entry(shape.symbol.build(*args), step),
        )
        is_alone = shape not in self._with_partner
        is_of_many = place.is_of_many or (is_alone and bool(place.holes))
        rest = place.rest if after is None or self._flow.terminates(after) else self._done
        known = {variable: place.known[variable] for variable in (self._flow.live(after) if after else ())}

        def go_on(label: Sequence[Expression], known: dict[Variable, Expression], rest: Expression) -> Node:
            offer = _Offer(Node("LABEL", [constant(subject), *map(self._node, label)]), is_of_many)
            return self._resume(offer, rest) if after is None else self._enter(offer, after, _Place(known, rest))

        if not place.guards and free_in([*label, *known.values(), rest]).isdisjoint(place.holes):
            return go_on(label, known, rest)
        wanted: dict[Expression, Variable] = {}
        solution = self._program.variable()

        def closed(expression: Expression) -> Expression:
            if expression.free.isdisjoint(place.holes):
                return expression
            if isinstance(expression, Apply) and expression.symbol in self._sequential.points:
                return Apply(expression.symbol, *map(closed, expression.args))
            if expression not in wanted:
                wanted[expression] = self._fresh(part(read(solution), len(wanted)))
            return wanted[expression]

        body = go_on(list(map(closed, label)), {name: closed(value) for name, value in known.items()}, closed(rest))
        summand = Summand(self._point, step, shape, is_alone, place.holes, place.guards, label, list(wanted))
        question, keys = question_for(summand, self._maps, self._labels)
        kept = variables_of(body.free & ~self._program.source.mask & ~(1 << solution))
        answer = self._maps.questions.ask(question, list(map(self._node, keys)))
        return Node("SOLUTIONS", (answer, body), numbers=(solution, *kept), binds=(solution,))

    def _enter(self, offer: _Offer, process: Process, place: _Place) -> Node:
        return self._within_bounds(self._entered, offer, process, place)

    def _entered(self, offer: _Offer, process: Process, place: _Place) -> Node:
        place = place if self._flow.terminates(process) else place._replace(rest=self._done)
        if isinstance(process, Distribution):
            return self._drawn(offer, process, place)
        if is_resting(process):
            point = self._sequential.point(process)
            return self._offer(offer, point, [place.rest, *(place.known[variable] for variable in point.variables)])
        if isinstance(process, Invoke):
            return self._called(process, place, partial(self._enter, offer), is_resting(process.definition.body))
        if isinstance(process, Sequencing):
            return self._enter(offer, process.first, place._replace(rest=self._pushed(process, place)))
        assert isinstance(process, Condition)
        branches = [self._enter(offer, branch, place) for branch in (process.then, process.otherwise)]
        return Node("WHEN", (self._node(substituted(process.guard, place.known)), *branches))

    def _drawn(self, offer: _Offer, process: Distribution, place: _Place) -> Node:
        """As `processes/drawing.py`, which lists the draws once for the values that their probabilities depend on."""
        drawing, questions, draw = self._system.drawing, self._maps.questions, self._program.variable()
        given = [
            self._node(place.known[one]) for one in in_order(process.probability.free.difference(process.variables))
        ]
        subject = questions.subject(
            process, lambda *values: questions.answer_with(tuple(drawing.draws(process, values)))
        )
        draws = questions.ask(subject, given)
        if process.guard is not None:
            undrawn = questions.literal(((drawing.undrawn,) * len(process.variables),))
            draws = Node("IF", (self._node(substituted(process.guard, place.known)), draws, undrawn))
        drawn = {
            variable: self._fresh(part(read(draw), position)) for position, variable in enumerate(process.variables)
        }
        body = self._enter(offer, process.body, place._replace(known={**place.known, **drawn}))
        return Node("SOLUTIONS", (draws, body), binds=(draw,))

    def _resume(self, offer: _Offer, rest: Expression) -> Node:
        if rest is self._done:
            return self._offer(offer, None, [])
        if isinstance(rest, Apply):
            point = self._sequential.points[rest.symbol]
            return self._enter(
                offer, point.process, _Place(dict(zip(point.variables, rest.args[1:], strict=True)), rest.args[0])
            )
        return self._resuming.call([offer.label, self._node(rest)], None)

    @cached_property
    def _resuming(self) -> Routine:
        """Goes on with whatever follows, given a label and that."""
        routine = self._program.routine([self._program.variable() for _ in range(2)], is_action=True)
        label, rest = map(read, routine.parameters)
        offer, done = _Offer(label, True), self._node(self._done)
        options = [Node("WHEN", (identical(rest, done), self._offer(offer, None, []), _NOTHING))]
        for point in dict.fromkeys(self._layout.frames):
            args = [self._fresh(part(rest, position)) for position in range(1 + len(point.variables))]
            entered = self._resume(offer, Apply(point.symbol, *args))
            options.append(Node("WHEN", (has_head(rest, point.symbol), entered, _NOTHING)))
        routine.body = Node("ANY", options)
        return routine

    def _offer(self, offer: _Offer, point: Point | None, values: Sequence[Expression]) -> Node:
        """With no point, the process has terminated."""
        layout, kept = self._layout, [0] * self._words
        written, functions = [], self._system.equal_functions
        if point is not None:
            held = list(zip((BOOL, *(variable.sort for variable in point.variables)), values, strict=True))
            for field, (sort, value) in zip(layout.fields[point], held[not layout.has_rest(point) :], strict=True):
                if self._sources.get(value) == field:
                    kept[field.word] |= field.bits
                elif functions is not None and (form := functions.form_for(sort)):
                    written.append(
                        (field, self._maps.unified(self._node(value), form, partial(functions.unified, sort)))
                    )
                else:
                    written.append((field, self._node(value)))
        numbers = (
            offer.is_of_many,
            layout.numbers[point] if point else 0,
            *kept,
            *(n for field, _ in written for n in field),
        )
        return Node("OFFER", (offer.label, *(node for _, node in written)), numbers=numbers)

    def _called(
        self, call: Invoke, place: _Place, go_on: Callable[[Process, _Place], Node], uses_each_once: bool = False
    ) -> Node:
        body = call.definition.body
        variables = self._sequential.point(body).variables
        args = [substituted(call.args[variable], place.known) for variable in variables]
        rest = place.rest if self._flow.terminates(call) else self._done

        def called(values: Sequence[Expression]) -> Node:
            return go_on(body, place._replace(known=dict(zip(variables, values, strict=True)), rest=rest))

        return called(args) if uses_each_once else self._binding(args, place, called)

    def _pushed(self, process: Sequencing, place: _Place) -> Expression:
        if not self._flow.terminates(process.first):
            return self._done
        point = self._sequential.point(process.rest)
        rest = place.rest if self._flow.terminates(process.rest) else self._done
        return Apply(point.symbol, rest, *(place.known[variable] for variable in point.variables))

    def _binding(self, values: Sequence[Expression], place: _Place, use: Callable[[list[Expression]], Node]) -> Node:
        """`use` is given the same values, with a fresh variable for each that has no hole and is no variable yet."""
        costly = [
            one for one in values if not isinstance(one, Variable | Constant) and one.free.isdisjoint(place.holes)
        ]

        def with_nodes(*nodes: Node) -> Node:
            fresh: dict[Expression, Expression] = {
                value: self._fresh(node) for value, node in zip(costly, nodes, strict=True)
            }
            return use([fresh.get(value, value) for value in values])

        return self._holding(list(map(self._node, costly)), with_nodes)

    def _holding(self, nodes: Sequence[Node], use: Callable[..., Node]) -> Node:
        """As `Expressions.sharing`, for an action."""
        slots = [None if is_at_hand(node) else self._program.variable() for node in nodes]
        action = use(*[node if slot is None else read(slot) for node, slot in zip(nodes, slots, strict=True)])
        for node, slot in zip(reversed(nodes), reversed(slots), strict=True):
            if slot is not None and action is not _NOTHING:
                action = Node("WITH_BOUND", (node, action), binds=(slot,))
        return action

    def _recalled(self, action: Node) -> Node:
        """With its offers remembered by the slots that it reads, unless those never come again."""
        self._maps.finish()
        keys = self._dependencies.keys(self._dependencies.of(action))
        reads_all = len(self._system.names) == 1 and action.free.bit_count() >= len(self._sources) > 0
        if keys is None or reads_all or action is _NOTHING:
            return action
        return Node("RECALL", (action,), numbers=(len(keys), 0, *words_of(keys)))

    def _fresh(self, node: Node) -> Variable:
        """Only a hole needs its sort."""
        variable = Variable(f"slot {len(self._nodes)}", BOOL, 0)
        self._nodes[variable] = node
        return variable

    def _node(self, expression: Expression) -> Node:
        return self._maps.node(expression, self._scope)


def _any(options: Sequence[Node]) -> Node:
    options = [option for option in options if option is not _NOTHING]
    return options[0] if len(options) == 1 else Node("ANY", options) if options else _NOTHING


def _conjunction(conjuncts: Sequence[Expression]) -> Expression:
    return reduce(lambda left, right: Apply(AND, left, right), conjuncts)
