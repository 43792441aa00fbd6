"""Lowers the equations of each map to a routine, which tries them as `rewriting/rewriter.py` does."""

from collections.abc import Sequence
from functools import cache
from itertools import takewhile

from worker_client.languages.algebra.data.functions import CALL
from worker_client.languages.algebra.data.lists import ELEMENT, LIST
from worker_client.languages.algebra.data.logic import IF
from worker_client.languages.algebra.data.terms import CONS, Symbol, Value
from worker_client.languages.algebra.lowering.conversion import NOTHING, head_of, head_of_results
from worker_client.languages.algebra.lowering.expressions import Expressions, Scope, built, has_head, identical, part
from worker_client.languages.algebra.lowering.questions import Questions, constant
from worker_client.languages.algebra.network.system import System
from worker_client.languages.algebra.rewriting.lambdas import arguments_of, results_of
from worker_client.languages.algebra.rewriting.laziness import has_earlier_equations, subexpressions
from worker_client.languages.algebra.rewriting.overlap import rivals_by_position
from worker_client.languages.algebra.rewriting.rewriter import has_tail_call
from worker_client.languages.algebra.specification import Apply, Equation, Expression, Variable
from worker_client.values.expressions import Program, Routine, boolean, mask_of, read, variables_of
from worker_client.values.expressions import Term as Node

# A map whose equations have so few parts in all is written out where it is called, to this depth.
_MOST_INLINED_PARTS = 16
_MOST_INLINED_DEPTH = 3
_MOST_TAIL_DEPTH = 100


class Maps(Expressions):
    """Call `finish` before any node is linked."""

    def __init__(self, system: System, program: Program, questions: Questions) -> None:
        super().__init__(system, program, questions)
        # By the map, and whether it takes arguments that wait.
        self._routines: dict[tuple[Symbol, bool], Routine] = {}
        self._unfinished: list[tuple[Symbol, bool]] = []
        self._inlined_depth = 0
        self._rivals = cache(lambda symbol: rivals_by_position(self.laziness.equations(symbol)))
        self._is_small = cache(self._may_be_inlined)
        # By the head of a function: a call of the routine that applies it.
        self.applications: dict[int, Node] = {}

    def call(self, symbol: Symbol, args: Sequence[Node]) -> Node:
        if self._inlined_depth >= _MOST_INLINED_DEPTH or not self._is_small(symbol):
            return _invocation("INVOKE", self._routine(symbol, False), args)
        self._inlined_depth += 1
        try:
            return self.sharing(args, lambda *values: _Equations(self, symbol, values, None, False).node())
        finally:
            self._inlined_depth -= 1

    def call_lazily(self, call: Apply, scope: Scope) -> Node:
        return _invocation("INVOKE", self._routine(call.symbol, True), self.arguments(call, scope))

    def arguments(self, call: Apply, scope: Scope) -> list[Node]:
        delayed = self.delayed_arguments(call, scope)
        return [(self._delayed if at in delayed else self.node)(arg, scope) for at, arg in enumerate(call.args)]

    def answer_application(self, function: Value, *args: Value) -> int:
        """The machine gets a routine for all functions with this head, where there can be one."""
        symbol = function.symbol
        if symbol.holds_body and head_of_results(symbol) not in self.applications and results_of(function):
            self.applications[head_of_results(symbol)] = self._look_up(symbol)
        elif symbol.next is not None and symbol.tag.isdecimal() and not symbol.holds_body:
            routine = self._routine(symbol.next, False)
            self.applications.setdefault(head_of(symbol), _invocation("INVOKE", routine, _reads(routine.parameters)))
        return self.questions.answer_with(CALL.apply(function, *args))

    def rivals(self, symbol: Symbol) -> dict[int, list[int]]:
        return self._rivals(symbol)

    def finish(self) -> None:
        while self._unfinished:
            symbol, is_lazy = self._unfinished[-1]
            routine, place = self._routines[symbol, is_lazy], len(self._unfinished) - 1
            routine.body = _Equations(self, symbol, _reads(routine.parameters), routine, is_lazy).node()
            del self._unfinished[place]

    def _routine(self, symbol: Symbol, is_lazy: bool) -> Routine:
        if (symbol, is_lazy) not in self._routines:
            program = self.program
            routine = program.routine([program.variable() for _ in symbol.domain], is_action=False)
            lazy = self.laziness.lazy_arguments(symbol) if is_lazy else ()
            program.unkeyed |= mask_of([routine.stand_in, *(routine.parameters[position] for position in lazy)])
            self._routines[symbol, is_lazy] = routine
            self._unfinished.append((symbol, is_lazy))
        return self._routines[symbol, is_lazy]

    def _may_be_inlined(self, symbol: Symbol) -> bool:
        equations = self.laziness.equations(symbol)
        if len(equations) > _MOST_INLINED_PARTS or symbol in self.laziness.reach(symbol) or not symbol.domain:
            return False
        parts = sum(
            1 for one in equations for text in (one.result, one.condition) if text for _ in subexpressions(text)
        )
        return parts <= _MOST_INLINED_PARTS and not self.rivals(symbol)

    def _delayed(self, expression: Expression, scope: Scope) -> Node:
        if isinstance(expression, Variable):
            return scope.nodes[expression]
        body = self.node(expression, scope)
        routine = self.program.routine(list(variables_of(body.free)), is_action=False)
        routine.body = body
        return _invocation("DELAY", routine, _reads(routine.parameters))

    def _look_up(self, reduced: Symbol) -> Node:
        """For a function that is the list of its results."""
        rows = arguments_of(reduced) or []
        routine = self.program.routine([self.program.variable() for _ in range(1 + len(rows[0]))], is_action=False)
        results, *args = _reads(routine.parameters)
        key, keys = (args[0], [arg for (arg,) in rows]) if len(args) == 1 else (Node("TUPLE", args), rows)
        index = Node("LIST_INDEX", (key, self.questions.literal(tuple(keys))))
        routine.body = Node("LIST_ELEMENT", (results, index), numbers=(self.questions.about(ELEMENT.apply),))
        return _invocation("INVOKE", routine, [results, *args])


class _Equations:
    """Those of one map, for some arguments. With a `routine`, of which those are the parameters, a tail call loops."""

    def __init__(
        self, maps: Maps, symbol: Symbol, args: Sequence[Node], routine: Routine | None, is_lazy: bool
    ) -> None:
        self._maps, self._symbol, self._args, self._routine, self._is_lazy = maps, symbol, args, routine, is_lazy
        self._equations = maps.laziness.equations(symbol)
        self._lazy = maps.laziness.lazy_arguments(symbol) if is_lazy else frozenset()
        self._forced = [Node("FORCE", (arg,)) if at in self._lazy else arg for at, arg in enumerate(args)]
        self._attempts: dict[int, tuple[Node, Node]] = {}

    def node(self) -> Node:
        maps, symbol = self._maps, self._symbol
        loops = self._routine is not None and any(has_tail_call(one.result, symbol) for one in self._equations)
        kids, waiting = [], set(self._lazy)
        for position, equation in enumerate(self._equations):
            needed = maps.laziness.needed_for(symbol, equation) if self._is_lazy else set()
            if self._is_lazy and waiting <= needed and not loops:
                break
            forcing = [identical(self._forced[at], self._forced[at]) for at in sorted(needed & waiting)]
            waiting -= needed
            tests, scope = self._matched(equation, waiting)
            tests = forcing + tests + ([maps.node(equation.condition, scope)] if equation.condition else [])
            kids += [_all(tests), self._watched(position, scope)]
            if not tests:
                del kids[-2]
                break
        if len(kids) % 2 == 0:
            kids.append(maps.call(symbol, self._forced) if self._is_lazy else built(symbol, self._args))
        body = kids[0] if len(kids) == 1 else Node("FIRST", kids)
        body = self._after_earlier_equations(body) if has_earlier_equations(symbol) else body
        return Node("LOOP", (body,), binds=(self._routine.stand_in,)) if loops and self._routine else body

    def _after_earlier_equations(self, body: Node) -> Node:
        """For `f(x)(y)`, where `f(x)` may rewrite."""
        maps, previous = self._maps, self._symbol.previous
        assert previous is not None
        earlier = len(previous.domain)

        def applied(function: Node) -> Node:
            other = Node("TERM_APPLY", (function, *self._args[earlier:]), numbers=(maps.application,))
            return Node("IF", (has_head(function, previous), body, other))

        return maps.sharing([maps.call(previous, self._args[:earlier])], applied)

    def _watched(self, position: int, scope: Scope) -> Node:
        """The result of an equation, which is compared with those that it overrules."""
        maps, result = self._maps, self._equations[position].result
        usual = self._result(result, scope, 0)
        if not (rivals := maps.rivals(self._symbol).get(position)):
            return usual
        tests, others = zip(*map(self._attempt, rivals), strict=True)
        texts = [text for at in rivals for text in (self._equations[at].condition, self._equations[at].result) if text]
        plain = maps.node(result, scope) if has_tail_call(result, self._symbol) else usual
        variables = variables_of(Node("OR", others).free)
        numbers = (self._is_lazy or maps.laziness.may_not_end(*texts), *variables)
        return Node("OVERRULING", (usual, Node("OR", tests), plain, *others), numbers=numbers)

    def _attempt(self, position: int) -> tuple[Node, Node]:
        """A test that surely ends, for whether an equation may apply; and its result, or nothing."""
        if position not in self._attempts:
            maps, equation = self._maps, self._equations[position]
            tests, scope = self._matched(equation, set())
            conditions = [maps.node(equation.condition, scope)] if equation.condition else []
            result = Node("FIRST", (_all(tests + conditions), maps.node(equation.result, scope), constant(NOTHING)))
            if equation.condition and not maps.laziness.may_not_end(equation.condition):
                tests += conditions
            quick = list(takewhile(lambda test: not test.free & maps.program.unkeyed, tests))
            self._attempts[position] = Node("MATCH", quick), result
        return self._attempts[position]

    def _result(self, result: Expression, scope: Scope, depth: int) -> Node:
        maps, routine = self._maps, self._routine
        if routine and isinstance(result, Apply) and depth < _MOST_TAIL_DEPTH and has_tail_call(result, self._symbol):
            if result.symbol is IF:
                branches = [self._result(branch, scope, depth + 1) for branch in result.args[1:]]
                return Node("IF", (maps.node(result.args[0], scope), *branches))
            if self._is_lazy or not maps.delayed_arguments(result, scope):
                args = maps.arguments(result, scope)
                return Node("AGAIN", args, numbers=routine.parameters, reads=1 << routine.stand_in)
        return maps.node(result, scope)

    def _matched(self, equation: Equation, waiting: set[int]) -> tuple[list[Node], Scope]:
        """The tests of its patterns, and the values of its variables. The `waiting` arguments are not looked at."""
        tests: list[Node] = []
        bound: dict[Variable, Node] = {}
        for position, pattern in enumerate(equation.patterns):
            self._match(pattern, (self._args if position in waiting else self._forced)[position], tests, bound)
        return tests, Scope(bound, frozenset().union(*[equation.patterns[position].free for position in waiting]))

    def _match(self, pattern: Expression, value: Node, tests: list[Node], bound: dict[Variable, Node]) -> None:
        if isinstance(pattern, Variable):
            if pattern in bound:
                tests.append(identical(bound[pattern], value))
            bound.setdefault(pattern, value)
            return
        if self._maps.python.constant(pattern) is not None:
            tests.append(identical(value, self._maps.node(pattern, Scope({}))))
            return
        assert isinstance(pattern, Apply)
        if pattern.symbol is not CONS:
            tests.append(has_head(value, pattern.symbol))
            parts, rest = pattern.args, None
        else:
            parts, rest = _elements_of(pattern)
            tests.append(Node("HAS_ELEMENTS", (value,), numbers=(len(parts), rest is None)))
        for position, inner in enumerate(parts):
            self._match(inner, part(value, position), tests, bound)
        if rest is not None:
            self._match(rest, Node("DROP", (value,), numbers=(len(parts),)), tests, bound)


def _elements_of(pattern: Expression) -> tuple[tuple[Expression, ...], Expression | None]:
    """The first elements in the pattern for a list, and the rest, unless that is empty."""
    elements = []
    while isinstance(pattern, Apply) and pattern.symbol is CONS:
        elements.append(pattern.args[0])
        pattern = pattern.args[1]
    is_empty = isinstance(pattern, Apply) and pattern.symbol is LIST and not pattern.args
    return tuple(elements), None if is_empty else pattern


def _all(tests: Sequence[Node]) -> Node:
    return tests[0] if len(tests) == 1 else Node("MATCH", tests) if tests else boolean(True)


def _reads(variables: Sequence[int]) -> list[Node]:
    return list(map(read, variables))


def _invocation(op: str, routine: Routine, args: Sequence[Node]) -> Node:
    node = Node(op, args)
    node.routine = routine
    return node
