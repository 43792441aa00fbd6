"""The actions of an mCRL2 or µCRL model, which are declared with their sorts."""

from functools import cached_property

from worker_client.equations import Undecided
from worker_client.languages.algebra.data.sorts import DECLARED
from worker_client.languages.algebra.data.terms import CONS, NUMBERS, Sort, Term, Value
from worker_client.languages.algebra.front_end.checking import undeclared
from worker_client.languages.algebra.front_end.syntax import Node
from worker_client.languages.algebra.network.system import System
from worker_client.languages.algebra.specification import Action
from worker_client.languages.formulas.reading.actions import Kind, Pattern
from worker_client.languages.formulas.values.data import FormulaData
from worker_client.languages.formulas.values.vocabulary import Occurrence, Vocabulary
from worker_client.languages.mcrl2.data import Scope

Domain = tuple[Sort, ...]


class DeclaredActions(Vocabulary):
    def __init__(self, system: System, data: FormulaData, own: list[Action]) -> None:
        """`own` has the actions that the formula declares."""
        self._system = system
        self._data = data
        specification = system.specification
        termination = [Action(specification.termination, ())] if specification.termination else []
        self._declared: dict[str, list[Domain]] = {}
        for name, sorts in dict.fromkeys([*specification.names.actions, *termination, *own]):
            self._declared.setdefault(name, []).append(sorts)

    def pattern(self, call: Node, scope: Scope) -> Pattern:
        if call.text not in self._declared:
            raise undeclared(self._data.source, call, "action", self._declared)
        domains = self._declared[call.text]
        index, args = self._data.checker.call(call, scope, domains)
        return Pattern(Kind(call.text, domains[index]), args)

    def actions_in(self, label: str) -> list[Occurrence]:
        if label not in self._system.label_data:
            raise Undecided(f"the data of the label {label} is not known in this process")
        found = []
        for (name, _, sorts), values in self._system.label_data[label]:
            if self._is_ambiguous(name, values) or any(map(_has_a_twin, values)):
                raise Undecided(f"the label {label} can stem from several declarations; give them different names")
            found.append(Occurrence(Kind(name, sorts), values))
        return found

    def _is_ambiguous(self, name: str, values: tuple[Value, ...]) -> bool:
        """Whether the model can do two different actions that are both spelled as this one is."""
        if len(self._declared[name]) == 1 and name != self._system.specification.termination:
            return False
        domains = [sorts for (other, sorts), _ in self._possible if other == name]
        return sum(_could_be_spelled_alike(values, domain) for domain in domains) > 1

    @cached_property
    def _possible(self) -> set[tuple[Action, bool]]:
        """The actions that labels can have. The flag tells termination from an action of the model with its name."""
        return {
            (Action(name, sorts), rule.parts[0][1] is self._system.termination)
            for rule in self._system.rules
            for name, _, sorts in rule.visible
        }


def _could_be_spelled_alike(values: tuple[Value, ...], domain: Domain) -> bool:
    return len(values) == len(domain) and all(map(_could_be_of, values, domain))


def _could_be_of(value: Value, sort: Sort) -> bool:
    """Whether some value of the sort may be spelled as this one is."""
    if type(value) is tuple:
        return sort.kind == "List" and all(_could_be_of(item, sort.parts[0]) for item in value)
    if type(value) is not Term:
        return sort in NUMBERS
    symbol = value.symbol
    if symbol.constructor and symbol.sort is not None:
        namesakes = [other for other in sort.constructors if other.name == symbol.name]
        return any(_could_be_spelled_alike(value.args, other.domain) for other in namesakes)
    if symbol.sort is not None and not symbol.sort.parts:
        return symbol.sort is sort
    return symbol is CONS or (sort.kind not in (DECLARED, "Bool", "List") and sort not in NUMBERS)


def _has_a_twin(value: Value) -> bool:
    """Whether overloaded constructors may give another value of the same sort this spelling."""
    if type(value) is tuple:
        return any(map(_has_a_twin, value))
    if type(value) is not Term or not value.symbol.constructor or value.symbol.sort is None:
        return False
    others = [
        one for one in value.symbol.sort.constructors if one.name == value.symbol.name and one is not value.symbol
    ]
    return any(_could_be_spelled_alike(value.args, one.domain) for one in others) or any(map(_has_a_twin, value.args))
