"""Checks µCRL's sorts, functions and rewrite rules."""

from collections.abc import Iterable, Sequence

from worker_client.languages.algebra.data.logic import AND, EQUAL
from worker_client.languages.algebra.data.sorts import DECLARED
from worker_client.languages.algebra.data.terms import BOOL, FALSE, TRUE, Sort, Symbol
from worker_client.languages.algebra.front_end.checking import mismatch, undeclared, wrong_sort
from worker_client.languages.algebra.front_end.syntax import Node
from worker_client.languages.algebra.specification import Apply, Constant, Equation, Expression, Signature, Variable
from worker_client.languages.mucrl.rules import are_same, arrange_rules, is_constant, is_equality, is_reflexive_equality
from worker_client.languages.mucrl.syntax import RuleSyntax, SpecificationParser
from worker_client.text.source import ModelError

Scope = dict[str, Variable]
Domain = tuple[Sort, ...]

_TRUTH = {"F": FALSE, "T": TRUE}


class DataChecker:
    def __init__(self, parsed: SpecificationParser) -> None:
        self.source = parsed.source
        self.signature = Signature()
        self.functions: dict[str, dict[Domain, Symbol]] = {}
        self.sorts: dict[str, Sort] = {}
        # In a process, the toolset takes `eq(t, t)` to be true without rewriting. Empty while the rules are checked.
        self._reflexive: set[Symbol] = set()
        for node in parsed.declared["sort"]:
            if node.text in self.sorts:
                raise self.source.error(node.offset, f"sort '{node.text}' is declared twice")
            self.sorts[node.text] = BOOL if node.text == "Bool" else Sort(DECLARED, node.text)
        for section in ("func", "map"):
            for node in parsed.declared[section]:
                self._declare(node, section == "func")
        if not all(self.functions.get(name, {}).get(()) is value.symbol for name, value in _TRUTH.items()):
            raise self.source.error(0, "a µCRL specification must declare 'sort Bool' and 'func T, F: -> Bool'")
        scopes = {id(rule.variables): rule.variables for rule in parsed.rules}
        checked = {key: self.scope({}, variables) for key, variables in scopes.items()}
        for rule in parsed.rules:
            self._add_rule(rule, checked[id(rule.variables)])
        self._note_roles()
        self._reflexive = {one for one, rules in self.signature.equations.items() if is_reflexive_equality(one, rules)}
        arrange_rules(self.signature)

    def domain(self, nodes: Iterable[Node]) -> Domain:
        for node in nodes:
            if node.text not in self.sorts:
                raise undeclared(self.source, node, "sort", self.sorts)
        return tuple(self.sorts[node.text] for node in nodes)

    def scope(self, outer: Scope, declared: Iterable[Node]) -> Scope:
        own: Scope = {}
        for node in declared:
            if node.text in own:
                raise self.source.error(node.offset, f"variable '{node.text}' is declared twice")
            own[node.text] = Variable(node.text, self.domain(node.parts)[0], node.offset)
        return outer | own

    def term(self, node: Node, scope: Scope) -> tuple[Sort, Expression]:
        if not node.parts and node.text in scope:
            return scope[node.text].sort, scope[node.text]
        if node.text not in self.functions:
            raise undeclared(self.source, node, "the name", [*scope, *self.functions])
        domain, args = self.arguments(node.parts, scope)
        symbol = self.functions[node.text].get(domain)
        if symbol is None:
            raise self.mismatch(node, domain, list(self.functions[node.text]))
        if symbol in self._reflexive and are_same(*args):
            return BOOL, Constant(TRUE)
        assert symbol.sort is not None
        return symbol.sort, Constant(_TRUTH[node.text]) if symbol in BOOL.constructors else Apply(symbol, *args)

    def arguments(self, nodes: Sequence[Node], scope: Scope) -> tuple[Domain, tuple[Expression, ...]]:
        typed = [self.term(node, scope) for node in nodes]
        return tuple([sort for sort, _ in typed]), tuple([expression for _, expression in typed])

    def check(self, node: Node, scope: Scope, expected: Sort, what: str) -> Expression:
        sort, expression = self.term(node, scope)
        if sort is not expected:
            raise wrong_sort(self.source, node, what, expected, sort)
        return expression

    def mismatch(self, node: Node, found: Domain, declared: list[Domain]) -> ModelError:
        wanted = next((domain for domain in declared if len(domain) == len(found)), ())
        bad = next((at for at, sort in enumerate(wanted) if sort is not found[at]), 0)
        return mismatch(self.source, node, node.parts, [[sort] for sort in found], declared, bad)

    def _declare(self, node: Node, constructor: bool) -> None:
        sorts = self.domain(node.parts)
        domain, result = sorts[:-1], sorts[-1]
        overloads = self.functions.setdefault(node.text, {})
        if domain in overloads:
            raise self.source.error(node.offset, f"'{node.text}' is declared twice with the same argument sorts")
        if result is BOOL and node.text in _TRUTH and not domain:
            overloads[domain] = _TRUTH[node.text].symbol
        elif result is BOOL and constructor:
            raise self.source.error(
                node.offset, f"the constructors of Bool are T and F; declare '{node.text}' with 'map'"
            )
        else:
            overloads[domain] = self.signature.declare(node.text, result, constructor, domain)

    def _add_rule(self, rule: RuleSyntax, scope: Scope) -> None:
        sort, left = self.term(rule.left, scope)
        right = self.check(rule.right, scope, sort, "the right-hand side")
        if not isinstance(left, Apply):
            raise self.source.error(rule.left.offset, "the left-hand side of a rule cannot be a variable, T or F")
        if right.free - left.free:
            name = min(variable.name for variable in right.free - left.free)
            raise self.source.error(
                rule.left.offset, f"variable '{name}' does not occur in the left-hand side of this rule"
            )
        self.signature.equate(left.symbol, Equation(left.args, None, right, rule.left.offset))

    def _note_roles(self) -> None:
        """As in the toolset, `eq` decides whether data communicates, and `and` joins conditions."""
        for domain, symbol in self.functions.get("eq", {}).items():
            if is_equality(symbol) and domain[0] is not BOOL:
                symbol.role = EQUAL
                if symbol.has_equations:
                    domain[0].relations["=="] = symbol
                    domain[0].has_synonyms = not self._is_identity(symbol)
        conjunction = self.functions.get("and", {}).get((BOOL, BOOL))
        if conjunction is not None and conjunction.sort is BOOL and self._is_conjunction(conjunction):
            conjunction.role = AND

    def _is_conjunction(self, symbol: Symbol) -> bool:
        """Whether the rules give true only if both arguments are."""
        for patterns, _, result, _ in self.signature.equations.get(symbol, ()):
            if not is_constant(result, FALSE) and not all(is_constant(arg, TRUE) or arg is result for arg in patterns):
                return False
        return True

    def _is_identity(self, equality: Symbol) -> bool:
        """Whether the rules of an `eq` plainly never make different terms equal."""
        return all(
            is_constant(result, FALSE) or self._forces_same(patterns[0], patterns[1], self._equated(result))
            for patterns, _, result, _ in self.signature.equations[equality]
        )

    def _equated(self, condition: Expression) -> list[set[Expression]]:
        """The pairs that a condition passes to an `eq`, which must all hold for it to hold."""
        if not isinstance(condition, Apply) or len(condition.args) != 2:
            return []
        if condition.symbol.name == "and" and self._is_conjunction(condition.symbol):
            return [pair for arg in condition.args for pair in self._equated(arg)]
        return [set(condition.args)] if condition.symbol.name == "eq" else []

    def _forces_same(self, left: Expression, right: Expression, equated: list[set[Expression]]) -> bool:
        if isinstance(left, Apply) and isinstance(right, Apply):
            pairs = zip(left.args, right.args, strict=False)
            return left.symbol is right.symbol and all(self._forces_same(a, b, equated) for a, b in pairs)
        if isinstance(left, Constant) and isinstance(right, Constant):
            return left.value is right.value
        return left is right or {left, right} in equated
