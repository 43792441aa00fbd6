"""Shrinks a generated model by editing the random choices that made it, so that every candidate is well formed.

It works best on a generator that is a set of recursive functions, in which the lowest choice is the simplest: the
first element for `choice`, the lower bound for `randint`, and false for `random() < p`.
"""

import inspect
import random
from dataclasses import dataclass

_FRACTIONS = 1 << 30
_MOST_CHOICES = 100_000


@dataclass
class _Call:
    """One call of a function of the generator, and the choices made while it ran."""

    code: object
    start: int
    end: int


class _Diverged(Exception):
    """Edited choices keep the generator from ending."""


class _Recorder(random.Random):
    """Makes the choices of `random.Random(seed)`, or those of a script followed by zeros, and records them."""

    def __init__(self, seed=0, script=None):
        super().__init__(seed)
        self._script = script
        self.choices = []
        # The frames are kept alive, so that two calls never share a key.
        self.calls = {}

    def random(self):
        fraction = super().random()
        choice = self._record(_FRACTIONS - 1 - int(fraction * _FRACTIONS), _FRACTIONS)
        return fraction if self._script is None else (_FRACTIONS - 0.5 - choice) / _FRACTIONS

    def _randbelow(self, n):
        """`choice`, `randrange`, `sample` and `shuffle` all draw through this."""
        return self._record(self._randbelow_with_getrandbits(n), n)

    def _record(self, drawn, bound):
        at = len(self.choices)
        if at > _MOST_CHOICES:
            raise _Diverged
        if self._script is not None:
            drawn = min(self._script[at], bound - 1) if at < len(self._script) else 0
        self.choices.append(drawn)
        frame = inspect.currentframe()
        while frame.f_code is not shrink.__code__:
            if frame.f_code.co_filename not in (__file__, random.__file__):
                self.calls.setdefault(frame, _Call(frame.f_code, at, at)).end = at + 1
            frame = frame.f_back
        return drawn


def shrink(generate, seed, is_interesting, most_tries=400):
    """The shortest interesting text found, from that of `seed`, with at most `most_tries` calls of the predicate."""
    best = _Recorder(seed)
    text = generate(best)
    tried = set()
    position, improved = 0, False
    while len(tried) < most_tries:
        if position >= len(best.choices):
            if not improved:
                break
            position, improved = 0, False
        for script in _edits(best, position):
            recorder = _Recorder(script=script)
            try:
                candidate = generate(recorder)
            except (_Diverged, RecursionError):
                continue
            if len(candidate) < len(text) and candidate not in tried and len(tried) < most_tries:
                tried.add(candidate)
                if is_interesting(candidate):
                    best, text, improved = recorder, candidate, True
                    break
        else:
            position += 1
    return text


def _edits(recorded, position):
    """Scripts that differ from the recorded one at `position`, boldest first."""
    choices, calls = recorded.choices, recorded.calls.values()
    before, value = choices[:position], choices[position]
    for call in sorted((call for call in calls if call.start == position), key=lambda call: -call.end):
        after = choices[call.end :]
        for zeros in range(min(call.end - call.start, 5) + 1):
            yield before + [0] * zeros + after
        for inner in calls:
            if inner.code is call.code and call.start < inner.start < call.end:
                yield before + choices[inner.start : inner.end] + after
    if value:
        # If the choice is a number of things, one of the calls that follow has to go with it.
        for call in _calls_in_a_row(calls, position + 1):
            yield [*before, value - 1, *choices[position + 1 : call.start], *choices[call.end :]]
        for lower in sorted({0, value // 2, value - 1}):
            yield [*before, lower, *choices[position + 1 :]]


def _calls_in_a_row(calls, start):
    """The calls of one function that follow each other from `start`, for each function that is called there."""
    by_start = {(call.code, call.start): call for call in sorted(calls, key=lambda call: call.end)}
    for call in [call for call in calls if call.start == start]:
        while call:
            yield call
            call = by_start.get((call.code, call.end))
