"""`for` and `select`, as the plain statements that SPIN puts in their place."""

from typing import NamedTuple

from worker_client.languages.promela.front_end.syntax import (
    Assignment,
    Break,
    Chain,
    Choice,
    Condition,
    Else,
    Expression,
    Number,
    Operation,
    Reference,
    Statement,
)

# A `select` over a longer range of literal numbers counts up.
_MOST_OPTIONS = 33


class Bound(NamedTuple):
    value: Expression
    text: str


class Counter(NamedTuple):
    """A variable that goes from `low` to `high`."""

    variable: Reference
    name: str
    low: Bound
    high: Bound
    offset: int

    def for_loop(self, loop: Choice, body: list[Statement], comparison: str = "<=") -> list[Statement]:
        """`loop` is what a `break` in the body leaves. It gets its options here."""
        leaving = [Statement(Else(), self.offset, "else"), self._leave(loop)]
        loop.options = [[self._test(comparison), *body, self._increment()], leaving]
        return [self._set(self.low), Statement(loop, self.offset)]

    def select_by_counting(self, leaves_first: bool) -> list[Statement]:
        loop = Choice([], repeats=True, is_written=False)
        loop.options = [[self._test("<"), self._increment()], [self._leave(loop)]]
        if leaves_first:
            loop.options.reverse()
        return [self._set(self.low), Statement(loop, self.offset)]

    def select_among(self, low: int, high: int) -> list[Statement]:
        """For literal bounds, which SPIN's lexer deals with."""
        if high - low >= _MOST_OPTIONS:
            return self.select_by_counting(leaves_first=False)
        options = [[self._set(Bound(Number(value), str(value)))] for value in range(low, high + 1)]
        return [Statement(Choice(options, repeats=False), self.offset)]

    def _set(self, bound: Bound) -> Statement:
        return Statement(Assignment(self.variable, bound.value), self.offset, f"{self.name} = {bound.text}")

    def _test(self, comparison: str) -> Statement:
        test = Chain(self.variable, [Operation(comparison, self.high.value, self.offset)])
        return Statement(Condition(test), self.offset, f"{self.name} {comparison} {self.high.text}")

    def _increment(self) -> Statement:
        more = Chain(self.variable, [Operation("+", Number(1), self.offset)])
        return Statement(Assignment(self.variable, more), self.offset, f"{self.name}++")

    def _leave(self, loop: Choice) -> Statement:
        return Statement(Break(loop), self.offset, "break")
