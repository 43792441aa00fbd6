"""What a subformula with values comes to in one state: modalities and fixpoints, and Boolean combinations of them.

Equal claims are one node. The value of a variable that is still unknown is its hole.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple, TypeAlias

from worker_client.equations import Undecided
from worker_client.languages.algebra.data.terms import Symbol, Term, Value, new_hole
from worker_client.languages.algebra.specification import Variable
from worker_client.languages.formulas.reading.subformulas import Subformula
from worker_client.languages.formulas.values.data import Values

# Stands for all values that no label has. A multi-action that mentions it is false, and nothing else may look at it.
ABSENT = Symbol("a value that no action has", "absent").build()

# Keeps these holes apart from those of sums and of quantifiers in data.
_HOLE_PATH = (-2,)


def hole_of(variable: Variable) -> Term:
    hole = new_hole(variable.name, variable.sort, variable.offset, _HOLE_PATH)
    # With this, the codec can write a value that has the hole in it.
    hole.code = f"?{variable.offset}:0".encode()
    return hole


class Instance(NamedTuple):
    """A subformula, and the values of its free variables."""

    formula: Subformula
    values: tuple[Value, ...]

    def named_values(self) -> dict[Variable, Value]:
        return dict(zip(self.formula.free, self.values, strict=True))


def instance_of(formula: Subformula, values: Values) -> Instance:
    return Instance(formula, tuple([values[variable] for variable in formula.free]))


def with_all_unknown(formula: Subformula) -> Instance:
    return Instance(formula, tuple(map(hole_of, formula.free)))


class Range(NamedTuple):
    """The values that the unknown variables may still have. A claim is about all of those, or about some."""

    is_conjunctive: bool
    # The conditions that have not settled the claim: they are false in a conjunctive range, and true in another.
    guards: tuple[Instance, ...] = ()
    # What else the labels so far have said of the unknowns, such as `n != 1`.
    facts: tuple[Term, ...] = ()

    @property
    def is_restricted(self) -> bool:
        return bool(self.guards or self.facts)


class Pending(NamedTuple):
    """A modality, which waits for a label, or a fixpoint, which is unfolded only once it is needed."""

    instance: Instance
    # `None` if no variable is unknown.
    range: Range | None


class Refutation(NamedTuple):
    """False, with the subformula to blame."""

    instance: Instance


class Doubt(NamedTuple):
    """Neither true nor false, as far as we can tell. Its node raises `Untried`, so no verdict can rest on it."""

    reason: str


class Combination(NamedTuple):
    is_conjunctive: bool
    parts: tuple[Claim, ...] = ()
    priority: int = 0


Claim: TypeAlias = Pending | Refutation | Doubt | Combination

HOLDS = Combination(is_conjunctive=True)
FAILS = Combination(is_conjunctive=False)


def truth_of(claim: Claim) -> bool | None:
    """`None` if it depends on the state."""
    if isinstance(claim, Combination):
        return None if claim.parts else claim.is_conjunctive
    return False if isinstance(claim, Refutation) else None


def combined(is_conjunctive: bool, claims: Iterable[Claim], priority: int) -> Claim:
    """The conjunction or the disjunction. It takes no more claims once one decides it."""
    parts: dict[Claim, None] = {}
    for claim in claims:
        if truth_of(claim) == (not is_conjunctive):
            return claim
        if isinstance(claim, Combination) and claim.is_conjunctive == is_conjunctive:
            parts |= dict.fromkeys(claim.parts)
        elif truth_of(claim) is None:
            parts[claim] = None
    if len(parts) == 1:
        return next(iter(parts))
    return Combination(is_conjunctive, tuple(parts), priority if parts else 0)


def or_doubt(attempt: Callable[..., Claim], *args: object) -> Claim:
    """For one of several cases, which must not take the others with it if it cannot be worked out."""
    try:
        return attempt(*args)
    except Undecided as doubt:
        return Doubt(str(doubt))


def attempted(is_conjunctive: bool, attempts: Iterable[Callable[[], Claim]], priority: int) -> Claim:
    """The same for parts that may raise `Undecided`, which does not matter if another part decides the whole."""
    doubts: list[Undecided] = []

    def claims() -> Iterator[Claim]:
        for attempt in attempts:
            try:
                yield attempt()
            except Undecided as doubt:
                doubts.append(doubt)

    claim = combined(is_conjunctive, claims(), priority)
    if doubts and truth_of(claim) != (not is_conjunctive):
        raise doubts[0]
    return claim
