"""Lowers data expressions. On closed terms a node gives what `rewriting/expressions.py` gives, or it fails."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from worker_client.languages.algebra.data import arithmetic, functions, lists, logic, ordering, sets
from worker_client.languages.algebra.data.solver import EXISTS
from worker_client.languages.algebra.data.terms import CONS, INT, NAT, POS, Symbol, Value
from worker_client.languages.algebra.lowering.conversion import head_of, head_of_results
from worker_client.languages.algebra.lowering.questions import Questions, constant
from worker_client.languages.algebra.lowering.ranges import MOST_CANDIDATES, Among, Between, Ranges
from worker_client.languages.algebra.lowering.tabulation import functions_to_be_tabulated
from worker_client.languages.algebra.network.system import System
from worker_client.languages.algebra.rewriting.expressions import Scope as PythonScope
from worker_client.languages.algebra.rewriting.lambdas import arguments_of
from worker_client.languages.algebra.rewriting.laziness import NOTHING_IF_EMPTY, has_earlier_equations
from worker_client.languages.algebra.specification import Apply, Constant, Expression, Variable, Where, in_order
from worker_client.values.expressions import Program, ValueKind, bind, boolean, integer, read
from worker_client.values.expressions import Term as Node

# Python evaluates what lies deeper, so that linking it takes little of the stack.
_MOST_DEPTH = 200
# The operations that take their operands as they are, and ask about those that they cannot do.
_OPERATIONS = {
    **{logic.EQUAL: "TERM_EQUAL", logic.NOT: "TERM_NOT", logic.IF: "TERM_IF", logic.AND: "TERM_AND"},
    **{logic.OR: "TERM_OR", arithmetic.ADD: "TERM_ADD", arithmetic.SUBTRACT: "TERM_SUBTRACT"},
    **{arithmetic.MULTIPLY: "TERM_MULTIPLY", arithmetic.DIV: "TERM_DIVIDE", arithmetic.MOD: "TERM_MODULO"},
    **{arithmetic.BELOW: "TERM_LESS", arithmetic.AT_MOST: "TERM_AT_MOST", arithmetic.MIN: "TERM_LEAST"},
    **{arithmetic.MAX: "TERM_GREATEST", lists.LENGTH: "LIST_LENGTH", lists.HEAD: "LIST_HEAD", lists.TAIL: "LIST_TAIL"},
    **{lists.RHEAD: "LIST_LAST", lists.RTAIL: "LIST_FRONT", lists.ELEMENT: "LIST_ELEMENT", sets.SIZE: "TERM_SIZE"},
    **{lists.IN_LIST: "LIST_CONTAINS", sets.COUNT: "BAG_COUNT"},
}
_APPLYING = {functions.UPDATE: "TERM_UPDATE", sets.IN_SET: "TERM_MEMBER"}
_ON_FINITE_SETS = {
    **{sets.UNION: "UNION", sets.INTERSECTION: "INTERSECTION", sets.DIFFERENCE: "DIFFERENCE"},
    ordering.LESS_OR_EQUAL: "SUBSET",
}
# As `BAGS_SUM` and the rest in `machine_api.h`.
_ON_BAGS = {sets.BAG_UNION: 0, sets.BAG_INTERSECTION: 1, sets.BAG_DIFFERENCE: 2}
# The operations that give an integer back as it is, if it is at least so large.
_KEEPING = {
    **dict.fromkeys((arithmetic.FLOOR, arithmetic.CEIL, arithmetic.ROUND), -(1 << 30)),
    **{symbol: {"Pos": 1, "Nat": 0, "Int": -(1 << 30)}[name[-3:]] for name, symbol in arithmetic.NARROWINGS.items()},
}
# Which operands of a list are elements.
_JOINING = {CONS: (True, False), lists.SNOC: (False, True), lists.CONCATENATE: (False, False)}


class Scope(NamedTuple):
    nodes: Mapping[Variable, Node]
    # The variables whose nodes may give an argument that waits.
    delayed: frozenset[Variable] = frozenset()


class Span(NamedTuple):
    """The candidates for a variable, by their numbers. A bound is no small integer if they cannot be listed."""

    # To be set first.
    bindings: list[tuple[int, Node]]
    low: Node
    high: Node
    candidate: Callable[[Node], Node]


def identical(a: Node, b: Node) -> Node:
    return Node("IDENTICAL", (a, b))


def has_head(value: Node, symbol: Symbol) -> Node:
    return Node("HAS_HEAD", (value,), numbers=(head_of(symbol),))


def part(value: Node, position: int) -> Node:
    """An argument of a term or an element of a list, which it is known to have."""
    return Node("PART", (value,), numbers=(1 + position,))


def built(symbol: Symbol, args: Sequence[Node]) -> Node:
    """The application as it stands."""
    return Node("TERM", (constant(head_of(symbol)), *args)) if args else constant(head_of(symbol))


def is_at_hand(node: Node) -> bool:
    return node.is_at_hand or (node.op == "PART" and is_at_hand(node.kids[0]))


class Expressions(ABC):
    def __init__(self, system: System, program: Program, questions: Questions) -> None:
        self.program, self.questions = program, questions
        self.python, self.laziness = system.rewriter.expressions, system.rewriter.laziness
        self.ranges = Ranges(system.rewriter)
        symbols = system.specification.signature.symbols.values()
        self._has_own_orders = any(symbol.sort and "<" in symbol.sort.relations for symbol in symbols)
        self._reduced = [symbol.reduced for symbol in symbols if symbol.reduced and arguments_of(symbol.reduced)]
        self._depth = 0
        # An application is asked about only where the function has no routine yet, or can have none.
        self.application = questions.subject(functions.CALL, self.answer_application)

    @abstractmethod
    def call(self, symbol: Symbol, args: Sequence[Node]) -> Node:
        """Of a map with equations."""

    @abstractmethod
    def call_lazily(self, call: Apply, scope: Scope) -> Node: ...

    @abstractmethod
    def answer_application(self, function: Value, *args: Value) -> int: ...

    def node(self, expression: Expression, scope: Scope) -> Node:
        if isinstance(expression, Variable):
            node = scope.nodes[expression]
            return Node("FORCE", (node,)) if expression in scope.delayed else node
        if isinstance(expression, Constant):
            return self.questions.literal(expression.value)
        if self._depth > _MOST_DEPTH:
            variables = in_order(expression.free)
            return self._asked(self.python.function(expression, variables), self.nodes(variables, scope))
        self._depth += 1
        try:
            return self._where(expression, scope) if isinstance(expression, Where) else self._apply(expression, scope)
        finally:
            self._depth -= 1

    def nodes(self, expressions: Sequence[Expression], scope: Scope) -> list[Node]:
        return [self.node(expression, scope) for expression in expressions]

    def sharing(self, nodes: Sequence[Node], use: Callable[..., Node]) -> Node:
        """`use` is given nodes with the same values, which are worked out once, and first."""
        variables = [
            None if is_at_hand(node) and (node.free or not node.kids) else self.program.variable() for node in nodes
        ]
        body = use(
            *[node if variable is None else read(variable) for node, variable in zip(nodes, variables, strict=True)]
        )
        for node, variable in zip(reversed(nodes), reversed(variables), strict=True):
            body = body if variable is None else bind(variable, node, body)
        return body

    def span(self, variable: Variable, found: Between | Among, scope: Scope) -> Span:
        if isinstance(found, Between):
            return Span([], self.node(found.low, scope), self.node(found.high, scope), lambda number: number)
        element = self.questions.about(lists.ELEMENT.apply)
        bindings, items = [], self.node(found.collection, scope)
        if isinstance(found.collection, Constant):
            high = integer(len(found.collection.value) - 1)
        else:
            listed = Node("ELEMENTS", (items,), numbers=(variable.sort in (POS, NAT, INT),))
            bindings = [(self.program.variable(), listed)]
            items = read(bindings[0][0])
            last = self._operation(arithmetic.SUBTRACT, [self._operation(lists.LENGTH, [items]), integer(1)])
            high = Node("IF", (identical(items, boolean(False)), items, last))
        return Span(bindings, integer(0), high, lambda at: Node("LIST_ELEMENT", (items, at), numbers=(element,)))

    def unified(self, function: Node, form: Symbol, unify: Callable[[Value], Value]) -> Node:
        """As `EqualFunctions.unified`."""

        def in_one_form(value: Node) -> Node:
            stays = Node(
                "OR", (Node("HAS_HEAD", (value,), numbers=(head_of_results(form),)), has_head(value, functions.TABLE))
            )
            renamed = Node("TERM", (constant(head_of_results(form)), part(value, 0)))
            return Node("FIRST", (stays, value, self._is_tabulated(value), renamed, self._asked(unify, [value])))

        return self.sharing([function], in_one_form)

    def delayed_arguments(self, call: Apply, scope: Scope) -> list[int]:
        return self.python.delayed_arguments(call, PythonScope(None, scope.delayed))

    def _where(self, expression: Where, scope: Scope) -> Node:
        def body(*values: Node) -> Node:
            nodes = {**scope.nodes, **dict(zip(expression.bindings, values, strict=True))}
            return self.node(expression.body, scope._replace(nodes=nodes))

        return self.sharing(self.nodes(list(expression.bindings.values()), scope), body)

    def _apply(self, call: Apply, scope: Scope) -> Node:
        symbol = call.symbol
        if symbol in _JOINING:
            return self._joined(call, scope)
        if symbol is EXISTS and isinstance(predicate := call.args[0], Apply) and predicate.symbol.offset is not None:
            return self.sharing(self.nodes(predicate.args, scope), lambda *held: self._exists(predicate.symbol, held))
        has_equations = symbol.has_equations or has_earlier_equations(symbol)
        if has_equations and self.delayed_arguments(call, scope):
            return self.call_lazily(call, scope)
        args = self.nodes(call.args, scope)
        if has_equations:
            return self.call(symbol, args)
        if symbol in NOTHING_IF_EMPTY and (
            call.args[0].free & scope.delayed or self.laziness.may_not_end(call.args[0])
        ):
            empty, nothing = map(self.questions.literal, NOTHING_IF_EMPTY[symbol])
            return self.sharing(
                args[1:],
                lambda whole: Node("IF", (identical(whole, empty), nothing, self._operation(symbol, [args[0], whole]))),
            )
        if symbol.is_reduced_at_once:
            return self.sharing(args, lambda *held: self._lambda(symbol, held))
        return built(symbol, args) if symbol.tag.isdecimal() else self._operation(symbol, args)

    def _operation(self, symbol: Symbol, args: Sequence[Node]) -> Node:
        subject = self.questions.about(symbol.apply)
        if symbol in _OPERATIONS:
            return Node(_OPERATIONS[symbol], args, numbers=(subject,))
        if symbol in _APPLYING:
            return Node(_APPLYING[symbol], args, numbers=(subject, self.application))
        if symbol is functions.CALL:
            return Node("TERM_APPLY", args, numbers=(self.application,))
        if symbol is lists.LIST:
            return Node("TUPLE", args)
        if symbol in _KEEPING:
            kept = self.questions.subject((symbol,), lambda value, _: self.questions.answer_with(symbol.apply(value)))
            return Node("TERM_NARROWED", (*args, integer(_KEEPING[symbol])), numbers=(kept,))
        if symbol is logic.IDENTICAL:
            return identical(*args)
        if symbol is logic.OF_DIFFERENT_CONSTRUCTORS:
            return self.questions.ask(subject, [Node("HEAD_OF", (arg,)) for arg in args])
        if symbol is sets.SET_WHERE:
            return built(sets.SET, [*args, Node("SET")])
        if symbol is sets.PICK:
            return Node("PICK", args, numbers=(subject, not self._has_own_orders))
        if symbol in _ON_BAGS:
            return Node("BAGS", args, numbers=(subject, _ON_BAGS[symbol]))
        return self.sharing(args, lambda *values: self._on_regular_values(symbol, values))

    def _on_regular_values(self, symbol: Symbol, args: Sequence[Node]) -> Node:
        asked = self._asked(symbol.apply, args)
        if symbol in _ON_FINITE_SETS or symbol is ordering.LESS:
            quick = Node(_ON_FINITE_SETS.get(symbol, "SUBSET"), args)
            if symbol is ordering.LESS:
                quick = Node("AND", (quick, Node("NOT", (identical(*args),))))
            return Node("IF", (Node("ARE_REGULAR", args, numbers=(ValueKind.SET,)), quick, asked))
        if symbol is ordering.OWN_EQUAL:
            quick = identical(*args)
        elif symbol is sets.SET_OF:
            quick = Node("SET", args)
        elif symbol is sets.BAG_OF and args:
            subject = self.questions.about(symbol.apply)
            quick, *others = [
                Node("BAG_OF_ONE", args[at : at + 2], numbers=(subject,)) for at in range(0, len(args), 2)
            ]
            for other in others[:_MOST_DEPTH]:
                quick = self._operation(sets.BAG_UNION, [quick, other])
            quick = asked if len(others) > _MOST_DEPTH else quick
        elif symbol is arithmetic.NEGATE or symbol is arithmetic.ABS:
            quick = self._operation(arithmetic.SUBTRACT, [integer(0), *args])
            quick = self._operation(arithmetic.MAX, [quick, *args]) if symbol is arithmetic.ABS else quick
        else:
            return asked
        return Node("IF", (Node("ARE_REGULAR", args), quick, asked))

    def _asked(self, function: Callable[..., Value], args: Sequence[Node]) -> Node:
        return self.questions.ask(self.questions.about(function), args)

    def _joined(self, call: Apply, scope: Scope) -> Node:
        """One list of all the pieces, so that none between is made."""
        kids, numbers = [], []
        pending: list[tuple[Expression, bool]] = [(call, False)]
        while pending:
            piece, is_element = pending.pop()
            if not is_element and isinstance(piece, Apply) and (piece.symbol in _JOINING or piece.symbol is lists.LIST):
                roles = _JOINING.get(piece.symbol) or [True] * len(piece.args)
                pending += reversed(list(zip(piece.args, roles, strict=True)))
                continue
            node = self.node(piece, scope)
            is_a_tail = not is_element and node.op == "DROP"
            kids.append(node.kids[0] if is_a_tail else node)
            numbers.append(0 if is_element else 1 + (node.numbers[0] if is_a_tail else 0))
        return Node("JOIN", kids, numbers=numbers)

    def _exists(self, closure: Symbol, held: Sequence[Node]) -> Node:
        assert closure.next is not None
        (equation,) = self.laziness.equations(closure.next)
        variables = [pattern for pattern in equation.patterns if isinstance(pattern, Variable)]
        scope = Scope(dict(zip(variables, held, strict=False)))
        asked = self._asked(EXISTS.apply, [built(closure, held)])
        return self._some(variables[len(held) :], equation.result, scope, asked) or asked

    def _some(self, variables: Sequence[Variable], body: Expression, scope: Scope, otherwise: Node) -> Node | None:
        if not variables:
            return self.node(body, scope)
        if (found := self.ranges.candidates(variables[0], [body], set(variables))) is None:
            return None
        span, number = self.span(variables[0], found, scope), self.program.variable()
        candidate, slot = span.candidate(read(number)), self.program.variable()
        inner = Scope({**scope.nodes, variables[0]: candidate if is_at_hand(candidate) else read(slot)})
        # What is no truth value leaves the answer to the outermost loop.
        if (test := self._some(variables[1:], body, inner, integer(0))) is None:
            return None
        test = test if is_at_hand(candidate) else bind(slot, candidate, test)
        result = Node(
            "SOME", (span.low, span.high, test, otherwise), numbers=(number, MOST_CANDIDATES), binds=(number,)
        )
        for variable, value in span.bindings:
            result = bind(variable, value, result)
        return result

    def _lambda(self, closure: Symbol, held: Sequence[Node]) -> Node:
        """For one that may capture functions. Python rewrites its body, unless that comes to a list of results."""
        assert closure.reduced is not None
        assert closure.next is not None
        asked, applied = self._asked(closure.apply, held), functions_to_be_tabulated(closure, self.laziness)
        if applied is None:
            return asked
        (equation,) = self.laziness.equations(closure.next)
        tests = [
            self._is_tabulated(node) for name, node in zip(equation.patterns, held, strict=False) if name in applied
        ]
        rows = [list(map(self.questions.literal, row)) for row in arguments_of(closure.reduced) or ()]
        results = Node("TUPLE", [self.call(closure.next, [*held, *row]) for row in rows])
        head = constant(head_of_results(closure.reduced))

        def function(listed: Node) -> Node:
            return Node("IF", (Node("ARE_REGULAR", (listed,)), Node("TERM", (head, listed)), asked))

        return Node("IF", (Node("AND", tests), self.sharing([results], function), asked))

    def _is_tabulated(self, function: Node) -> Node:
        tests = [Node("HAS_HEAD", (function,), numbers=(head_of_results(one),)) for one in self._reduced]
        return Node("AND", (Node("OR", tests), Node("ARE_REGULAR", (part(function, 0),))))
