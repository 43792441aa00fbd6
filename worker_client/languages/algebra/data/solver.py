"""Finds the values of holes that make a condition true: for sums, communications and quantifiers.

A candidate is the condition as far as it is undecided, with the values so far. Each step replaces a candidate by
some that cover the same solutions: it uses an equation, a bound, or else the constructors of one hole. A quantifier is
searched breadth-first, so that a witness is found if there is one. A sum needs every candidate settled, so it is
searched depth-first, which soon shows a range without end.
"""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from math import inf

from worker_client.languages.algebra.ceilings import (
    MAX_REFINEMENTS,
    MAX_SMALL_WITNESSES,
    MAX_SOLUTIONS,
    MAX_UNBOUNDED_STEPS,
    MAX_WITNESS_STEPS,
)
from worker_client.languages.algebra.data.arithmetic import ADD, AT_MOST, BELOW, SUBTRACT, at_most, below, bounds, plus
from worker_client.languages.algebra.data.domains import all_candidates, candidates, refinements, within
from worker_client.languages.algebra.data.functions import call
from worker_client.languages.algebra.data.logic import AND, EQUAL, OR, both, every
from worker_client.languages.algebra.data.sets import (
    BAG,
    BAG_OF,
    IS_FINITE,
    SET,
    SET_OF,
    bag_of,
    count,
    listed,
    member,
    set_of,
)
from worker_client.languages.algebra.data.small_values import small_values
from worker_client.languages.algebra.data.terms import (
    BOOL,
    FALSE,
    HOLE,
    INT,
    IRREGULAR,
    NAT,
    NUMBERS,
    OPEN,
    POS,
    REAL,
    TRUE,
    EvaluationError,
    Sort,
    Symbol,
    Term,
    Unknown,
    Value,
    built_in,
    defines,
    flags,
    holes,
    is_hole,
    new_hole,
    substitute,
)

Values = tuple[Value, ...]
_Candidate = tuple[Term, Values]

_FEW_CANDIDATES = 16
_LEAST = {POS: 1, NAT: 0}

_FITS = built_in("fits", sort=BOOL)
_ENUMERATED = built_in("enumerated")
# A quantifier that waits for holes of an enclosing sum. Its argument is the predicate.
EXISTS = built_in("exists", sort=BOOL)


class Unbounded(EvaluationError):
    """The solutions cannot be listed."""

    def __init__(self, hole: Term) -> None:
        unknown = hole.args[0]
        if candidates(hole) < inf:
            cause = f"the values of '{unknown.name}' are too many to try: the limit is {MAX_SOLUTIONS:,}"
        else:
            cause = (
                f"cannot make the range of '{unknown.name}' finite: neither a condition nor a communication partner"
                f" leaves finitely many values of sort {unknown.sort}"
            )
        super().__init__(cause, unknown.offset)


class StuckCondition(Exception):
    """A condition has no holes left, and is neither true nor false."""

    def __init__(self, condition: Term) -> None:
        super().__init__()
        self.condition = condition


def solve(condition: Term, wanted: Values, most: int = MAX_SOLUTIONS) -> list[Values]:
    """The distinct ways to fill the holes `wanted`, in an order that is the same in every process."""
    found: dict[Values, None] = {}
    for rest, values in _search(condition, wanted, 4 * most, MAX_UNBOUNDED_STEPS, depth_first=True):
        if rest is not TRUE:
            raise StuckCondition(rest)
        free = holes(values)
        if not free:
            found[values] = None
        elif len(found) + math.prod([min(candidates(hole), most + 1) for hole in free]) > most:
            raise Unbounded(max(free, key=candidates))
        else:
            for choice in product(*[all_candidates(hole)[::-1] for hole in free]):
                found[substitute(values, dict(zip(free, choice, strict=True)))] = None
        if len(found) > most:
            raise Unbounded(wanted[0])
    return list(found)[::-1]


def satisfiable(condition: Term) -> Term | None:
    """`TRUE` or `FALSE`; `None` if the answer depends on a term that does not rewrite."""
    answer: Term | None = FALSE
    try:
        for rest, _ in _search(condition, (), 4 * MAX_SOLUTIONS, MAX_WITNESS_STEPS, depth_first=False):
            if rest is TRUE:
                return TRUE
            answer = None
    except Unbounded:
        if _has_small_witness(condition):
            return TRUE
        raise
    return answer


def _has_small_witness(condition: Term) -> bool:
    """The search cannot divide reals, sets, bags and functions, and may lose itself in one of several holes."""
    unknowns = holes(condition)
    with suppress(EvaluationError):
        for values in small_values(tuple([hole.args[0].sort for hole in unknowns]), MAX_SMALL_WITNESSES):
            binding = dict(zip(unknowns, values, strict=True))
            is_within = all(hole.args[0].low <= n <= hole.args[0].high for hole, n in binding.items() if type(n) is int)
            if is_within and substitute(condition, binding) is TRUE:
                return True
    return False


@defines(EXISTS)
def exists(predicate: Term) -> Value:
    if predicate.flags & OPEN:
        return EXISTS.build(predicate)
    unknowns: list[Value] = _arguments(predicate, ())
    if math.prod(map(candidates, unknowns)) > _FEW_CANDIDATES:
        condition = call(predicate, *unknowns)
        narrowed = _narrowed(conjuncts(condition))
        unknowns = [narrowed.get(hole, hole) for hole in unknowns]
        if None in unknowns:
            return FALSE
        if not condition.flags or math.prod([candidates(u) for u in unknowns if is_hole(u)]) > _FEW_CANDIDATES:
            return satisfiable(condition) or EXISTS.build(predicate)
    # For a few values, the compiled predicate is faster than filling the holes of its result.
    answer = FALSE
    choices = [all_candidates(unknown) if is_hole(unknown) else (unknown,) for unknown in unknowns]
    for args in product(*choices):
        holds = call(predicate, *args)
        if holds is TRUE:
            return TRUE
        if holds is not FALSE:
            answer = EXISTS.build(predicate)
    return answer


def _arguments(predicate: Term, path: tuple[int, ...]) -> list[Term]:
    body = predicate.symbol.next
    assert body is not None
    known = len(predicate.args)
    variables = zip(body.parameters[known:], body.domain[known:], strict=True)
    return [new_hole(name, sort, body.offset or 0, path) for name, sort in variables]


def _search(
    condition: Term, values: Values, steps: int, unbounded_steps: int, depth_first: bool
) -> Iterator[_Candidate]:
    """The candidates whose condition has no holes and is not false."""
    queue = deque([(condition, values, 0)])
    step = 0
    while queue:
        condition, values, depth = queue.pop() if depth_first else queue.popleft()
        if condition is FALSE:
            continue
        if not condition.flags & OPEN:
            yield condition, values
            continue
        step += 1
        unknowns = holes(condition)
        widest = max(unknowns, key=candidates)
        # A range with more values than there are steps is no better than one without end.
        is_hopeless = candidates(widest) > steps and step > unbounded_steps
        if step > steps or is_hopeless or (candidates(widest) == inf and depth > MAX_REFINEMENTS):
            waiting = holes(tuple([candidate[0] for candidate in queue])) if is_hopeless else []
            raise Unbounded(max([widest, *waiting], key=candidates))
        queue += [(*candidate, depth + 1) for candidate in _step(condition, values, unknowns, step)]


def _step(condition: Term, values: Values, unknowns: list[Term], step: int) -> list[_Candidate]:
    def filled(binding: dict[Term, Value], also: Term = TRUE) -> _Candidate:
        rest = both(substitute(condition, binding), also)
        return rest, values if rest is FALSE else substitute(values, binding)

    parts = conjuncts(condition)
    for part in parts:
        if _acts_as(part.symbol, EQUAL):
            for hole, value in (part.args, part.args[::-1]):
                if _determines(part.symbol, hole, value):
                    if _is_of_finite_kind(hole):
                        value = _enumerated(value, hole.args[0])
                    admissible = _admissible(value, hole)
                    return [] if admissible is FALSE else [filled({hole: value}, admissible)]

    narrowed = _narrowed(parts)
    if None in narrowed.values():
        return []
    # Bounds may creep for ever (`x < y && y < x`), so only a clear gain counts as a step of its own.
    if any(not is_hole(new) or 2 * candidates(new) < candidates(old) for old, new in narrowed.items()):
        old = min(narrowed, key=lambda old: candidates(narrowed[old]) if is_hole(narrowed[old]) else 1)
        if is_hole(narrowed[old]) and candidates(narrowed[old]) <= _FEW_CANDIDATES:
            return [filled(narrowed | {old: value}) for value in all_candidates(narrowed[old])]
        return [filled(narrowed)]

    hole = min(unknowns, key=lambda hole: (candidates(hole), hole.args[0].age))
    if candidates(hole) > 2:
        for index, part in enumerate(parts):
            options = _alternatives(part, step)
            if options is not None and (len(options) == 1 or max(map(candidates, unknowns)) == inf):
                others = every(parts[:index] + parts[index + 1 :])
                return [(both(option, others), values) for option in options]
    for hole in sorted(unknowns, key=lambda hole: (candidates(hole), hole.args[0].age)):
        options = refinements(hole)
        if options is not None:
            return [filled({hole: option}) for option in options]
    raise Unbounded(hole)


def _alternatives(part: Term, step: int) -> list[Value] | None:
    """Simpler conditions of which one holds exactly when `part` does."""
    if part.symbol is EXISTS and part.flags & OPEN:
        return [call(part.args[0], *_arguments(part.args[0], (step,)))]
    if part.symbol is not OR:
        return None
    options = _operands(part, OR)
    # Splitting copies the other conjuncts, so it has to pay: every option must pin a hole down.
    return options if all(map(_equates_a_hole, options)) else None


def _equates_a_hole(condition: Term) -> bool:
    return any(part.symbol is EQUAL and part.flags & OPEN for part in conjuncts(condition))


def _acts_as(symbol: Symbol, role: Symbol) -> bool:
    """µCRL has no built-in operations; its front end says which maps are the conjunction and the equalities."""
    return symbol is role or symbol.role is role


def conjuncts(condition: Term) -> list[Term]:
    return _operands(condition, AND)


def _operands(condition: Term, connective: Symbol) -> list[Term]:
    found, pending = [], [condition]
    while pending:
        term = pending.pop()
        if _acts_as(term.symbol, connective):
            pending += term.args[::-1]
        else:
            found.append(term)
    return found


def _determines(equality: Symbol, hole: Value, value: Value) -> bool:
    if not is_hole(hole) or hole in holes(value):
        return False
    # The model's own equality may hold between different terms; where all can be tried, they are.
    return equality is EQUAL or candidates(hole) == inf


def _admissible(value: Value, hole: Term) -> Value:
    """The condition under which a hole may take a value, which may be of a wider numeric sort."""
    unknown = hole.args[0]
    result = _fits(value, unknown.sort)
    # A term that does not rewrite, such as `head([])`, is taken to be of the sort that is asked for.
    is_junk = flags(value) == IRREGULAR and unknown.low == _LEAST.get(unknown.sort)
    if unknown.low > -inf and not is_junk:
        result = both(result, at_most(unknown.low, value))
    return both(result, at_most(value, unknown.high)) if unknown.high < inf else result


@defines(_ENUMERATED)
def _enumerated(collection: Term, variable: Unknown) -> Value:
    """A set or a bag with its elements listed, for a variable of sort `FSet` or `FBag`. An infinite one stays."""
    if collection.flags & OPEN:
        is_listed = collection.symbol in (SET_OF, BAG_OF) or (is_hole(collection) and _is_of_finite_kind(collection))
        return collection if is_listed else _ENUMERATED.build(collection, variable)
    if collection.symbol not in (SET, BAG) or collection.args[0] is None:
        return collection
    item = new_hole(variable.name, variable.sort.parts[0], variable.offset)
    condition = member(item, collection) if collection.symbol is SET else below(0, count(item, collection))
    for rest, values in _search(condition, (item,), 4 * MAX_SOLUTIONS, MAX_WITNESS_STEPS, depth_first=True):
        if rest is TRUE and inf in map(candidates, holes(values)):
            return collection
    items = [found for (found,) in solve(condition, (item,))]
    if collection.symbol is SET:
        return set_of(*items)
    return bag_of(*[part for found in items for part in (found, count(found, collection))])


def _is_of_finite_kind(hole: Term) -> bool:
    return hole.args[0].sort.kind in ("FSet", "FBag")


@defines(_FITS)
def _fits(value: Value, sort: Sort) -> Value:
    if sort is REAL or not (sort in NUMBERS or sort.kind in ("List", "FSet", "FBag")):
        return TRUE
    if type(value) is tuple:
        return every([_fits(item, sort.parts[0]) for item in value])
    if type(value) is not Term:
        least = _LEAST.get(sort, value)
        return TRUE if value.denominator == 1 and value >= least else FALSE
    if value.symbol is HOLE and (value.args[0].sort is sort or value.args[0].sort in (POS, NAT, INT)):
        return at_most(_LEAST[sort], value) if sort in _LEAST else TRUE
    if flags(value) & OPEN:
        return _FITS.build(value, sort)
    if value.symbol in (SET, BAG):
        return every([IS_FINITE.apply(value), *[_fits(item, sort.parts[0]) for item in listed(value)]])
    return TRUE


def _narrowed(parts: list[Term]) -> dict[Term, Value]:
    """What conjuncts say about the bounds of holes: for each, a result of `within`."""
    narrowed: dict[Term, Value] = {}
    for part in parts:
        _narrow_comparison(part, narrowed)
    return narrowed


def _narrow_comparison(part: Term, narrowed: dict[Term, Value]) -> None:
    symbol = part.symbol
    if symbol is BELOW or symbol is AT_MOST or (symbol is EQUAL and tuple not in map(type, part.args)):
        a, b = part.args
        (low_a, high_a), (low_b, high_b) = bounds(a), bounds(b)
        if symbol is EQUAL:
            _narrow(a, low_b, high_b, narrowed)
            _narrow(b, low_a, high_a, narrowed)
        else:
            # Between integers, `a < b` is `a + 1 <= b`.
            gap = 1 if symbol is BELOW and _is_integer(a) and _is_integer(b) else 0
            _narrow(a, -inf, plus(high_b, -gap), narrowed)
            _narrow(b, plus(low_a, gap), inf, narrowed)


def _is_integer(value: Value) -> bool:
    return type(value) is int or (is_hole(value) and value.args[0].sort is not REAL)


def _narrow(value: Value, low: Value, high: Value, narrowed: dict[Term, Value]) -> None:
    """Records in `narrowed` what `low <= value <= high` says about holes."""
    if type(value) is not Term or not value.flags & OPEN:
        return
    if value.symbol is HOLE:
        current = narrowed.get(value, value)
        if is_hole(current):
            narrowed[value] = within(current, low, high)
    elif value.symbol is ADD or value.symbol is SUBTRACT:
        a, b = value.args
        (low_a, high_a), (low_b, high_b) = bounds(a), bounds(b)
        if value.symbol is ADD:
            _narrow(a, plus(low, -high_b), plus(high, -low_b), narrowed)
            _narrow(b, plus(low, -high_a), plus(high, -low_a), narrowed)
        else:
            _narrow(a, plus(low, low_b), plus(high, high_b), narrowed)
            _narrow(b, plus(low_a, -high), plus(high_a, -low), narrowed)
