"""Properties of runs, as languages hand them to the search: LTL formulas and Büchi automata over numbered atoms.

An atom is an expression of the model's language, which only the model can evaluate (`model_atom` in `model.h`).
A run is an endless sequence of states: one that has no successor stays in its last state.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import Enum


class Operator(Enum):
    NOT = "!"
    # These two take any number of operands.
    AND = "&&"
    OR = "||"
    IMPLIES = "->"
    EQUIVALENT = "<->"
    NEXT = "X"
    ALWAYS = "[]"
    EVENTUALLY = "<>"
    UNTIL = "U"
    WEAK_UNTIL = "W"
    RELEASE = "V"


BOOLEAN = (Operator.NOT, Operator.AND, Operator.OR, Operator.IMPLIES, Operator.EQUIVALENT)
_PREFIXES = (Operator.NOT, Operator.NEXT, Operator.ALWAYS, Operator.EVENTUALLY)


@dataclass(frozen=True)
class Atom:
    """True in the states in which the model's expression with this number is."""

    number: int
    # For messages.
    text: str = field(default="", compare=False)


@dataclass(frozen=True)
class Compound:
    operator: Operator
    operands: tuple["Formula", ...]


Formula = Atom | Compound

TRUE = Compound(Operator.AND, ())
FALSE = Compound(Operator.OR, ())

# The target of an edge that violates the property at once: the end of a never claim, or a failed assertion in it.
VIOLATED = -1


@dataclass(frozen=True)
class Edge:
    source: int
    # A formula with no temporal operator.
    guard: Formula
    target: int


@dataclass(frozen=True)
class Automaton:
    """A Büchi automaton of the runs that VIOLATE a property. Its states are numbers from 0.

    Its first step reads the model's initial state, and each further step the next state of the run. It accepts a
    run on which it can visit accepting states without end, or reach `VIOLATED`. Where no guard is true, it is stuck
    and accepts nothing.
    """

    initial: int
    accepting: frozenset[int]
    edges: tuple[Edge, ...]


# A formula says what every run must do, and an automaton what no run may do.
Property = Formula | Automaton


def negation(formula: Formula) -> Formula:
    return Compound(Operator.NOT, (formula,))


def conjunction(*formulas: Formula) -> Formula:
    return Compound(Operator.AND, formulas)


def disjunction(*formulas: Formula) -> Formula:
    return Compound(Operator.OR, formulas)


def subformulas(formula: Formula) -> Iterator[Formula]:
    """The formula and all that it is made of."""
    pending = [formula]
    while pending:
        part = pending.pop()
        yield part
        if isinstance(part, Compound):
            pending.extend(part.operands)


def atoms_of(property: Property) -> list[int]:
    """The numbers of the atoms that a property reads, in ascending order."""
    formulas = [edge.guard for edge in property.edges] if isinstance(property, Automaton) else [property]
    return sorted({part.number for formula in formulas for part in subformulas(formula) if isinstance(part, Atom)})


def is_temporal(formula: Formula) -> bool:
    return any(isinstance(part, Compound) and part.operator not in BOOLEAN for part in subformulas(formula))


def truth(guard: Formula, atoms: Mapping[int, bool | None]) -> bool | None:
    """The value of a guard. `None` stands for an atom whose evaluation fails, and for whatever depends on one."""
    if isinstance(guard, Atom):
        return atoms[guard.number]
    values = [truth(operand, atoms) for operand in guard.operands]
    if guard.operator in (Operator.NOT, Operator.IMPLIES) and values[0] is not None:
        values[0] = not values[0]
    if guard.operator is Operator.EQUIVALENT:
        return None if None in values else values[0] == values[1]
    decisive = guard.operator is not Operator.AND
    if decisive in values:
        return decisive
    return None if None in values else not decisive


def spelled(formula: Formula) -> str:
    """The formula in SPIN's spelling."""
    if isinstance(formula, Atom):
        return formula.text or f"p{formula.number}"
    if not formula.operands:
        return "true" if formula == TRUE else "false"
    operands = [_spelled_as_operand(operand) for operand in formula.operands]
    if formula.operator is Operator.NOT:
        return f"!{operands[0]}"
    if formula.operator in _PREFIXES:
        return f"{formula.operator.value} {operands[0]}"
    return f" {formula.operator.value} ".join(operands)


def _spelled_as_operand(formula: Formula) -> str:
    text = spelled(formula)
    is_prefixed = isinstance(formula, Compound) and formula.operator in _PREFIXES
    return text if is_prefixed or text.replace(".", "").isidentifier() else f"({text})"


def may_count_steps(property: Property) -> bool:
    """False only if repeating a state of a run, or leaving out such a repeat, cannot change the verdict."""
    if isinstance(property, Automaton):
        return True
    return any(isinstance(part, Compound) and part.operator is Operator.NEXT for part in subformulas(property))
