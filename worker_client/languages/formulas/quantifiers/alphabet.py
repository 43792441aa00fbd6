"""What the labels say of a formula: the values that its variables can match, and the actions that never happen."""

from collections.abc import Collection, Iterator
from functools import cached_property

from worker_client.equations import Undecided
from worker_client.languages.algebra.data.terms import EvaluationError, Value, canonical_order
from worker_client.languages.algebra.specification import Variable
from worker_client.languages.formulas.meaning.claims import hole_of
from worker_client.languages.formulas.quantifiers.matching import Case, Matcher
from worker_client.languages.formulas.quantifiers.witnesses import numbers_in
from worker_client.languages.formulas.reading.actions import MultiAction, multi_actions_in
from worker_client.languages.formulas.reading.subformulas import Modality, Subformula


class Alphabet:
    def __init__(self, subformulas: list[Subformula], matcher: Matcher, labels: Collection[str]) -> None:
        self._modalities = [formula for formula in subformulas if isinstance(formula, Modality)]
        self._matcher = matcher
        self._labels: dict[tuple[str, ...], list[str]] = {}
        for label in labels:
            self._labels.setdefault(matcher.names_in(label), []).append(label)
        self._all_labels = labels
        self._values: dict[Variable, list[Value] | None] = {}

    @cached_property
    def numbers(self) -> list[int]:
        return numbers_in(self._all_labels)

    def values_of(self, variable: Variable) -> list[Value] | None:
        """At least those with which a multi-action that mentions the variable matches; `None` if there is no end."""
        if variable not in self._values:
            self._values[variable] = self._listed(variable)
        return self._values[variable]

    def helpful_absences(self) -> list[MultiAction]:
        """The multi-actions that never happen, and that could only make the formula false if they did."""
        helpful = {
            multi_action.text: multi_action
            for multi_action, is_demanding in self._multi_actions()
            if is_demanding and not self._may_happen(multi_action)
        }
        return sorted(helpful.values(), key=lambda multi_action: multi_action.offset)

    def _multi_actions(self) -> Iterator[tuple[MultiAction, bool]]:
        """Each one, and whether the formula asks more of a label that matches it."""
        for modality in self._modalities:
            yield from multi_actions_in(modality.action, modality.is_conjunctive)

    def _listed(self, variable: Variable) -> list[Value] | None:
        hole, found = hole_of(variable), set()
        for multi_action, _ in self._multi_actions():
            if variable in multi_action.free:
                for case in self._cases(multi_action):
                    if hole not in case.binding:
                        return None
                    found.add(case.binding[hole])
        return sorted(found, key=canonical_order)

    def _may_happen(self, multi_action: MultiAction) -> bool:
        try:
            return any(self._cases(multi_action))
        except (Undecided, EvaluationError, RecursionError):
            return True

    def _cases(self, multi_action: MultiAction) -> Iterator[Case]:
        """The ways in which it matches any label, whatever the values of its variables."""
        unknowns = {variable: hole_of(variable) for variable in multi_action.free}
        for label in self._labels.get(multi_action.names, ()):
            yield from self._matcher.cases(multi_action, unknowns, label)
