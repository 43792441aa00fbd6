"""The actions of an `.aut` file, whose labels are only text.

A label is read as a multi-action of mCRL2. Numbers, Booleans, lists and whatever the formula declares are values.
Any other name stands for itself: it belongs to the action's *outline*, which must be the same in formula and label.
"""

import re
from collections.abc import Iterator

from worker_client.equations import Undecided
from worker_client.languages.algebra.data.sorts import DECLARED
from worker_client.languages.algebra.front_end.syntax import Node
from worker_client.languages.algebra.specification import Action
from worker_client.languages.formulas.reading.actions import Kind, Pattern
from worker_client.languages.formulas.reading.syntax import FormulaParser
from worker_client.languages.formulas.values.data import FormulaData
from worker_client.languages.formulas.values.vocabulary import Occurrence, Vocabulary
from worker_client.languages.mcrl2.data import Reading, Scope
from worker_client.languages.mcrl2.operations import NAMED, enclosing
from worker_client.text.source import ModelError, Source

# CADP writes `SEND(1, true)` as `SEND !1 !TRUE`.
_OFFER = re.compile(r"\s+!")
_GATE = re.compile(r"\w+")
_BOOLEAN_OFFERS = {"TRUE": "true", "FALSE": "false"}


class TextActions(Vocabulary):
    def __init__(self, data: FormulaData, own: list[Action], formula: Node) -> None:
        """`own` has the actions that the formula declares, which are checked as in any model."""
        self._data = data
        self._own = own
        variables = list(_variables_in(formula))
        self._variable_names = {variable.text for variable in variables}
        for sort in (variable.parts[0] for variable in variables):
            if sort.kind == "name" and sort.text not in data.declarations.named_sorts:
                cause = (
                    f"sort '{sort.text}' is not declared; an .aut file has no sorts, so write"
                    f" 'sort {sort.text} = struct ...;' and then 'form', the formula and ';'"
                )
                raise data.source.error(sort.offset, cause)

    def pattern(self, call: Node, scope: Scope) -> Pattern:
        domains = [action.sorts for action in dict.fromkeys(self._own) if action.name == call.text]
        if domains:
            index, args = self._data.checker.call(call, scope, domains)
            pattern = Pattern(Kind(call.text, domains[index], ",".join("_" * len(args))), args)
        else:
            pattern = self._outlined(call, scope, self._variable_names)
        for sort in pattern.kind.sorts:
            if sort.kind == DECLARED and not sort.constructors:
                cause = f"a label cannot have a value of sort {sort}, which has no constructors; make it a 'struct'"
                raise self._data.source.error(call.offset, cause)
        return pattern

    def actions_in(self, label: str) -> list[Occurrence]:
        if not self.names_in(label):
            return []
        try:
            calls = FormulaParser(Source("label", _in_mcrl2(label))).whole_label().parts
            patterns = None if any(map(_has_binder, calls)) else [self._outlined(call, {}, set()) for call in calls]
        except ModelError:
            patterns = None
        if patterns is None:
            raise Undecided(f"cannot read the data of the label {label}")
        return [Occurrence(kind, tuple(map(self._data.evaluate_once, args))) for kind, args in patterns]

    def names_in(self, label: str) -> tuple[str, ...]:
        return super().names_in(_in_mcrl2(label))

    def are_comparable(self, in_formula: Kind, in_label: Kind) -> bool:
        is_alike = (in_formula.name, in_formula.outline) == (in_label.name, in_label.outline)
        return is_alike and None not in map(enclosing, in_formula.sorts, in_label.sorts)

    def _outlined(self, call: Node, scope: Scope, variable_names: set[str]) -> Pattern:
        """A variable's name outside its scope is a mistake, and does not stand for itself."""
        functions = self._data.declarations.functions
        known = {*scope, *variable_names, *functions, "true", "false"}
        readings: list[Reading] = []

        def outline(node: Node) -> str:
            if _has_other_names(node, known):
                if node.kind == "name":
                    return node.text
                if node.kind == "list":
                    return f"[{','.join(map(outline, node.parts))}]"
                if node.kind == "apply" and self._only_builds(node.parts[0], known):
                    return f"{node.parts[0].text}({','.join(map(outline, node.parts[1:]))})"
            readings.append(self._data.checker.read(node, scope))
            return "_"

        text = ",".join(map(outline, call.parts))
        kind = Kind(call.text, tuple(reading.sort for reading in readings), text)
        return Pattern(kind, tuple(reading.expression for reading in readings))

    def _only_builds(self, head: Node, known: set[str]) -> bool:
        """Whether a function leaves its arguments as they are."""
        declared = self._data.declarations.functions.get(head.text)
        if declared is not None:
            return all((symbol.next or symbol).constructor for symbol in declared)
        return head.kind == "name" and head.text not in known and head.text != "if"


def _in_mcrl2(label: str) -> str:
    gate, *offers = _OFFER.split(label)
    if not offers or not _GATE.fullmatch(gate):
        return label
    return f"{gate}({', '.join([_BOOLEAN_OFFERS.get(offer, offer) for offer in offers])})"


def _has_other_names(node: Node, known: set[str]) -> bool:
    if node.kind == "name":
        return node.text not in known
    if node.kind in ("binder", "where"):
        return False
    is_built_in = node.kind == "apply" and node.parts[0].kind == "name" and node.parts[0].text in NAMED
    return any(_has_other_names(part, known) for part in node.parts[is_built_in:])


def _has_binder(node: Node) -> bool:
    return node.kind == "binder" or any(map(_has_binder, node.parts))


def _variables_in(node: Node) -> Iterator[Node]:
    if node.kind in ("declare", "parameter"):
        yield node
    for part in node.parts:
        yield from _variables_in(part)
