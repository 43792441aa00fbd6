"""A checked formula as `Equations`: gives each claim a number, when it is first needed.

Each node costs a solver memory for every state, so there are few. A fixpoint is one node with its body, and the
boxes of a conjunction are one modality, as are the diamonds of a disjunction.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cached_property, partial

from protocol.errors import RunError
from worker_client.equations import FALSE, TRUE, Equations, Labelled, Node, Undecided, Untried
from worker_client.languages.algebra.ceilings import deep_recursion
from worker_client.languages.algebra.data.terms import EvaluationError
from worker_client.languages.formulas.ceilings import MAX_NODES
from worker_client.languages.formulas.instantiation.analysis import analyse, is_alternation_free, is_safety
from worker_client.languages.formulas.instantiation.growth import Growth
from worker_client.languages.formulas.instantiation.unfolding import Unfolder
from worker_client.languages.formulas.meaning.claims import (
    FAILS,
    HOLDS,
    Claim,
    Combination,
    Doubt,
    Pending,
    Refutation,
    attempted,
    combined,
    truth_of,
)
from worker_client.languages.formulas.meaning.descriptions import described
from worker_client.languages.formulas.meaning.keys import KeyReader, key_of
from worker_client.languages.formulas.quantifiers.alphabet import Alphabet
from worker_client.languages.formulas.quantifiers.foresight import needs_all_labels
from worker_client.languages.formulas.quantifiers.listing import Listing
from worker_client.languages.formulas.quantifiers.matching import Matcher
from worker_client.languages.formulas.quantifiers.ranges import Ranges
from worker_client.languages.formulas.reading.subformulas import Fixpoint, Modality, Subformula
from worker_client.languages.formulas.values.data import FormulaData
from worker_client.languages.formulas.values.vocabulary import Vocabulary

_MOST_NOTES = 10
_REFUTED = Node(is_conjunctive=False, priority=0, children=(), is_local=True)


class Instances(Equations):
    def __init__(self, root: Subformula, data: FormulaData, vocabulary: Vocabulary, notes: Sequence[str]) -> None:
        self._root = root
        self._data = data
        self._subformulas = analyse(root)
        self._matcher = Matcher(data, vocabulary)
        ranges = Ranges(data)
        self._listing = Listing(data.source, ranges)
        self._unfolder = Unfolder(data, self._matcher, ranges, self._listing)
        self._growth = Growth(data.source)
        self.reading_notes = notes
        self.needs_all_moves = needs_all_labels(self._subformulas, ranges)
        self.is_safety = not self.needs_all_moves and is_safety(self._subformulas, ranges)
        self.is_alternation_free = is_alternation_free(self._subformulas)

        self._claims: list[Claim] = [HOLDS, FAILS]
        self._numbers: dict[Claim, int] = {HOLDS: TRUE, FAILS: FALSE}
        self._nodes: dict[int, Node] = {}
        # For a node that is a modality: those of the formula that it stands for.
        self._modalities: dict[int, Sequence[Pending]] = {}
        # For a fixpoint whose data alone makes it false: the part to blame.
        self._causes: dict[int, Refutation] = {}
        self._after: dict[tuple[int, str], int] = {}

    def know_all_moves(self, moves: Collection[Labelled]) -> None:
        if self.needs_all_moves:
            self._listing.alphabet = self._alphabet(moves)

    def initial(self) -> int:
        with self._computing():
            return self._number(self._unfolder.whole(self._root))

    def growth(self) -> str | None:
        return self._growth.description()

    def node(self, number: int) -> Node:
        self._growth.note_use()
        if number not in self._nodes:
            with self._computing():
                self._nodes[number] = self._new_node(number)
        return self._nodes[number]

    def after(self, number: int, move: Labelled) -> int:
        if (number, move.label) not in self._after:
            node = self.node(number)
            with self._computing():
                attempts = [partial(self._after_one, one, move.label) for one in self._modalities[number]]
                claim = attempted(node.is_conjunctive, attempts, node.priority)
                if node.is_local and truth_of(claim) is None:
                    raise Untried(next(_doubts(claim)).reason)
                has_cause = node.is_conjunctive and not node.is_local
                if truth_of(claim) is False and not has_cause:
                    claim = FAILS
                self._after[number, move.label] = self._number(claim)
        return self._after[number, move.label]

    def holds_locally(self, number: int, moves: Collection[Labelled]) -> bool:
        with deep_recursion():
            return super().holds_locally(number, moves)

    def describe(self, number: int) -> str:
        with suppress(Undecided):
            self.node(number)
        with deep_recursion():
            return described(self._causes.get(number, self._claims[number]), self._data)

    def key(self, number: int) -> str:
        with deep_recursion():
            return key_of(self._claims[number])

    def node_of(self, key: str) -> int:
        with self._computing():
            try:
                claim = self._key_reader.claim_of(key)
            except (ValueError, TypeError, LookupError, ZeroDivisionError):
                raise RunError("a stored state is damaged, or belongs to another formula") from None
            return self._number(claim)

    def notes(self, moves: Collection[Labelled]) -> Sequence[str]:
        with deep_recursion():
            absences = self._alphabet(moves).helpful_absences()
        notes = [
            f"{self._data.source.place(action.offset)}: the action {action.text} never happens;"
            " the formula may hold only because of that"
            for action in absences[:_MOST_NOTES]
        ]
        if len(absences) > _MOST_NOTES:
            notes.append(f"{len(absences) - _MOST_NOTES} more of the formula's actions never happen")
        return notes

    @cached_property
    def _key_reader(self) -> KeyReader:
        return KeyReader(self._subformulas, self._data.symbols())

    @contextmanager
    def _computing(self) -> Iterator[None]:
        with deep_recursion():
            try:
                yield
            except (EvaluationError, RecursionError) as fault:
                raise Undecided(self._data.explained(fault)) from None

    def _after_one(self, modality: Pending, label: str) -> Claim:
        try:
            return self._unfolder.after(modality, label)
        except Untried as untried:
            return Doubt(str(untried))

    def _alphabet(self, moves: Collection[Labelled]) -> Alphabet:
        return Alphabet(self._subformulas, self._matcher, {move.label for move in moves})

    def _number(self, claim: Claim) -> int:
        number = self._numbers.get(claim)
        if number is None:
            if len(self._claims) >= MAX_NODES:
                raise Undecided(f"the formula has more subformulas with different data than the limit of {MAX_NODES:,}")
            self._claims.append(claim)
            number = self._numbers[claim] = len(self._claims) - 1
        return number

    def _new_node(self, number: int) -> Node:
        claim = self._claims[number]
        if isinstance(claim, Refutation):
            return _REFUTED
        if isinstance(claim, Doubt):
            raise Untried(claim.reason)
        priority = claim.instance.formula.priority if isinstance(claim, Pending) else claim.priority
        if isinstance(claim, Pending) and isinstance(claim.instance.formula, Fixpoint):
            self._growth.admit(claim.instance)
            claim = self._unfolder.body_of(claim)
        if isinstance(claim, Refutation):
            self._causes[number] = claim
            return _REFUTED
        if not isinstance(claim, Combination):
            is_diamond = _is_modality(claim, is_conjunctive=False)
            claim = Combination(not is_diamond, (claim,))

        is_conjunctive = claim.is_conjunctive
        modalities = [part for part in claim.parts if isinstance(part, Pending) and _is_modality(part, is_conjunctive)]
        others = [part for part in claim.parts if not _is_modality(part, is_conjunctive)]
        if modalities and not others:
            self._modalities[number] = modalities
            return Node(is_conjunctive, priority, None, _is_local(claim))
        if modalities:
            others.insert(0, combined(is_conjunctive, modalities, priority))
        return Node(is_conjunctive, priority, tuple(map(self._number, others)), _is_local(claim))


def _is_modality(claim: Claim, is_conjunctive: bool) -> bool:
    formula = claim.instance.formula if isinstance(claim, Pending) else None
    return isinstance(formula, Modality) and formula.is_conjunctive == is_conjunctive


def _is_local(claim: Claim) -> bool:
    if isinstance(claim, Combination):
        return all(map(_is_local, claim.parts))
    return isinstance(claim, Refutation) or (isinstance(claim, Pending) and claim.instance.formula.is_local)


def _doubts(claim: Claim) -> Iterator[Doubt]:
    if isinstance(claim, Doubt):
        yield claim
    elif isinstance(claim, Combination):
        for part in claim.parts:
            yield from _doubts(part)
