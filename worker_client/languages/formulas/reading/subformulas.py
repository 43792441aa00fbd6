"""State formulas, with negations moved into the data and regular formulas written as fixpoints."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from worker_client.languages.algebra.specification import Expression, Variable
from worker_client.languages.formulas.reading.actions import ActionFormula, multi_actions_in, settled


class Origin(NamedTuple):
    """What a subformula is called in messages, and where it stands."""

    text: str
    offset: int


class Subformula:
    """Several formulas may share one part."""

    def __init__(self, origin: Origin, parts: Sequence[Subformula]) -> None:
        self.origin = origin
        self.parts = parts
        # The fixpoints further out whose variables occur in it.
        self.recurs_to: frozenset[Fixpoint] = frozenset().union(*[part.recurs_to for part in parts])
        # `analysis` finds the rest.
        self.number = 0
        # The data variables that its truth may depend on, also through `recurs_to`.
        self.free: tuple[Variable, ...] = ()
        self.priority = 0
        # Whether it looks at most one step ahead.
        self.is_local = False


class Condition(Subformula):
    """Data that holds or does not, whatever the state."""

    def __init__(self, origin: Origin, expression: Expression) -> None:
        super().__init__(origin, ())
        self.expression = expression


class Junction(Subformula):
    def __init__(self, origin: Origin, is_conjunctive: bool, parts: Sequence[Subformula]) -> None:
        super().__init__(origin, parts)
        self.is_conjunctive = is_conjunctive


class Quantifier(Subformula):
    def __init__(self, origin: Origin, is_conjunctive: bool, variables: list[Variable], body: Subformula) -> None:
        super().__init__(origin, (body,))
        self.is_conjunctive = is_conjunctive
        self.variables = variables
        self.body = body


class Modality(Subformula):
    """A box if it is conjunctive, and else a diamond."""

    def __init__(self, origin: Origin, is_conjunctive: bool, action: ActionFormula, body: Subformula) -> None:
        super().__init__(origin, (body,))
        self.is_conjunctive = is_conjunctive
        self.action = action
        self.body = body
        # The names in each of its multi-actions, and whether it matches the labels with other names, if that is fixed.
        self.names = {multi_action.names for multi_action, _ in multi_actions_in(action)}
        self.matches_others = settled(action, lambda _: True)


class Fixpoint(Subformula):
    """The equation of a fixpoint variable. It is entered only through a `Call`."""

    body: Subformula

    def __init__(self, origin: Origin, is_greatest: bool, parameters: list[Variable]) -> None:
        super().__init__(origin, ())
        self.is_greatest = is_greatest
        self.parameters = parameters
        self.is_recursive = False

    def define(self, body: Subformula) -> None:
        self.body = body
        self.parts = (body,)
        self.is_recursive = self in body.recurs_to
        self.recurs_to = body.recurs_to - {self}


class Call(Subformula):
    """A fixpoint with values for its parameters: the first ones, or those at an occurrence of its variable."""

    def __init__(self, origin: Origin, fixpoint: Fixpoint, args: Sequence[Expression], is_first: bool) -> None:
        super().__init__(origin, (fixpoint,) if is_first else ())
        self.fixpoint = fixpoint
        self._args = args
        if not is_first:
            self.recurs_to = frozenset((fixpoint,))

    def arguments(self) -> dict[Variable, Expression]:
        """Those for the parameters that the fixpoint depends on."""
        pairs = zip(self.fixpoint.parameters, self._args, strict=True)
        return {parameter: arg for parameter, arg in pairs if parameter in self.fixpoint.free}


def first_condition(formula: Subformula) -> Condition | None:
    """That of a junction which has any, since conditions come before its other parts."""
    first = formula.parts[0] if isinstance(formula, Junction) else None
    return first if isinstance(first, Condition) else None
