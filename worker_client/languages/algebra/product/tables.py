"""The Python half of `tables.c`: numbers local states, labels and moves, and answers the C half's questions."""

import time
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import reduce
from itertools import product, repeat
from operator import itemgetter, or_

from protocol.errors import RunError
from worker_client.languages.algebra.ceilings import MAX_RULES
from worker_client.languages.algebra.data.codec import decode, encode
from worker_client.languages.algebra.data.solver import conjuncts
from worker_client.languages.algebra.data.terms import FALSE, IRREGULAR, TRUE, Symbol, Term, Value, flags
from worker_client.languages.algebra.network.coverage import Coverage
from worker_client.languages.algebra.network.offers import Offer, Offers, OpenOffer, Origins
from worker_client.languages.algebra.network.rules import NOTHING, Rule
from worker_client.languages.algebra.network.synchronisation import too_many_ways
from worker_client.languages.algebra.network.system import FAULTS, System
from worker_client.languages.algebra.product.encoding import Encoding
from worker_client.languages.algebra.product.variable_bits import VariableBits
from worker_client.limits import LARGE_STEP_BYTES, announce
from worker_client.model import Library, Move

# As in tables.c.
TERMINATED_LOCALS = 2
_NO_MEMORY, _TOO_MANY_LOCALS = -1, -2
OPEN_OFFER = _ASK_JOIN = 0x80000000
_ASK_EXPAND = _NO_MOVE = 0xFFFFFFFF
_ASK_WHOLE, _ASK_RULE, _ASK_CROWDED = 0x40000000, 0x20000000, 0xFFFFFFFE
_LANES, _LANE_BITS = 4, 16
_NEEDS_JOIN, _NEEDS_WHOLE = 0xFFFFFFFE, 0xFFFFFFFD

_SHAPE = itemgetter(0)


class Tables:
    def __init__(
        self, system: System, library: Library, moves: list[Move], state_bytes: int, coverage: Coverage | None
    ) -> None:
        """With `coverage`, equal labels from different actions in the text have different numbers. So the C half asks
        about each combination of actions, when it first occurs."""
        self._coverage = coverage
        self._system = system
        self.offers = Offers(system)
        self._variable_bits = VariableBits(system.sequential)
        self._ffi, self._c = library.ffi, library.functions
        # Those of families are added when a state first needs them.
        self._rules = [rule for rule in system.rules if not rule.pools]
        self._families = [rule for rule in system.rules if rule.pools] + [NOTHING] * bool(system.silent)
        self._lane_values: dict[Value, int] = {}
        words = [word for rule in self._rules for word in _words_of(rule)]
        pointer = self._c.product_new(len(system.sequential.shapes) + 1, words, len(words))
        if not pointer:
            raise MemoryError
        self.pointer = self._ffi.gc(pointer, self._c.product_free)
        self._hand_over_families()
        self._size = self._ffi.new("size_t *")
        self.encoding = Encoding(library, self.pointer, state_bytes, self._failure)

        self._numbers: dict[Term, int] = {}
        self._states: dict[int, Term] = {}
        # For the label of a closed offer, and of an open one: its shape, its number and its key.
        self._closed_labels: dict[Hashable, tuple[int, int, int]] = {}
        self._open_labels: dict[Hashable, tuple[int, int, int]] = {}
        self._labels: list[tuple[Term, bool]] = []
        # For coverage: the actions that a label stands for, and those of an open offer, by their numbers.
        self._actions: dict[int, int] = {}
        self._keys: dict[tuple[Value, ...], int] = {}
        self._open: list[OpenOffer] = []
        self._moves = moves
        # The local states that searches have asked to expand, in that order.
        self.reached: list[Term] = []
        # What Python has spent on them, by their points, and in all.
        self.seconds_at: dict[Symbol, float] = defaultdict(float)
        self.seconds = 0.0
        self._move_numbers: dict[Move, int] = {}
        self._moves_by_labels: dict[tuple[int, tuple[Term, ...]], int] = {}
        self.number(system.sequential.done)
        self.number(system.sequential.finished)

    def number(self, state: Term) -> int:
        number = self._numbers.get(state)
        if number is None:
            code = encode(state)
            state.code = None  # the C half keeps it
            if len(code) > LARGE_STEP_BYTES:
                # A value this large may double in the next step, and is then held twice.
                announce(4 * len(code))
            number = self._numbers[state] = self._c.product_local(self.pointer, code, len(code))
            if number < 0:
                del self._numbers[state]
                raise self._failure(number)
            self._states[number] = state
            self._c.product_set_variable_bits(self.pointer, number, self._variable_bits.of(state))
        return number

    def state(self, number: int) -> Term:
        state = self._states.get(number)
        if state is None:
            code = self._c.product_code(self.pointer, number, self._size)
            canonical = self._ffi.unpack(code, self._size[0]) if code else b""
            try:
                state = decode(canonical, self._system.specification.signature.symbols)
                if len(state.args) != 1 + len(self._system.sequential.points[state.symbol].variables):
                    raise ValueError
            except (ValueError, KeyError, AttributeError, ZeroDivisionError):
                raise RunError("a stored state is damaged, or belongs to another model") from None
            self._states[number] = state
            self._numbers[state] = number
        return state

    def supply(self) -> None:
        pointer = self._c.product_questions(self.pointer, self._size)
        words = self._ffi.unpack(pointer, self._size[0]) if pointer else []
        questions: dict[tuple[int, ...], None] = {}
        at = 0
        while at < len(words):
            questions[tuple(words[at + 1 : at + 1 + words[at]])] = None
            at += 1 + words[at]
        if (_ASK_CROWDED,) in questions:
            raise too_many_ways(self._system.specification, self._system.tree)
        for question in questions:
            if question[0] == _ASK_EXPAND:
                self._expand(question[1])
            elif question[0] & _ASK_JOIN:
                offers = [self._offer(number) for number in question[1:]]
                actions = [self._actions.get(number, 0) for number in question[1:]]
                rule = question[0] ^ _ASK_JOIN
                self._answer_with_steps(question, rule, self._steps(rule, [(offers, actions)]))
            elif question[0] & _ASK_WHOLE:
                rule = question[0] ^ _ASK_WHOLE
                self._answer_with_steps(question, rule, self._whole(rule, question[1:]))
            elif question[0] & _ASK_RULE:
                self._answer(question, self._add_rule(self._families[question[0] ^ _ASK_RULE], question[1:]))
            else:
                self._answer(question, [self._verdict(question)])

    @property
    def labels(self) -> int:
        return len(self._labels)

    @property
    def waiting(self) -> int:
        """About how many local states are known, and still to be expanded."""
        return len(self._states) - len(self.reached)

    def decode(self, block: bytes) -> bytes:
        """Numbers the local states that are new here."""
        known = self._c.product_locals(self.pointer)
        states = bytes(self.encoding.decode(block, alone=True) or b"")
        if new := range(known, self._c.product_locals(self.pointer)):
            with self._system.evaluating():
                for number in new:
                    self._c.product_set_variable_bits(self.pointer, number, self._variable_bits.of(self.state(number)))
        return states

    def _answer(self, question: Sequence[int], answer: Sequence[int], is_passing: bool = False) -> None:
        if not self._c.product_answer(self.pointer, is_passing, question, len(question), answer, len(answer)):
            raise MemoryError

    def _answer_with_steps(self, question: Sequence[int], rule: int, steps: Sequence[Sequence[int]]) -> None:
        self._answer(question, [len(steps), *[word for step in steps for word in step]])

    def _source(self, component: int, word: int) -> Term:
        """A local state as a question has it."""
        return self.state(word)

    def _target(self, component: int, state: Term) -> int:
        """A local state as an answer has it."""
        return self.number(state)

    def _spent(self, state: Term, began: float) -> None:
        seconds = time.thread_time() - began
        self.seconds_at[state.symbol] += seconds
        self.seconds += seconds

    def _failure(self, reason: int) -> Exception:
        if reason == _TOO_MANY_LOCALS:
            specification = self._system.specification
            cause = f"the components have more local states than the limit of {len(self._numbers):,}"
            return specification.source.error(specification.initial.offset, cause)
        return MemoryError() if reason == _NO_MEMORY else RunError("a block of states is damaged")

    def _hand_over_families(self) -> None:
        families: list[int] = []
        pools: list[int] = []
        places: dict[int, int] = {}
        for number, family in enumerate(self._families):
            families += [number, len(family.parts), family is not NOTHING and _is_keyed(family)]
            for (_, shape), pool in zip(family.parts, family.pools, strict=True):
                if id(pool) not in places:
                    places[id(pool)] = len(pools)
                    pools += [word for member in pool for word in member]
                families += [shape.number, places[id(pool)], len(pool)]
        steps = [step.parts[0] for step in self._system.silent]
        silent = [word for component, shape in steps for word in (component, shape.number)]
        arrays = (families, len(families), pools, len(pools), silent, len(silent))
        if not self._c.product_set_families(self.pointer, *arrays, MAX_RULES):
            raise MemoryError

    def _add_rule(self, family: Rule, cast: Sequence[int]) -> list[int]:
        """`cast` has a component for each part, and then the numbers of silent steps."""
        parts = len(family.parts)
        rule = family.played_by(cast[:parts]).with_silent([self._system.silent[step] for step in cast[parts:]])
        self._rules.append(rule)
        return [len(self._rules) - 1, *_words_of(rule)]

    def _lanes(self, label: Term) -> int:
        """A digest of each of the first arguments that is known. It keeps most pairs of a family from Python."""
        known = [arg for arg in enumerate(label.args[:_LANES]) if not flags(arg[1])]
        numbers = [(lane, self._lane_values.setdefault(value, len(self._lane_values))) for lane, value in known]
        return sum((1 + number % ((1 << _LANE_BITS) - 1)) << (_LANE_BITS * lane) for lane, number in numbers)

    def _expand(self, number: int) -> None:
        began, state = time.thread_time(), self.state(number)
        self.reached.append(state)
        rows = []
        closed, numbers = self._closed_labels, self._numbers
        try:
            for (label, target), actions in self._offers_of(state):
                if isinstance(target, Term):
                    shape, label_number, key = (not actions and closed.get(label)) or self._label(label, False, actions)
                    rows.append((shape, label_number, numbers.get(target) or self.number(target), key))
                else:
                    shape, label_number, key = self._label(label, True, actions)
                    rows.append((shape, label_number, OPEN_OFFER | len(self._open), key))
                    if actions:
                        self._actions[OPEN_OFFER | len(self._open)] = actions
                    self._open.append(target)
        except FAULTS as fault:
            raise self._system.error(fault, state) from None
        rows.sort(key=_SHAPE)
        words = [word for row in rows for word in row]
        if not self._c.product_expand(self.pointer, number, words, len(words)):
            raise MemoryError
        self._spent(state, began)

    def _offers_of(self, state: Term, symbolic: bool = False) -> Iterable[tuple[Offer, int]]:
        """Each with the actions that it comes from, where that is wanted."""
        if (coverage := self._coverage) is None:
            return zip(self.offers.of(state, symbolic), repeat(0))
        origins: Origins = {}
        offers = self.offers.of(state, symbolic, origins)
        return [(offer, sum(set(map(coverage.bit, origins.get(offer, ()))))) for offer in offers]

    def _ran(self, actions: Iterable[int]) -> None:
        if self._coverage is not None:
            self._coverage.ran = reduce(or_, actions, self._coverage.ran)

    def _offer(self, number: int) -> Term | OpenOffer:
        """An open offer, or the label of a closed one."""
        return self._open[number ^ OPEN_OFFER] if number & OPEN_OFFER else self._labels[number][0]

    def _label(self, label: Term, is_open: bool, actions: int) -> tuple[int, int, int]:
        """Its shape, its number and its key."""
        name, known = (label, actions) if actions else label, self._open_labels if is_open else self._closed_labels
        if name in known:
            return known[name]
        key = 0 if label.flags else self._keys.setdefault(label.args, len(self._keys) + 1)
        entry = (self.offers.shapes[label.symbol].number, len(self._labels), key)
        known[name] = entry
        if actions:
            self._actions[len(self._labels)] = actions
        self._labels.append((label, is_open))
        if self._families and not self._c.product_add_lanes(self.pointer, self._lanes(label)):
            raise MemoryError
        return entry

    def _verdict(self, question: Sequence[int]) -> int:
        """Whether labels fit a rule, as far as the labels alone say."""
        labels, are_open = zip(*[self._labels[number] for number in question[1:]], strict=True)
        rule = self._rules[question[0]]
        agreement = self.offers.agreement(rule, labels)
        if agreement is FALSE:
            return _NO_MOVE
        if agreement is not TRUE and any(part.flags == IRREGULAR for part in conjuncts(agreement)):
            return _NEEDS_WHOLE
        if any(are_open):
            return _NEEDS_JOIN
        self._ran(self._actions.get(number, 0) for number in question[1:])
        return self._move(question[0], labels)

    def _whole(self, rule: int, locals_: Sequence[int]) -> list[tuple[int, ...]]:
        groups = []
        for local, (component, shape) in zip(locals_, self._rules[rule].parts, strict=True):
            offers = self._offers_of(self._source(component, local), symbolic=True)
            groups.append([(offer, actions) for (label, offer), actions in offers if label.symbol is shape.symbol])
        choices = (([offer for offer, _ in choice], [actions for _, actions in choice]) for choice in product(*groups))
        return self._steps(rule, choices)

    def _steps(
        self, rule: int, choices: Iterable[tuple[Sequence[Term | OpenOffer], Sequence[int]]]
    ) -> list[tuple[int, ...]]:
        """A move, and the targets of the open offers. Each choice has an offer for each part, and their actions."""
        rows: dict[tuple[object, ...], tuple[int, ...]] = {}
        for offers, actions in choices:
            began, parts = time.thread_time(), zip(self._rules[rule].parts, offers, strict=True)
            pending = {component: offer for (component, _), offer in parts if isinstance(offer, OpenOffer)}
            state = next(iter(pending.values())).state
            try:
                for labels, targets in self.offers.join(self._rules[rule], offers):
                    if (step := (move := self._move(rule, labels), *targets)) not in rows:
                        rows[step] = (move, *map(self._target, pending, targets))
                    self._ran(actions)
            except FAULTS as fault:
                raise self._system.error(fault, state) from None
            self._spent(state, began)
        return list(rows.values())

    def _move(self, rule: int, labels: tuple[Term, ...]) -> int:
        number = self._moves_by_labels.get((rule, labels))
        if number is None:
            move = self.offers.move(self._rules[rule], labels)
            number = self._moves_by_labels[rule, labels] = self._move_numbers.setdefault(move, len(self._moves))
            if number == len(self._moves):
                self._moves.append(move)
        return number


def _words_of(rule: Rule) -> list[int]:
    parts = [word for component, shape in rule.parts for word in (component, shape.number)]
    return [len(rule.parts), _is_keyed(rule), *parts]


def _is_keyed(rule: Rule) -> bool:
    """Whether the rule can only fire if all its labels have the same data."""
    linked = {(rule.parts[0][0], 0)}
    for _ in rule.same:
        linked.update(*[group for group in rule.same if linked.intersection(group)])
    return all(len(shape.actions) == 1 and (component, 0) in linked for component, shape in rule.parts)
