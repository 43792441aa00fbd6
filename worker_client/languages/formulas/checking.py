"""Checks a formula's names and sorts, and writes it as `subformulas`."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

from worker_client.languages.algebra.data import logic
from worker_client.languages.algebra.data.solver import EXISTS
from worker_client.languages.algebra.data.terms import BOOL, FALSE, NUMBERS, TRUE, Symbol
from worker_client.languages.algebra.front_end.checking import undeclared
from worker_client.languages.algebra.front_end.syntax import Node
from worker_client.languages.algebra.specification import Apply, Constant, Expression, Variable
from worker_client.languages.formulas.reading.actions import (
    ActionFormula,
    ForSome,
    Intersection,
    MultiAction,
    Test,
    complement,
    union,
)
from worker_client.languages.formulas.reading.subformulas import (
    Call,
    Condition,
    Fixpoint,
    Junction,
    Modality,
    Origin,
    Quantifier,
    Subformula,
)
from worker_client.languages.formulas.reading.syntax import QUANTITATIVE, FormulaParser
from worker_client.languages.formulas.values.data import FormulaData
from worker_client.languages.formulas.values.vocabulary import Vocabulary
from worker_client.languages.mcrl2.data import Scope, extended
from worker_client.text.source import ModelError

_LONGEST_TEXT = 160


class _Context(NamedTuple):
    scope: Scope
    # Each fixpoint variable, and whether its binder is negated.
    fixpoints: dict[str, tuple[Fixpoint, bool]]
    # Whether an odd number of negations stands above.
    is_negated: bool

    def negated(self) -> "_Context":
        return self._replace(is_negated=not self.is_negated)

    def with_variables(self, variables: list[Variable]) -> "_Context":
        return self._replace(scope=extended(self.scope, variables))

    def origin(self, text: str, offset: int) -> Origin:
        return Origin(f"!({shortened(text)})" if self.is_negated else shortened(text), offset)


class _Rest(NamedTuple):
    """What has to hold after the steps of a regular formula, and its text."""

    formula: Subformula
    text: str


class FormulaChecker:
    def __init__(self, parsed: FormulaParser, data: FormulaData, vocabulary: Vocabulary) -> None:
        self._parsed = parsed
        self._source = parsed.source
        self._data = data
        self._vocabulary = vocabulary
        self._shared: dict[Hashable, Subformula] = {}

    def check(self, formula: Node) -> Subformula:
        return self._formula(formula, _Context({}, {}, False))

    def _formula(self, node: Node, context: _Context) -> Subformula:
        """Texts that are written alike and mean the same become one subformula, so that they share their nodes."""
        text = self._parsed.quoted(node)
        if text is None:
            return self._by_kind(node, context)
        meanings = [(context.scope.get(name), context.fixpoints.get(name)) for name in self._parsed.names_in(text)]
        key = (text, context.is_negated, *meanings)
        if key not in self._shared:
            self._shared[key] = self._by_kind(node, context)
        return self._shared[key]

    def _by_kind(self, node: Node, context: _Context) -> Subformula:
        origin = context.origin(self._parsed.beginning(node), node.offset)
        is_conjunctive = (node.kind in ("&&", "forall", "box")) != context.is_negated
        match node.kind:
            case "true" | "false" | "val":
                expression = self._condition(node, context.scope)
                return Condition(origin, _negation(expression) if context.is_negated else expression)
            case "!":
                return self._formula(node.parts[0], context.negated())
            case "&&" | "||":
                return _junction(origin, is_conjunctive, [self._formula(part, context) for part in node.parts])
            case "=>":
                parts = [self._formula(node.parts[0], context.negated()), self._formula(node.parts[1], context)]
                return _junction(origin, is_conjunctive, parts)
            case "forall" | "exists":
                variables = self._data.declarations.variables(list(node.parts[1:]))
                body = self._formula(node.parts[0], context.with_variables(variables))
                return self._quantifier(origin, is_conjunctive, variables, body)
            case "box" | "diamond":
                steps, after = node.parts
                rest = _Rest(self._formula(after, context), self._parsed.beginning(after))
                return self._modality(node, steps, rest, context).formula
            case "mu" | "nu":
                return self._fixpoint(node, origin, context)
        return self._recursion(node, origin, context)

    def _condition(self, node: Node, scope: Scope) -> Expression:
        if node.kind == "val":
            if self._data.checker.read(node.parts[0], scope, BOOL).sort in NUMBERS:
                raise self._source.error(node.offset, f"this 'val' is a number, and {QUANTITATIVE}")
            return self._data.checker.check(node.parts[0], scope, BOOL, "the argument of 'val'")
        return Constant(TRUE if node.kind == "true" else FALSE)

    def _quantifier(
        self, origin: Origin, is_conjunctive: bool, variables: list[Variable], body: Subformula
    ) -> Subformula:
        if not isinstance(body, Condition):
            return Quantifier(origin, is_conjunctive, variables, body)
        used = [variable for variable in variables if variable in body.expression.free]
        if not used:
            return body
        sought = _negation(body.expression) if is_conjunctive else body.expression
        found = Apply(EXISTS, self._data.signature.closure(origin.text, origin.offset, used, sought, BOOL))
        return Condition(origin, _negation(found) if is_conjunctive else found)

    def _fixpoint(self, node: Node, origin: Origin, context: _Context) -> Subformula:
        body, name, *declared = node.parts
        parameters = self._data.declarations.variables(declared)
        args = self._arguments([parameter.parts[1] for parameter in declared], parameters, context)
        fixpoint = Fixpoint(origin, (node.kind == "nu") != context.is_negated, parameters)
        fixpoints = context.fixpoints | {name.text: (fixpoint, context.is_negated)}
        fixpoint.define(self._formula(body, context.with_variables(parameters)._replace(fixpoints=fixpoints)))
        return Call(origin, fixpoint, args, is_first=True) if fixpoint.is_recursive or parameters else fixpoint.body

    def _recursion(self, node: Node, origin: Origin, context: _Context) -> Subformula:
        if node.text not in context.fixpoints:
            if node.text in context.scope or node.text in self._data.declarations.functions:
                raise self._source.error(node.offset, f"'{node.text}' is data; a condition is written val(...)")
            raise undeclared(self._source, node, "fixpoint variable", context.fixpoints)
        fixpoint, is_negated = context.fixpoints[node.text]
        if is_negated != context.is_negated:
            cause = (
                f"'{node.text}' is under an odd number of negations, so its fixpoint need not exist;"
                " the left side of '=>' counts as one"
            )
            raise self._source.error(node.offset, cause)
        count = len(fixpoint.parameters)
        if len(node.parts) != count:
            cause = f"'{node.text}' takes {count} argument{'s' * (count != 1)}, not {len(node.parts)}"
            raise self._source.error(node.offset, cause)
        return Call(origin, fixpoint, self._arguments(node.parts, fixpoint.parameters, context), is_first=False)

    def _arguments(self, nodes: Sequence[Node], parameters: list[Variable], context: _Context) -> list[Expression]:
        return [
            self._data.checker.check(node, context.scope, parameter.sort, f"parameter '{parameter.name}'")
            for node, parameter in zip(nodes, parameters, strict=True)
        ]

    def _modality(self, whole: Node, steps: Node, rest: _Rest, context: _Context) -> _Rest:
        """`steps` is a part of the regular formula of `whole`, which is a box or a diamond."""
        is_box = (whole.kind == "box") != context.is_negated
        brackets = "[{}]{}" if whole.kind == "box" else "<{}>{}"
        text = shortened(brackets.format(self._parsed.beginning(steps), rest.text))
        origin = context.origin(text, whole.offset)
        if steps.kind == ".":
            for part in reversed(steps.parts):
                rest = self._modality(whole, part, rest, context)
            return _Rest(rest.formula, text)
        if steps.kind == "+":
            options = [self._modality(whole, part, rest, context).formula for part in steps.parts]
            return _Rest(_junction(origin, is_box, options), text)
        if steps.kind not in ("star", "plus"):
            action = self._action(steps, context.scope)
            is_trivial = _is_constant(rest.formula, is_box)
            return _Rest(rest.formula if is_trivial else Modality(origin, is_box, action, rest.formula), text)
        # `[R*]F` is `nu X. F && [R]X`, and `[R+]F` is `nu X. [R](F && X)`. Diamonds are their duals.
        fixpoint = Fixpoint(origin, is_box, [])
        again = Call(origin, fixpoint, (), is_first=False)
        if steps.kind == "star":
            once = self._modality(whole, steps.parts[0], _Rest(again, text), context).formula
            fixpoint.define(_junction(origin, is_box, [rest.formula, once]))
        else:
            after = _Rest(_junction(origin, is_box, [rest.formula, again]), rest.text)
            fixpoint.define(self._modality(whole, steps.parts[0], after, context).formula)
        return _Rest(Call(origin, fixpoint, (), is_first=True) if fixpoint.is_recursive else fixpoint.body, text)

    def _action(self, node: Node, scope: Scope) -> ActionFormula:
        match node.kind:
            case "true" | "false" | "val":
                return Test(self._condition(node, scope))
            case "!":
                return complement(self._action(node.parts[0], scope))
            case "&&":
                return Intersection([self._action(part, scope) for part in node.parts])
            case "||":
                return union([self._action(part, scope) for part in node.parts])
            case "=>":
                premise, conclusion = (self._action(part, scope) for part in node.parts)
                return union([complement(premise), conclusion])
            case "forall" | "exists":
                variables = self._data.declarations.variables(list(node.parts[1:]))
                body = self._action(node.parts[0], extended(scope, variables))
                if node.kind == "exists":
                    return ForSome(variables, body)
                return complement(ForSome(variables, complement(body)))
        if len(node.parts) == 1 and (condition := self._as_condition(node.parts[0], scope)):
            return Test(condition)
        patterns = [self._vocabulary.pattern(call, scope) for call in node.parts]
        return MultiAction(patterns, shortened(self._parsed.beginning(node)), node.offset)

    def _as_condition(self, call: Node, scope: Scope) -> Expression | None:
        """As in the toolset, what looks like one action is data if it can be read as a Boolean."""
        if call.text not in scope and call.text not in self._data.declarations.functions:
            return None
        name = Node("name", call.text, call.offset, ())
        data = Node("apply", call.text, call.offset, (name, *call.parts)) if call.parts else name
        try:
            return self._data.checker.check(data, scope, BOOL, "a condition")
        except ModelError:
            return None


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_TEXT else f"{text[: _LONGEST_TEXT - 3]}..."


def _junction(origin: Origin, is_conjunctive: bool, operands: list[Subformula]) -> Subformula:
    parts: dict[Subformula, None] = {}
    for operand in operands:
        if _is_constant(operand, not is_conjunctive):
            return operand
        if isinstance(operand, Junction) and operand.is_conjunctive == is_conjunctive:
            parts |= dict.fromkeys(operand.parts)
        elif not _is_constant(operand, is_conjunctive):
            parts[operand] = None
    if len(parts) <= 1:
        return next(iter(parts), operands[0])
    conditions = [part.expression for part in parts if isinstance(part, Condition)]
    if len(conditions) == len(parts):
        return Condition(origin, _joined(logic.AND if is_conjunctive else logic.OR, conditions))
    # The conditions come first: where they decide, the data of the other parts need not even be defined.
    return Junction(origin, is_conjunctive, sorted(parts, key=lambda part: not isinstance(part, Condition)))


def _is_constant(formula: Subformula, truth: bool) -> bool:
    expression = formula.expression if isinstance(formula, Condition) else None
    return isinstance(expression, Constant) and (expression.value is TRUE) == truth


def _joined(connective: Symbol, operands: list[Expression]) -> Expression:
    """Halves the list, so that a long one does not nest deeply."""
    if len(operands) == 1:
        return operands[0]
    middle = len(operands) // 2
    return Apply(connective, _joined(connective, operands[:middle]), _joined(connective, operands[middle:]))


def _negation(expression: Expression) -> Expression:
    if isinstance(expression, Constant):
        return Constant(logic.negation(expression.value))
    return Apply(logic.NOT, expression)
