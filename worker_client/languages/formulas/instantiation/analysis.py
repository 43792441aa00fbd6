"""What can be told of a formula before any data is known: free variables, priorities, and which solver fits."""

from itertools import combinations
from math import inf

from worker_client.equations import Undecided
from worker_client.languages.algebra.specification import Variable, free_in, in_order
from worker_client.languages.formulas.meaning.claims import Range, with_all_unknown
from worker_client.languages.formulas.quantifiers.ranges import Ranges
from worker_client.languages.formulas.reading.subformulas import (
    Call,
    Condition,
    Fixpoint,
    Junction,
    Modality,
    Quantifier,
    Subformula,
    first_condition,
)

# Each pair of options takes a call of the solver.
_MOST_OPTIONS = 30


def analyse(root: Subformula) -> list[Subformula]:
    """Fills in the attributes of all subformulas, and lists those by number, each after its parts."""
    ordered: dict[Subformula, None] = {}

    def visit(formula: Subformula) -> None:
        for part in formula.parts:
            if part not in ordered:
                visit(part)
        formula.number = len(ordered)
        ordered[formula] = None

    visit(root)
    subformulas = list(ordered)
    _find_free_variables(subformulas)
    _find_priorities(subformulas)
    _find_local_ones(subformulas)
    return subformulas


def is_alternation_free(subformulas: list[Subformula]) -> bool:
    return all(inner.is_greatest == outer.is_greatest for inner in _loops(subformulas) for outer in inner.recurs_to)


def is_safety(subformulas: list[Subformula], ranges: Ranges) -> bool:
    """Whether it has no least fixpoint, and every choice in it is settled by data or by looking one step ahead."""
    choices = [
        formula
        for formula in subformulas
        if isinstance(formula, Junction | Quantifier | Modality) and not formula.is_conjunctive and not formula.is_local
    ]
    return (
        all(fixpoint.is_greatest for fixpoint in _loops(subformulas))
        and all(isinstance(choice, Junction) for choice in choices)
        and all(_leaves_one_option(choice, ranges) for choice in choices)
    )


def _leaves_one_option(disjunction: Subformula, ranges: Ranges) -> bool:
    """Whether at most one part looks further ahead, or conditions make sure of that: `val(c) && F || val(!c) && G`."""
    far = [part for part in disjunction.parts if not part.is_local]
    if len(far) == 1:
        return True
    guards = [with_all_unknown(guard) for part in far if (guard := first_condition(part))]
    try:
        overlaps = (ranges.is_inhabited(Range(is_conjunctive=False, guards=pair)) for pair in combinations(guards, 2))
        return len(guards) == len(far) <= _MOST_OPTIONS and not any(overlaps)
    except Undecided:
        return False


def _loops(subformulas: list[Subformula]) -> list[Fixpoint]:
    return [formula for formula in subformulas if isinstance(formula, Fixpoint) and formula.is_recursive]


def _find_free_variables(subformulas: list[Subformula]) -> None:
    """The least solution, so that a parameter which only feeds itself is not free anywhere, and gets no values."""
    has_grown = True
    while has_grown:
        has_grown = False
        for formula in subformulas:
            free = _free_variables(formula)
            if len(free) > len(formula.free):
                formula.free = in_order(free)
                has_grown = True


def _free_variables(formula: Subformula) -> frozenset[Variable]:
    if isinstance(formula, Condition):
        return formula.expression.free
    if isinstance(formula, Call):
        outer = frozenset(formula.fixpoint.free).difference(formula.fixpoint.parameters)
        return outer | free_in(formula.arguments().values())
    free = frozenset(variable for part in formula.parts for variable in part.free)
    if isinstance(formula, Quantifier):
        return free.difference(formula.variables)
    return free | formula.action.free if isinstance(formula, Modality) else free


def _find_priorities(subformulas: list[Subformula]) -> None:
    """A fixpoint gets the lowest of its parity that no fixpoint exceeds which leads back to it from further in."""
    loops = _loops(subformulas)
    for fixpoint in loops:
        if fixpoint.is_greatest != (fixpoint.priority % 2 == 0):
            fixpoint.priority += 1
        for outer in fixpoint.recurs_to:
            outer.priority = max(outer.priority, fixpoint.priority)
    # Any other subformula is on a cycle only together with a fixpoint that it recurs to.
    for formula in set(subformulas).difference(loops):
        formula.priority = min((fixpoint.priority for fixpoint in formula.recurs_to), default=0)


def _find_local_ones(subformulas: list[Subformula]) -> None:
    steps_ahead: dict[Subformula, float] = {}
    for formula in subformulas:
        steps = max((steps_ahead[part] for part in formula.parts), default=0) + isinstance(formula, Modality)
        steps_ahead[formula] = inf if formula.recurs_to else steps
        formula.is_local = steps_ahead[formula] <= 1
