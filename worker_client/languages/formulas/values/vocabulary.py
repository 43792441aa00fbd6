"""What an action means, in a formula and in a label. This is where the languages of models differ."""

import re
from abc import ABC, abstractmethod
from typing import NamedTuple

from worker_client.languages.algebra.data.terms import Value
from worker_client.languages.algebra.front_end.syntax import Node
from worker_client.languages.formulas.reading.actions import Kind, Pattern
from worker_client.languages.mcrl2.data import Scope
from worker_client.model import HIDDEN

_BRACKET_OR_BAR = re.compile(r"([()|])")


class Occurrence(NamedTuple):
    """One action of a label."""

    kind: Kind
    values: tuple[Value, ...]


class Vocabulary(ABC):
    @abstractmethod
    def pattern(self, call: Node, scope: Scope) -> Pattern:
        """One action of a formula. May raise `ModelError`."""

    @abstractmethod
    def actions_in(self, label: str) -> list[Occurrence]:
        """Raises `Undecided` if the label does not tell."""

    def names_in(self, label: str) -> tuple[str, ...]:
        """The names of a label's actions, sorted."""
        names, depth = [], 0
        for piece in _BRACKET_OR_BAR.split(label):
            depth += (piece == "(") - (piece == ")")
            if depth == 0 and piece.strip() not in ("", ")", "|", HIDDEN):
                names.append(piece.strip())
        return tuple(sorted(names))

    def are_comparable(self, in_formula: Kind, in_label: Kind) -> bool:
        """Whether two actions are the same if their values are."""
        return in_formula == in_label
