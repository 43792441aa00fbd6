"""Checks the sorts of mCRL2's data expressions and resolves overloading.

An expression is read from the leaves up into its possible *readings*, at most one per sort. The context then takes
the reading that needs the fewest up-casts.
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

from worker_client.languages.algebra import lists, logic, sets
from worker_client.languages.algebra.checking import mismatch, undeclared, wrong_sort
from worker_client.languages.algebra.functions import UPDATE
from worker_client.languages.algebra.solver import EXISTS
from worker_client.languages.algebra.sorts import BOOL, FUNCTION, NAT, NUMBERS, POS, REAL, Sort, container, function
from worker_client.languages.algebra.specification import Apply, Constant, Expression, Variable, Where, applied
from worker_client.languages.algebra.syntax import Node
from worker_client.languages.algebra.terms import FALSE, TRUE, Symbol
from worker_client.languages.mcrl2.operations import ANY, NAMED, common, typings, widening
from worker_client.languages.mcrl2.sorts import Declarations
from worker_client.languages.source import ModelError


class Reading(NamedTuple):
    sort: Sort
    expression: Expression
    casts: int = 0
    # A place inside at which two readings were equally good.
    ambiguous: Node | None = None


# What each name in scope stands for: a variable, or the value of a global variable.
Scope = dict[str, Reading]


def extended(scope: Scope, variables: list[Variable]) -> Scope:
    return scope | {variable.name: Reading(variable.sort, variable) for variable in variables}


def closest(node: Node, readings: list[Reading], expected: Sort) -> Reading | None:
    """The best reading as a value of the expected sort."""
    if len(readings) == 1 and readings[0].sort is expected:
        return readings[0]
    fitting = [(r.casts + casts, casts, r) for r in readings if (casts := widening(r.sort, expected)) is not None]
    if not fitting:
        return None
    fitting.sort(key=lambda entry: entry[:2])
    casts, _, best = fitting[0]
    tied = len(fitting) > 1 and fitting[1][:2] == fitting[0][:2]
    return Reading(expected, best.expression, casts, node if tied else best.ambiguous)


def fitted(args: Sequence[Node], readings: list[list[Reading]], domain: Sequence[Sort]) -> list[Reading] | None:
    if len(args) != len(domain):
        return None
    chosen = [reading for reading in map(closest, args, readings, domain) if reading is not None]
    return chosen if len(chosen) == len(domain) else None


def combined(sort: Sort, expression: Expression, parts: Sequence[Reading], casts: int = 0) -> Reading:
    ambiguous = None
    for part in parts:
        casts += part.casts
        ambiguous = ambiguous or part.ambiguous
    return Reading(sort, expression, casts, ambiguous)


class DataChecker:
    def __init__(self, declarations: Declarations) -> None:
        self.declarations = declarations
        self._source = declarations.source
        self._signature = declarations.signature
        # The partial built-in operations for which the model has equations, and the maps that apply those.
        self.completed: set[str] = set()
        self.completions: dict[tuple[str, Sort], Symbol] = {}

    def check(self, node: Node, scope: Scope, expected: Sort, what: str) -> Expression:
        readings = self.readings(node, scope)
        reading = closest(node, readings, expected)
        if reading is None:
            raise wrong_sort(self._source, node, what, expected, readings[0].sort)
        return self.settled(reading)

    def call(self, node: Node, scope: Scope, domains: list[tuple[Sort, ...]]) -> tuple[int, tuple[Expression, ...]]:
        """Which declaration of an action or a process `node` calls, and the arguments."""
        readings = [self.readings(arg, scope) for arg in node.parts]
        options = [
            (sum(arg.casts for arg in chosen), index, chosen)
            for index, domain in enumerate(domains)
            if (chosen := fitted(node.parts, readings, domain)) is not None
        ]
        if not options:
            raise self.mismatch(node, node.parts, readings, domains)
        _, index, chosen = min(options, key=lambda option: option[0])
        return index, tuple(map(self.settled, chosen))

    def settled(self, reading: Reading) -> Expression:
        if reading.ambiguous is not None:
            node = reading.ambiguous
            raise self._source.error(node.offset, f"'{node.text}' is ambiguous: several declarations fit equally well")
        return reading.expression

    def mismatch(
        self, name: Node, args: Sequence[Node], readings: list[list[Reading]], declared: list[tuple[Sort, ...]]
    ) -> ModelError:
        domain = next((domain for domain in declared if len(domain) == len(args)), ())
        bad = next((at for at, sort in enumerate(domain) if closest(args[at], readings[at], sort) is None), 0)
        return mismatch(self._source, name, args, [[r.sort for r in some] for some in readings], declared, bad)

    def completion(self, name: str, sort: Sort) -> Symbol:
        key = (name, REAL if sort in NUMBERS else sort)
        if key not in self.completions:
            self.completions[key] = self._signature.add(name, None, (sort,))
        return self.completions[key]

    def readings(self, node: Node, scope: Scope) -> list[Reading]:
        """At least one reading."""
        match node.kind:
            case "name":
                return self._name(node, scope)
            case "number":
                return [Reading(POS if int(node.text) else NAT, Constant(int(node.text)))]
            case "binder":
                return self._binder(node, scope)
            case "where":
                return self._where(node, scope)
            case "apply":
                return self._application(node, scope)
        operands = [self.readings(part, scope) for part in node.parts]
        if node.kind == "update":
            return self._update(node, operands)
        if node.kind != "operator":
            return self._enumeration(node, operands)
        found = self._built_in(node, operands)
        if not found:
            raise self._no_operation(node, operands)
        return _best_per_sort(node, found)

    def _name(self, node: Node, scope: Scope) -> list[Reading]:
        if node.text in scope:
            return [scope[node.text]]
        if node.text in ("true", "false"):
            return [Reading(BOOL, Constant(TRUE if node.text == "true" else FALSE))]
        found = self._symbols(node.text)
        if node.text in NAMED:
            found += self._as_functions(node)
        if not found:
            if node.text in NAMED:
                raise self._source.error(node.offset, f"'{node.text}' needs arguments; to pass it on, use a lambda")
            raise undeclared(self._source, node, "the name", [*scope, *self.declarations.functions, *NAMED])
        return found

    def _symbols(self, name: str) -> list[Reading]:
        return [Reading(s.sort, Apply(s)) for s in self.declarations.functions.get(name, ()) if s.sort is not None]

    def _as_functions(self, node: Node) -> list[Reading]:
        """A numeric operation that is passed as a value, such as `succ` or `max`."""
        found = []
        for domain in (*product(NUMBERS), *product(NUMBERS, repeat=2)):
            for sort, build in typings(node.text, domain):
                variables = [Variable(f"x{at}", part, node.offset) for at, part in enumerate(domain)]
                closure = self._signature.closure(node.text, node.offset, variables, build(*variables), sort)
                found.append(Reading(function(domain, sort), closure))
        return found

    def _application(self, node: Node, scope: Scope) -> list[Reading]:
        head, *args = node.parts
        operands = [self.readings(arg, scope) for arg in args]
        found = []
        if head.kind == "name" and (head.text not in scope or scope[head.text].sort.kind != FUNCTION):
            heads = self._symbols(head.text)
            if head.text in NAMED:
                found = self._built_in(head, operands, penalty=1)
                if not found and not heads:
                    raise self._no_operation(head, operands)
            heads = heads or ([] if found else self._name(head, scope))
        else:
            heads = self.readings(head, scope)
        for reading in heads:
            chosen = fitted(args, operands, reading.sort.parts[:-1]) if reading.sort.kind == FUNCTION else None
            if chosen is not None:
                expression = applied(reading.expression, [arg.expression for arg in chosen])
                found.append(combined(reading.sort.parts[-1], expression, [reading, *chosen]))
        if not found:
            declared = [reading.sort.parts[:-1] if reading.sort.kind == FUNCTION else () for reading in heads]
            raise self.mismatch(head, args, operands, declared)
        return _best_per_sort(node, found)

    def _built_in(self, node: Node, operands: list[list[Reading]], penalty: int = 0) -> list[Reading]:
        found = []
        for chosen in product(*operands) if len(operands) <= 3 else ():
            sorts = tuple([reading.sort for reading in chosen])
            for casts, (sort, build) in enumerate(typings(node.text, sorts)):
                expression = build(*[reading.expression for reading in chosen])
                if node.text in self.completed:
                    expression = Apply(self.completion(node.text, sort), expression)
                # Of overloaded operands, those that need no up-cast to meet each other are the better ones.
                gap = (widening(*sorts[-2:]) or widening(*sorts[:-3:-1]) or 0) if len(sorts) > 1 else 0
                found.append(combined(sort, expression, chosen, casts + gap + penalty))
        return found

    def _no_operation(self, node: Node, operands: list[list[Reading]]) -> ModelError:
        sorts = [readings[0].sort for readings in operands]
        hint = ""
        if node.text in ("div", "mod") and sorts[1] in NUMBERS[1:]:
            hint = f"; the divisor must be a Pos, so convert it with {sorts[1]}2Pos"
        elif node.text == "." and sorts[1] in NUMBERS[2:]:
            hint = f"; a position must be a Nat, so convert it with {sorts[1]}2Nat"
        return self._source.error(
            node.offset, f"'{node.text}' is not defined for {' and '.join(map(str, sorts))}{hint}"
        )

    def _enumeration(self, node: Node, operands: list[list[Reading]]) -> list[Reading]:
        so_far: dict[Sort, tuple[int, list[Reading]]] = {ANY: (0, [])}
        for position, (item, readings) in enumerate(zip(node.parts, operands, strict=True)):
            if node.kind == "bag" and position % 2:
                number = closest(item, readings, NAT)
                if number is None:
                    raise wrong_sort(self._source, item, "a count in a bag", NAT, readings[0].sort)
                so_far = {sort: (casts, [*chosen, number]) for sort, (casts, chosen) in so_far.items()}
                continue
            longer: dict[Sort, tuple[int, list[Reading]]] = {}
            for (sort, (casts, chosen)), reading in product(so_far.items(), readings):
                joined = common(sort, reading.sort)
                if joined is not None and (joined not in longer or casts + reading.casts < longer[joined][0]):
                    longer[joined] = (casts + reading.casts, [*chosen, reading])
            if not longer:
                raise wrong_sort(self._source, item, "this element", next(iter(so_far)), readings[0].sort)
            so_far = longer
        kind, symbol = {"list": ("List", lists.LIST), "set": ("FSet", sets.SET_OF), "bag": ("FBag", sets.BAG_OF)}[
            node.kind
        ]
        return [
            combined(container(kind, sort), Apply(symbol, *[item.expression for item in chosen]), chosen)
            for sort, (_, chosen) in so_far.items()
        ]

    def _update(self, node: Node, operands: list[list[Reading]]) -> list[Reading]:
        functions = [r for r in operands[0] if r.sort.kind == FUNCTION and len(r.sort.parts) == 2]
        if not functions:
            cause = f"only a function of one argument can be updated, not a value of sort {operands[0][0].sort}"
            raise self._source.error(node.offset, cause)
        found = []
        for reading, value in product(functions, operands[2]):
            domain, result = reading.sort.parts
            key, joined = closest(node.parts[1], operands[1], domain), common(result, value.sort)
            if key is not None and joined is not None:
                expression = Apply(UPDATE, reading.expression, key.expression, value.expression)
                casts = widening(value.sort, joined) or 0
                found.append(combined(function((domain,), joined), expression, (reading, key, value), casts))
        if not found:
            domain, result = functions[0].sort.parts
            if closest(node.parts[1], operands[1], domain) is None:
                raise wrong_sort(self._source, node.parts[1], "the argument to update", domain, operands[1][0].sort)
            raise wrong_sort(self._source, node.parts[2], "the new value", result, operands[2][0].sort)
        return _best_per_sort(node, found)

    def _where(self, node: Node, scope: Scope) -> list[Reading]:
        body, *assignments = node.parts
        bindings: dict[Variable, Expression] = {}
        for assignment in assignments:
            readings = self.readings(assignment.parts[0], scope)
            best = min(readings, key=lambda reading: reading.casts)
            if sum(reading.casts == best.casts for reading in readings) > 1:
                best = best._replace(ambiguous=assignment.parts[0])
            bindings[Variable(assignment.text, best.sort, assignment.offset)] = self.settled(best)
        readings = self.readings(body, extended(scope, list(bindings)))
        return [reading._replace(expression=Where(bindings, reading.expression)) for reading in readings]

    def _binder(self, node: Node, scope: Scope) -> list[Reading]:
        kind, _, body_text = node.text.partition(" ")
        body, *declared = node.parts
        variables = self.declarations.variables(declared)
        inner = extended(scope, variables)
        domain = tuple(variable.sort for variable in variables)
        heading = f"lambda {', '.join(f'{variable.name}: {variable.sort}' for variable in variables)}. "

        def closure(text: str, expression: Expression, result: Sort) -> Expression:
            return self._signature.closure(heading + text, node.offset, variables, expression, result)

        if kind in ("exists", "forall"):
            condition = self.check(body, inner, BOOL, f"the body of '{kind}'")
            if kind == "exists":
                return [Reading(BOOL, Apply(EXISTS, closure(body_text, condition, BOOL)))]
            counterexample = closure(f"!({body_text})", Apply(logic.NOT, condition), BOOL)
            return [Reading(BOOL, Apply(logic.NOT, Apply(EXISTS, counterexample)))]
        readings = self.readings(body, inner)
        if kind == "lambda":
            return [combined(function(domain, r.sort), closure(body_text, r.expression, r.sort), [r]) for r in readings]
        for collection, symbol, result in (("Set", sets.SET_WHERE, BOOL), ("Bag", sets.BAG_WHERE, NAT)):
            if (reading := closest(body, readings, result)) is not None:
                expression = Apply(symbol, closure(body_text, reading.expression, result))
                return [combined(container(collection, domain[0]), expression, [reading])]
        raise self._source.error(body.offset, f"expected a Bool for a set or a Nat for a bag, not {readings[0].sort}")


def _best_per_sort(node: Node, readings: list[Reading]) -> list[Reading]:
    if len(readings) == 1:
        return readings
    best: dict[Sort, Reading] = {}
    for reading in readings:
        known = best.get(reading.sort)
        if known is None or reading.casts < known.casts:
            best[reading.sort] = reading
        elif reading.casts == known.casts:
            best[reading.sort] = known._replace(ambiguous=node)
    return list(best.values())
