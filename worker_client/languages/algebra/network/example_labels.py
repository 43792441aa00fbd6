"""Examples of the labels that a system's rules could make, with no search: each action, with values of its sorts."""

from collections.abc import Iterator, Sequence
from itertools import islice, product

from worker_client.languages.algebra.data import sets
from worker_client.languages.algebra.data.terms import NAT, NUMBERS, POS, Sort, Value
from worker_client.languages.algebra.network.rules import Outcome
from worker_client.languages.algebra.network.system import System
from worker_client.model import HIDDEN, Move

_MOST_PER_SORT = 64
_MOST_PER_ACTION = 512
_MOST_NESTING = 4
_MOST_DIGITS = 100
_MOST_MULTI_ACTIONS = 2000

_Action = tuple[str, tuple[Sort, ...]]


class Examples:
    """The constructors and numbers among `words` come first, so that a label made of them is likely to be there."""

    def __init__(self, system: System, words: Sequence[str]) -> None:
        self._system = system
        self._words = set(words)
        self._numbers = [int(word) for word in words if word.isdecimal() and len(word) < _MOST_DIGITS]
        self._values: dict[tuple[Sort, int], list[Value]] = {}

    def moves(self) -> Iterator[Move]:
        rules = [*self._system.rules, *self._system.silent]
        labels = dict.fromkeys(_actions(rule.visible) for rule in rules)
        for action in dict.fromkeys(action for label in labels for action in label):
            yield from (Move(text, ()) for text in self._spellings(action))
        if () in labels:
            yield Move(HIDDEN, ())
        for label in islice((label for label in labels if len(label) > 1), _MOST_MULTI_ACTIONS):
            for texts in islice(product(*[islice(self._spellings(action), 4) for action in label]), 16):
                yield Move("|".join(sorted(texts)), ())
        for action in dict.fromkeys(action for rule in rules for action in _actions(rule.hidden)):
            yield from (Move(HIDDEN, (), hidden=text) for text in islice(self._spellings(action), _MOST_PER_SORT))

    def _spellings(self, action: _Action) -> Iterator[str]:
        name, sorts = action
        choices = [self._of_sort(sort, _MOST_NESTING) for sort in sorts]
        if not all(choices):
            yield f"{name}({', '.join(['...'] * len(sorts))})"
        for args in islice(product(*choices), _MOST_PER_ACTION if name in self._words else _MOST_PER_SORT):
            yield self._system.speller.application(name, args, sorts)

    def _of_sort(self, sort: Sort, nesting: int) -> list[Value]:
        if (sort, nesting) not in self._values:
            self._values[sort, nesting] = list(dict.fromkeys(islice(self._build(sort, nesting), _MOST_PER_SORT)))
        return self._values[sort, nesting]

    def _build(self, sort: Sort, nesting: int) -> Iterator[Value]:
        if sort in NUMBERS:
            numbers = [*self._numbers, 1, 0]
            if sort not in (POS, NAT):
                numbers += [-number for number in numbers]
            yield from (number for number in numbers if number or sort is not POS)
        elif sort.kind == "List":
            items = self._of_sort(sort.parts[0], nesting - 1) if nesting else []
            for length in range(4):
                yield from product(items, repeat=length)
        elif sort.kind in ("Set", "FSet"):
            yield sets.set_of()
        elif sort.kind in ("Bag", "FBag"):
            yield sets.EMPTY_BAG
        else:
            for symbol in sorted(sort.constructors, key=lambda symbol: symbol.name not in self._words):
                if nesting or not symbol.domain:
                    choices = [self._of_sort(part, nesting - 1) for part in symbol.domain]
                    yield from (symbol.build(*args) for args in islice(product(*choices), _MOST_PER_SORT // 4))


def _actions(outcomes: tuple[Outcome, ...]) -> tuple[_Action, ...]:
    return tuple((outcome.name, outcome.sorts) for outcome in outcomes)
