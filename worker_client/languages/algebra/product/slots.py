"""The Python half of `slots.c`: tables in which some components have slots, and the machine that works on those."""

import time
from collections.abc import Iterator, Sequence

from worker_client.languages.algebra.data.terms import Term
from worker_client.languages.algebra.kinds import forced_slots
from worker_client.languages.algebra.lowering.conversion import NOTHING, small
from worker_client.languages.algebra.lowering.layout import FIRST_POINT, Layout
from worker_client.languages.algebra.lowering.lowered import Lowered
from worker_client.languages.algebra.lowering.solutions import SOLUTION
from worker_client.languages.algebra.network.coverage import Coverage
from worker_client.languages.algebra.network.offers import OpenOffer
from worker_client.languages.algebra.network.system import FAULTS
from worker_client.languages.algebra.product.tables import OPEN_OFFER, TERMINATED_LOCALS, Tables
from worker_client.languages.algebra.specification import Step
from worker_client.model import Library, Move
from worker_client.values.expressions import ValueKind

# As in `machine_seam.h`.
_IN_SLOTS = 0x40000000
# About what it costs to come here from the machine, beside the answers.
_TRIP_SECONDS = 30e-6
# For the answers that one local state needs, before Python may expand it; and where the machine is forced on.
_LEAST_SECONDS_TO_WAIT, _FORCED_SECONDS_TO_WAIT = 200e-6, 0.2
_MOST_WAITING = 10_000


class SlottedTables(Tables):
    def __init__(self, lowered: Lowered, library: Library, moves: list[Move], coverage: Coverage | None) -> None:
        super().__init__(lowered.system, library, moves, lowered.field_bytes, coverage)
        self._lowered, self._machine, self._conversion = lowered, lowered.machine, lowered.conversion
        # A point is a local state of the tables too, with no offers there.
        for number in range(TERMINATED_LOCALS, self._machine.system.point_count):
            code = b"@%d" % number
            if self._c.product_local(self.pointer, code, len(code)) < 0 or not self._c.product_expand(
                self.pointer, number, [], 0
            ):
                raise MemoryError
        places = [lowered.places.get(component, (0, 0, 0)) for component in range(len(lowered.system.names))]
        self._slotted = self._ffi.new("slotted_t[]", places)
        self._identities: dict[Term, int] = {}
        # The time that has gone into the questions of each local state that is still waiting.
        self._waiting: dict[int, float] = {}
        self._seconds_to_expand = 0.0
        self._least_seconds = _FORCED_SECONDS_TO_WAIT if forced_slots() else _LEAST_SECONDS_TO_WAIT
        # The local states in slots that Python has expanded, and the other questions that it has answered.
        self.expanded_here = self.answered = 0
        self.forget()

    def forget(self) -> None:
        """Call when the machine's store has been emptied."""
        self._passing_open: list[OpenOffer] = []
        self._serial = 0
        self._waiting.clear()
        pointer = self._ffi.cast("void *", int(self._machine.ffi.cast("uintptr_t", self._machine.native)))
        if not self._c.product_set_slots(self.pointer, pointer, self._slotted):
            raise MemoryError

    def supply(self) -> None:
        machine, began, waiting = self._machine, time.perf_counter(), set()
        machine.raise_stoppage()
        while question := machine.c.machine_question(machine.native):
            if question & 1:
                waiting.add(question ^ 1)
            elif (items := machine.items(question))[0] != small(machine.c.ABOUT_A_PROCESS):
                machine.c.machine_answer(machine.native, question, self._lowered.questions.answer(items))
                self.answered += 1
            elif not self._lowered.lower(items[1] >> 1, items[2] >> 1, self):
                self._expand_here(question)
        if waiting:
            self._wait_or_expand(waiting, (time.perf_counter() - began + _TRIP_SECONDS) / len(waiting))
        self._lowered.link()
        super().supply()

    def samples(self) -> Iterator[Term]:
        """As `machine_sample` gives them, the oldest first."""
        questions = list(iter(lambda: self._machine.c.machine_sample(self._machine.native), 0))
        return (self._process_in(question)[1] for question in reversed(questions))

    def actions_of(self, step: Step) -> int:
        return self._coverage.bit(step.offset) if self._coverage else 0

    def closed_entry(self, label: Term, step: Step) -> int:
        return self._entry(label, False, self.actions_of(step))

    def open_entry(self, offer: OpenOffer, step: Step) -> int:
        actions = self.actions_of(step)
        return self._entry(offer.label, True, actions, self._add_open(offer, actions))

    def _wait_or_expand(self, questions: set[int], seconds: float) -> None:
        """A local state may need one answer after the other. It gets as much time as expanding it here would take."""
        if len(self._waiting) > _MOST_WAITING:
            self._waiting.clear()
        for question in questions:
            if self._waiting.get(question, 0.0) > max(self._least_seconds, self._seconds_to_expand):
                self._expand_here(question)
            self._waiting[question] = self._waiting.get(question, 0.0) + seconds

    def _expand_here(self, question: int) -> None:
        began, words = time.perf_counter(), []
        layout, state = self._process_in(question)
        try:
            for (label, target), actions in self._offers_of(state):
                shape, number, key = self._label(label, not isinstance(target, Term), actions)
                after = (
                    layout.pack(target)
                    if isinstance(target, Term)
                    else (_IN_SLOTS | self._add_open(target, actions), [])
                )
                words += self._offer_words((number, shape, key), *after)
        except FAULTS as fault:
            raise self._system.error(fault, state) from None
        self._machine.c.machine_answer(self._machine.native, question, self._kept(words))
        self.expanded_here += 1
        self._seconds_to_expand += (time.perf_counter() - began - self._seconds_to_expand) / min(self.expanded_here, 16)

    def _process_in(self, question: int) -> tuple[Layout, Term]:
        _, number, point, *halves = [item >> 1 for item in self._machine.items(question)]
        layout = self._lowered.layouts[number]
        return layout, layout.unpack(
            point, [low | high << 16 for low, high in zip(halves[::2], halves[1::2], strict=True)]
        )

    def _offer_words(self, label: Sequence[int], target: int, words: Sequence[int]) -> list[int]:
        return [*label, target, *words, *[0] * (self._lowered.most_words - len(words))]

    def _kept(self, words: Sequence[int]) -> int:
        """As `words_from_python` reads them."""
        self._serial += 1
        return self._machine.make(ValueKind.ROW, [small(self._serial), small(len(words))], words)

    def _entry(self, label: Term, is_open: bool, actions: int, open_number: int = 0) -> int:
        shape, number, key = self._label(label, is_open, actions)
        identity = self._identities.setdefault(label, number) if actions else number
        return self._machine.make(ValueKind.ROW, [NOTHING, *map(small, (number, shape, key, identity, open_number))])

    def _add_open(self, offer: OpenOffer, actions: int) -> int:
        self._actions[OPEN_OFFER | _IN_SLOTS | len(self._passing_open)] = actions
        self._passing_open.append(offer)
        return len(self._passing_open) - 1

    def _offer(self, number: int) -> Term | OpenOffer:
        is_passing = number & OPEN_OFFER and number & _IN_SLOTS
        return self._passing_open[number ^ OPEN_OFFER ^ _IN_SLOTS] if is_passing else super()._offer(number)

    def _source(self, component: int, word: int) -> Term:
        is_in_slots = component in self._lowered.places and word >= FIRST_POINT
        return self._process_in(word)[1] if is_in_slots else self.state(word)

    def _target(self, component: int, state: Term) -> int:
        if component not in self._lowered.places:
            return self.number(state)
        if state.symbol is SOLUTION:
            return self._conversion.native(state.args)
        return self._kept(self._offer_words((0, 0, 0), *self._lowered.layout_of(component).pack(state)))

    def _answer_with_steps(self, question: Sequence[int], rule: int, steps: Sequence[Sequence[int]]) -> None:
        if not any(component in self._lowered.places for component, _ in self._rules[rule].parts):
            return super()._answer_with_steps(question, rule, steps)
        repeats_moves = len({step[0] for step in steps}) < len(steps)
        return self._answer(question, [repeats_moves, len(steps), *[word for step in steps for word in step]], True)
