"""The limits that turn a computation without end into an error."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

MAX_NESTING = 1_000  # of expressions in the text
MAX_CALL_DEPTH = 12_000  # Python frames; low enough for a C stack of 8 MiB
MAX_TAIL_CALLS = 500_000  # of one map, in a row
MAX_LIST_LENGTH = 30_000
MAX_NUMBER_BITS = 1 << 13
MAX_VALUE_BYTES = 1 << 24  # of a local state in canonical form
MAX_SOLUTIONS = 1_000_000  # of one sum
# Steps of the solver, while a variable of a sum, or of a quantifier, still has infinitely many candidates.
MAX_UNBOUNDED_STEPS = 200_000
MAX_WITNESS_STEPS = 20_000
MAX_SMALL_WITNESSES = 2_000  # that a quantifier tries after those steps
MAX_REFINEMENTS = 1_000  # on the way to one solution
MAX_COMPONENTS = 1_000
MAX_RULES = 200_000


@contextmanager
def deep_recursion() -> Iterator[None]:
    """Rewriting recurses as deeply as the model's equations do."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, MAX_CALL_DEPTH))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
