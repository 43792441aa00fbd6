"""Notes where two equations apply to a term that the search meets, and give different results.

Only the first of the two counts. Trying the other is extra work, which may not end and may fail, so it is bounded
and its errors are dropped.
"""

from collections.abc import Callable
from contextlib import nullcontext
from typing import NamedTuple

from worker_client.languages.algebra.data.logic import equal
from worker_client.languages.algebra.data.terms import FALSE, IRREGULAR, EvaluationError, Symbol, Value, flags
from worker_client.languages.algebra.rewriting.delaying import Delayed
from worker_client.languages.algebra.rewriting.effort import Effort, Exhausted
from worker_client.languages.algebra.rewriting.spelling import Speller
from worker_client.languages.algebra.specification import Equation, Specification

# The steps for one try. A map starts with these, and earns a few more with each try that it has to leave out.
_STEPS = 10_000
_STEPS_EARNED = 2


class Rival(NamedTuple):
    """An equation that an earlier one may overrule."""

    position: int
    # Its result for some arguments, or `None` where it does not apply.
    attempt: Callable[..., Value]
    may_not_end: bool


class Disagreements:
    def __init__(self, specification: Specification) -> None:
        self.notes: list[str] = []
        # What is rewritten only in order to compare is not met by the search.
        self.comparing = False
        self._source = specification.source
        self._speller = Speller(specification)

    def note(self, term: str, used: tuple[Equation, Value], overruled: tuple[Equation, Value]) -> None:
        first, second = (
            "{} by the one at {}:{}".format(self._speller.brief(result), *self._source.position(equation.offset))
            for equation, result in (used, overruled)
        )
        self.notes.append(f"equations overlap and disagree: {term} is {first}, which is tried first, but {second}")

    def spelled(self, symbol: Symbol, args: list[Value]) -> str:
        values = [arg.value if type(arg) is Delayed else arg for arg in args]
        if None not in values:
            return self._speller.brief(symbol.build(*values))
        return (
            f"{symbol.name}({', '.join(['...' if value is None else self._speller.brief(value) for value in values])})"
        )


class Watch:
    """Looks for the first disagreement among the equations of one map."""

    def __init__(self, found: Disagreements, symbol: Symbol, equations: list[Equation], rivals: list[Rival]) -> None:
        self.active = True
        self._found = found
        self._symbol = symbol
        self._equations = equations
        self._rivals = rivals
        self._steps = _STEPS

    def compare(self, result: Value, position: int, *args: Value) -> None:
        """The equation at `position` has given `result` for `args`."""
        if self._found.comparing or not self.active:
            return
        self._found.comparing = True
        try:
            for rival in self._rivals:
                other = self._other_result(rival, result, args) if rival.position > position else None
                if other is not None:
                    term = self._found.spelled(self._symbol, list(args))
                    self._found.note(
                        term, (self._equations[position], result), (self._equations[rival.position], other)
                    )
                    self.active = False
                    break
        except RecursionError:
            pass
        finally:
            self._found.comparing = False

    def _other_result(self, rival: Rival, result: Value, args: tuple[Value, ...]) -> Value:
        """The rival's result if it is certainly another, or else `None`."""
        # Comparing functions or infinite sets is a search of its own.
        bounded = rival.may_not_end or Delayed in map(type, args) or flags((result, *args)) & IRREGULAR
        if bounded and self._steps <= 0:
            self._steps += _STEPS_EARNED
            return None
        effort = Effort(_STEPS)
        try:
            with effort if bounded else nullcontext():
                other = rival.attempt(*args)
                return other if other is not None and equal(result, other) is FALSE else None
        except (EvaluationError, RecursionError):
            return None
        except Exhausted:
            if effort.left >= 0:
                raise  # a bound of the caller's
            return None
        finally:
            self._steps -= _STEPS - effort.left
