"""Checks the sorts of mCRL2's data expressions.

As in the toolset, the arguments of an application are first read on their own. Their sorts and the sort that the
context wants then choose the function. An argument that is not a number is read again if the function wants another
sort, so that `[1]` can be a `List(Nat)`. The casts of the first reading stay, which limits the choices in the second.
"""

from collections.abc import Hashable, Sequence
from itertools import product
from typing import NamedTuple

from worker_client.languages.algebra.data import lists, logic, ordering, sets
from worker_client.languages.algebra.data.functions import UPDATE
from worker_client.languages.algebra.data.solver import EXISTS
from worker_client.languages.algebra.data.sorts import DECLARED, FUNCTION, container, function, product_name
from worker_client.languages.algebra.data.terms import BOOL, FALSE, NAT, NUMBERS, POS, REAL, TRUE, Sort, Symbol
from worker_client.languages.algebra.front_end.checking import mismatch, undeclared, wrong_sort
from worker_client.languages.algebra.front_end.syntax import Node
from worker_client.languages.algebra.rewriting.lambdas import can_hold_functions
from worker_client.languages.algebra.specification import (
    Apply,
    Constant,
    Expression,
    Variable,
    Where,
    applied,
    structure,
)
from worker_client.languages.mcrl2.operations import (
    ANY,
    DERIVED,
    NAMED,
    PARTIAL,
    common,
    enclosing,
    operand_sorts,
    typing,
    widening,
)
from worker_client.languages.mcrl2.overloads import choose_function, choose_value
from worker_client.languages.mcrl2.sorts import Declarations
from worker_client.text.source import ModelError

_ENUMERATIONS = {"list": ("List", lists.LIST), "set": ("FSet", sets.SET_OF), "bag": ("FBag", sets.BAG_OF)}


class Reading(NamedTuple):
    sort: Sort
    expression: Expression
    # Whether this is an overloaded name that only a wanted sort can settle.
    is_ambiguous: bool = False


# What each name in scope stands for: a variable, or the value of a global variable.
Scope = dict[str, Reading]


def extended(scope: Scope, variables: list[Variable]) -> Scope:
    return scope | {variable.name: Reading(variable.sort, variable) for variable in variables}


class DataChecker:
    def __init__(self, declarations: Declarations) -> None:
        self.declarations = declarations
        self._source = declarations.source
        self._signature = declarations.signature
        # The built-in operations for which the model has equations, and the maps for the partial and derived ones.
        self.completed: set[str] = set()
        self.completions: dict[tuple[str, Sort], Symbol] = {}
        # A node is read once for each wanted sort, and always with the same variables.
        self._readings: dict[tuple[Node, Sort | None, bool], Reading] = {}
        self._is_reading_again = False
        # The sort of the function last chosen for each application, and the result sort that was wanted then.
        self._chosen: dict[Node, tuple[Sort, Sort | None]] = {}
        self._bound: dict[Node, list[Variable]] = {}
        self._lambdas: dict[Hashable, Apply] = {}

    def check(self, node: Node, scope: Scope, expected: Sort, what: str) -> Expression:
        reading = self.read(node, scope, expected)
        if widening(reading.sort, expected) is None:
            raise wrong_sort(self._source, node, what, expected, reading.sort)
        return reading.expression

    def call(self, node: Node, scope: Scope, domains: list[tuple[Sort, ...]]) -> tuple[int, tuple[Expression, ...]]:
        """Which declaration of an action or a process `node` calls, and the arguments."""
        args = node.parts
        casts: dict[int, int] = {}
        for index, domain in enumerate(domains):
            if len(domain) == len(args):
                steps = [widening(self.read(arg, scope, at).sort, at) for arg, at in zip(args, domain, strict=True)]
                if None not in steps:
                    casts[index] = sum(filter(None, steps))
        if not casts:
            raise self._mismatch(node, args, scope, domains)
        best, *others = sorted(casts, key=casts.__getitem__)
        for other in others:
            if casts[other] == casts[best] or all(map(_takes_both, args, domains[best], domains[other])):
                both = " and for ".join(product_name(domains[index]) for index in sorted((best, other)))
                raise self._source.error(node.offset, f"'{node.text}' is ambiguous: it is declared for {both}")
        return best, tuple([self.read(arg, scope, at).expression for arg, at in zip(args, domains[best], strict=True)])

    def completion(self, name: str, sort: Sort) -> Symbol:
        """A partial operation's map takes the built-in result. A derived comparison's takes the two operands."""
        key = (name, REAL if sort in NUMBERS else sort)
        if key not in self.completions:
            result, domain = (BOOL, (sort, sort)) if name in DERIVED else (None, (sort,))
            self.completions[key] = self._signature.add(name, result, domain)
        return self.completions[key]

    def read(self, node: Node, scope: Scope, wanted: Sort | None = None) -> Reading:
        """`wanted` only guides the choices. The caller checks that the result fits."""
        reading = self._attempt(node, scope, wanted)
        if reading.is_ambiguous:
            raise self._ambiguous(node)
        return reading

    def _attempt(self, node: Node, scope: Scope, wanted: Sort | None = None) -> Reading:
        wanted = None if wanted is ANY else wanted
        key = (node, wanted, self._is_reading_again and wanted is not None)
        if key not in self._readings:
            self._readings[key] = self._by_kind(node, scope, wanted)
        return self._readings[key]

    def _by_kind(self, node: Node, scope: Scope, wanted: Sort | None) -> Reading:
        match node.kind:
            case "name":
                return self._name(node, scope, wanted)
            case "number":
                return Reading(POS if int(node.text) else NAT, Constant(int(node.text)))
            case "binder":
                return self._binder(node, scope, wanted)
            case "where":
                return self._where(node, scope, wanted)
            case "apply":
                return self._application(node, scope, wanted)
            case "update":
                return self._update(node, scope, wanted)
            case "operator":
                return self._built_in(node, node.parts, scope, wanted)
        return self._enumeration(node, scope, wanted)

    def _operand(self, node: Node, scope: Scope, needed: Sort | None) -> Reading:
        """An argument, once it is known which sort the function needs. A number keeps its reading, and is cast."""
        alone = self._attempt(node, scope)
        if needed is None or needed is alone.sort or alone.sort in NUMBERS:
            return self.read(node, scope)
        if alone.sort.kind == "F" + needed.kind:
            needed = container(alone.sort.kind, needed.parts[0])
        before, self._is_reading_again = self._is_reading_again, True
        reading = self.read(node, scope, needed)
        self._is_reading_again = before
        return reading if widening(reading.sort, needed) is None else Reading(needed, reading.expression)

    def _name(self, node: Node, scope: Scope, wanted: Sort | None) -> Reading:
        if node.text in scope:
            return scope[node.text]
        if node.text in ("true", "false"):
            return Reading(BOOL, Constant(TRUE if node.text == "true" else FALSE))
        if self._is_built_in(node.text):
            return self._as_function(node, wanted)
        declared = self._declared(node, scope)
        # A constant may share its name with functions, and then hides them wherever it is not applied.
        declared = [reading for reading in declared if reading.sort.kind != FUNCTION] or declared
        first, *others = choose_value([reading.sort for reading in declared], wanted)
        return Reading(ANY, declared[first].expression, True) if others else declared[first]

    def _is_built_in(self, name: str) -> bool:
        """A formula may be about a µCRL model, which is free to declare its own `succ` or `if`."""
        return name in NAMED and name not in self.declarations.functions

    def _declared(self, name: Node, scope: Scope) -> list[Reading]:
        functions = self.declarations.functions
        if name.text not in functions:
            raise undeclared(self._source, name, "the name", [*scope, *functions, *NAMED])
        return [Reading(symbol.sort or ANY, Apply(symbol)) for symbol in functions[name.text]]

    def _as_function(self, node: Node, wanted: Sort | None) -> Reading:
        """A numeric operation that is passed as a value, such as `succ` or `max`."""
        domains: list[tuple[Sort, ...]] = [*product(NUMBERS), *product(NUMBERS, repeat=2)]
        meanings = [(domain, *found) for domain in domains if (found := typing(node.text, domain))]
        if not meanings:
            raise self._source.error(node.offset, f"'{node.text}' needs arguments; to pass it on, use a lambda")
        first, *others = choose_value([function(domain, result) for domain, result, _ in meanings], wanted)
        if others:
            return Reading(ANY, Constant(FALSE), True)
        domain, result, build = meanings[first]
        variables = [Variable(f"x{at}", part, node.offset) for at, part in enumerate(domain)]
        closure = self._signature.closure(node.text, node.offset, variables, build(*variables), result)
        return Reading(function(domain, result), closure)

    def _application(self, node: Node, scope: Scope, wanted: Sort | None) -> Reading:
        head, *args = node.parts
        if head.kind == "name" and self._is_built_in(head.text):
            return self._built_in(head, args, scope, wanted)
        given = [self._attempt(arg, scope).sort for arg in args]
        if head.kind == "name" and head.text not in (*scope, "true", "false"):
            heads = self._declared(head, scope)
        else:
            heads = [self.read(head, scope, function(tuple(given), wanted or ANY))]
        domains = [reading.sort.parts[:-1] if reading.sort.kind == FUNCTION else () for reading in heads]
        guide = wanted
        if self._is_reading_again and wanted is not None and len(heads) > 1 and node in self._chosen:
            earlier, wanted_then = self._chosen[node]
            given, result = list(map(_after_cast, given, earlier.parts)), earlier.parts[-1]
            if result in NUMBERS and wanted_then not in (None, result):
                # The cast of its result hides the application from what is wanted now.
                guide = result
        best = choose_function([reading.sort for reading in heads], given, guide)
        if len(best) > 1:
            raise self._ambiguous(head)
        if not best:
            raise self._mismatch(head, args, scope, domains)
        chosen, domain = heads[best[0]], domains[best[0]]
        self._chosen[node] = (chosen.sort, wanted)
        operands = [self._operand(arg, scope, sort) for arg, sort in zip(args, domain, strict=True)]
        if any(widening(operand.sort, sort) is None for operand, sort in zip(operands, domain, strict=True)):
            raise self._mismatch(head, args, scope, [domain])
        return Reading(chosen.sort.parts[-1], applied(chosen.expression, [operand.expression for operand in operands]))

    def _built_in(self, name: Node, args: Sequence[Node], scope: Scope, wanted: Sort | None) -> Reading:
        needed = operand_sorts(name.text, tuple([self._attempt(arg, scope).sort for arg in args]), wanted)
        operands = [self._operand(arg, scope, sort) for arg, sort in zip(args, needed, strict=True)]
        sorts = tuple([operand.sort for operand in operands])
        found = typing(name.text, sorts)
        if found is None and wanted is not None:
            # One operand could be read with the wanted elements, and the other could not.
            return self._built_in(name, args, scope, None)
        if found is None:
            raise self._no_operation(name, sorts)
        sort, build = found
        expressions = [operand.expression for operand in operands]
        if name.text in self.completed and name.text in PARTIAL:
            return Reading(sort, Apply(self.completion(name.text, sort), build(*expressions)))
        if name.text in self.completed and name.text in DERIVED and sorts[0].kind == DECLARED:
            return Reading(sort, Apply(self.completion(name.text, sorts[0]), *expressions))
        if name.text in ("==", "!=") and "==" in self.completed and sorts[0].kind == DECLARED:
            same = Apply(ordering.OWN_EQUAL, *expressions)
            return Reading(sort, same if name.text == "==" else Apply(logic.NOT, same))
        return Reading(sort, build(*expressions))

    def _enumeration(self, node: Node, scope: Scope, wanted: Sort | None) -> Reading:
        kind, symbol = _ENUMERATIONS[node.kind]
        element = wanted.parts[0] if wanted is not None and wanted.kind in (kind, kind.removeprefix("F")) else ANY
        items = node.parts[::2] if node.kind == "bag" else node.parts
        asked = element
        for item in items:
            # In a list, each element is read with the sort of those before it.
            sort = self.read(item, scope, element if node.kind == "list" else asked).sort
            joined = enclosing(element, sort)
            if joined is None and asked is not ANY:
                # It may be meant for another declaration of an action. If not, the caller reports the sort.
                return self._attempt(node, scope)
            if joined is None:
                raise wrong_sort(self._source, item, "this element", element, sort)
            element = joined
        args = []
        for position, part in enumerate(node.parts):
            if node.kind == "bag" and position % 2:
                args.append(self.check(part, scope, NAT, "a count in a bag"))
            else:
                args.append(self.check(part, scope, element, "this element"))
        return Reading(container(kind, element), Apply(symbol, *args))

    def _update(self, node: Node, scope: Scope, wanted: Sort | None) -> Reading:
        base, key, value = node.parts
        if self._attempt(base, scope).is_ambiguous and wanted is None:
            wanted = function((self.read(key, scope).sort,), self.read(value, scope).sort)
        reading = self.read(base, scope, wanted)
        if reading.sort.kind != FUNCTION or len(reading.sort.parts) != 2:
            cause = f"only a function of one argument can be updated, not a value of sort {reading.sort}"
            raise self._source.error(node.offset, cause)
        domain, result = reading.sort.parts
        argument, new = self._operand(key, scope, domain), self._operand(value, scope, result)
        if widening(argument.sort, domain) is None:
            raise wrong_sort(self._source, key, "the argument to update", domain, argument.sort)
        joined = common(result, new.sort)
        if joined is None:
            raise wrong_sort(self._source, value, "the new value", result, new.sort)
        expression = Apply(UPDATE, reading.expression, argument.expression, new.expression)
        return Reading(function((domain,), joined), expression)

    def _where(self, node: Node, scope: Scope, wanted: Sort | None) -> Reading:
        body, *assignments = node.parts
        values = [self.read(assignment.parts[0], scope) for assignment in assignments]
        if node not in self._bound:
            variables = self.declarations.variables_of(assignments, [value.sort for value in values])
            self._bind(node, variables, scope)
        variables = self._bound[node]
        reading = self.read(body, extended(scope, variables), wanted)
        bindings = {variable: value.expression for variable, value in zip(variables, values, strict=True)}
        return Reading(reading.sort, Where(bindings, reading.expression))

    def _bind(self, binder: Node, variables: list[Variable], scope: Scope) -> None:
        for variable in variables:
            outer = scope.get(variable.name)
            if outer is not None and outer.sort is not variable.sort:
                cause = f"variable '{variable.name}' of sort {variable.sort} hides one of sort {outer.sort}; rename it"
                raise self._source.error(variable.offset, cause)
        self._bound[binder] = variables

    def _binder(self, node: Node, scope: Scope, wanted: Sort | None) -> Reading:
        kind, _, body_text = node.text.partition(" ")
        if kind != "lambda" and wanted is not None:
            return self._attempt(node, scope)
        body, *declared = node.parts
        if node not in self._bound:
            self._bind(node, self.declarations.variables(declared), scope)
        variables = self._bound[node]
        inner = extended(scope, variables)
        domain = tuple(variable.sort for variable in variables)
        heading = f"lambda {', '.join(f'{variable.name}: {variable.sort}' for variable in variables)}. "

        def closure(text: str, expression: Expression, result: Sort) -> Apply:
            key = (node, structure(expression), result)
            if key not in self._lambdas:
                made = self._signature.closure(heading + text, node.offset, variables, expression, result)
                self._lambdas[key] = made
                if any(map(can_hold_functions, made.symbol.domain)):
                    self._signature.let_reduce(made.symbol, heading, at_once=kind not in ("exists", "forall"))
            return self._lambdas[key]

        if kind in ("exists", "forall"):
            condition = self.check(body, inner, BOOL, f"the body of '{kind}'")
            if kind == "exists":
                return Reading(BOOL, Apply(EXISTS, closure(body_text, condition, BOOL)))
            counterexample = closure(f"!({body_text})", Apply(logic.NOT, condition), BOOL)
            return Reading(BOOL, Apply(logic.NOT, Apply(EXISTS, counterexample)))
        if kind == "lambda":
            result = wanted.parts[-1] if wanted is not None and wanted.kind == FUNCTION else None
            reading = self.read(body, inner, result)
            return Reading(function(domain, reading.sort), closure(body_text, reading.expression, reading.sort))
        reading = self.read(body, inner)
        for collection, symbol, result in (("Set", sets.SET_WHERE, BOOL), ("Bag", sets.BAG_WHERE, NAT)):
            if widening(reading.sort, result) is not None:
                expression = Apply(symbol, closure(body_text, reading.expression, result))
                return Reading(container(collection, domain[0]), expression)
        raise self._source.error(body.offset, f"expected a Bool for a set or a Nat for a bag, not {reading.sort}")

    def _ambiguous(self, node: Node) -> ModelError:
        return self._source.error(node.offset, f"'{node.text}' is ambiguous: several declarations fit equally well")

    def _mismatch(self, name: Node, args: Sequence[Node], scope: Scope, declared: list[tuple[Sort, ...]]) -> ModelError:
        domain = next((domain for domain in declared if len(domain) == len(args)), ())
        wanted = domain if len(declared) == 1 and domain else (None,) * len(args)
        found = [self._attempt(arg, scope, sort).sort for arg, sort in zip(args, wanted, strict=True)]
        bad = next((at for at, sort in enumerate(domain) if widening(found[at], sort) is None), 0)
        return mismatch(self._source, name, args, [[sort] for sort in found], declared, bad)

    def _no_operation(self, node: Node, sorts: tuple[Sort, ...]) -> ModelError:
        hint = ""
        if node.text in ("div", "mod") and sorts[1] in NUMBERS[1:]:
            hint = f"; the divisor must be a Pos, so convert it with {sorts[1]}2Pos"
        elif node.text == "." and sorts[1] in NUMBERS[2:]:
            hint = f"; a position must be a Nat, so convert it with {sorts[1]}2Nat"
        return self._source.error(
            node.offset, f"'{node.text}' is not defined for {' and '.join(map(str, sorts))}{hint}"
        )


def _after_cast(own: Sort, cast_to: Sort) -> Sort:
    """The sort of an argument that is read again. An empty collection that needed no cast still fits any elements."""
    return own if own.parts == (ANY,) and own.kind == cast_to.kind else cast_to


def _takes_both(argument: Node, closer: Sort, other: Sort) -> bool:
    """Whether the toolset is sure to cast an argument that fits both sorts to either. It casts less than Hive does."""
    if closer.kind == "F" + other.kind:
        return closer.parts == other.parts and argument.kind in ("name", "set", "bag")
    return closer is other or (closer in NUMBERS and other in NUMBERS)
