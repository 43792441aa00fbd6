"""The product of the watchers, as numbered stages and answers to the questions of `observer.c`."""

import contextlib
import hashlib
from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any

import msgpack

from protocol.results import RequirementKind
from protocol.standing import Round
from worker_client.equations import Undecided
from worker_client.model import Library, Model, Move, Objection, Unwatchable
from worker_client.requirements.observers.watcher import Failing, Sight, Watcher

# Following everything at once often adds no state to the model's, but it may multiply them by the number of stages,
# which can be exponential. Past this many, the search starts again with a split observer. That follows one part of one
# requirement at a time, and so multiplies them by at most the number of parts.
MAX_JOINT_STAGES = 32
# For one search. An observer that needs more is left to the solvers, which run no Python for each of its states.
MAX_STAGES = 50_000
MAX_ANSWERS = 1_000_000

# The state of each watcher that has anything left to watch, after the number of its requirement.
States = tuple[tuple[int, Hashable], ...]


@dataclass(frozen=True)
class Watched:
    name: str
    kind: RequirementKind
    watcher: Watcher[Any]


@dataclass(frozen=True)
class _Stage:
    """A stage with nothing left to read or test follows the moves, and its `states` are those after the look."""

    states: States
    is_split: bool
    # `None` once the stage knows whether the model is stuck.
    atoms_to_read: tuple[int, ...] | None = None
    # Each after the number of its requirement.
    tests_to_make: tuple[tuple[int, int], ...] = ()
    atoms: Mapping[int, bool | None] = field(default_factory=dict)
    witnessed: frozenset[tuple[int, int]] = frozenset()
    is_stuck: bool = False
    objection: int = 0

    @property
    def has_seen_enough(self) -> bool:
        return self.atoms_to_read is None and not self.tests_to_make


class Stages:
    def __init__(self, watched: Mapping[int, Watched], library: Library, native: Any, model: Model) -> None:
        """`native` is an `observer_t`."""
        self._watched, self._native, self._model, self._moves = watched, native, model, model.moves()
        self._ffi, self._c = library.ffi, library.functions
        self._stages: list[_Stage] = []
        self._array: Any = ()
        self._atom_lists: dict[tuple[int, ...], Any] = {}
        # Stages that are part of states, and stages that follow a look.
        self._resting: dict[tuple[States, bool], int] = {}
        self._following: dict[tuple[States, bool, int], int] = {}
        self._branches: list[int] = []
        self._branch_array: Any = ()
        self._keys: dict[int, bytes] = {}
        self._numbers_by_key: dict[bytes, int] = {}
        self.objections: list[Objection] = []
        # The latest round with an observer, and what there was before it.
        self._round = Round()
        self._stages_before = self._resting_before = self._answers_before = 0
        self._rest((), is_split=False)

    def __len__(self) -> int:
        return len(self._stages)

    def begin(self, round: Round) -> int:
        """The first stage of a search."""
        if round.observed and round != self._round:
            self._round, self._stages_before = round, len(self._stages)
            self._resting_before, self._answers_before = len(self._resting), self._native.answers.index.count
        self._native.question_count = 0
        states = []
        for requirement in sorted(round.observed):
            with self._watcher_of(requirement) as watcher:
                states.append((requirement, watcher.initial()))
        return self._rest(_living(states), round.is_split)

    def answer_questions(self) -> None:
        native = self._native
        count, native.question_count = min(native.question_count, self._c.MOST_QUESTIONS), 0
        for stage, given in dict.fromkeys((question.stage, question.input) for question in native.questions[0:count]):
            if not self._c.observer_answer(native, stage, given, self._answer(stage, given)):
                raise MemoryError
        if count:
            self._keep_to_the_limits()

    def key(self, number: int) -> bytes:
        """The name of a stage that is part of states. It is the same in every process."""
        return self._keys[number]

    def known_number(self, key: bytes) -> int | None:
        return self._numbers_by_key.get(key)

    def number_of(self, key: bytes) -> int:
        if key not in self._numbers_by_key:
            states, (is_split, names) = [], msgpack.unpackb(key)
            for requirement, name in names:
                with self._watcher_of(requirement) as watcher:
                    states.append((requirement, watcher.state_of(name)))
            self._numbers_by_key[key] = self._rest(tuple(states), is_split)
        return self._numbers_by_key[key]

    def _keep_to_the_limits(self) -> None:
        if not self._round.is_split and len(self._resting) - self._resting_before > MAX_JOINT_STAGES:
            raise Unwatchable(None)
        too_many_stages = len(self._stages) - self._stages_before > MAX_STAGES
        if too_many_stages or self._native.answers.index.count - self._answers_before > MAX_ANSWERS:
            raise Unwatchable(self._largest_requirement())

    def _answer(self, number: int, given: int) -> int:
        stage = self._stages[number]
        if given == self._c.TRANSITION_FAILS:
            if stage.states and not stage.objection:
                # How the run goes on is open, so the observer can prove nothing. A solver may yet find a violation.
                raise Unwatchable(stage.states[0][0])
            return number
        if stage.has_seen_enough and given & self._c.OF_A_FAULT:
            return self._pass_fault(stage, given ^ self._c.OF_A_FAULT)
        if stage.has_seen_enough:
            return self._branch(stage, given) if stage.is_split else self._follow(stage, given)
        if stage.atoms_to_read is not None:
            stage = self._with_atoms(stage, given)
        elif given & self._c.OF_ONE_MOVE:
            return self._witnessed_by(stage, self._moves[given ^ self._c.OF_ONE_MOVE])
        else:
            stage = self._with_witnesses(stage, given)
        if not stage.has_seen_enough:
            return self._add(stage)
        stage = self._look(stage)
        identity = stage.states, stage.is_split, stage.objection
        if identity not in self._following:
            self._following[identity] = self._add(stage)
        return self._following[identity]

    def _pass_fault(self, stage: _Stage, fault: int) -> int:
        """Nobody knows where a step with an error would lead. A solver says what that means for a requirement."""
        if stage.states and self._model.fault(fault).kind == "error":
            raise Unwatchable(stage.states[0][0])
        return 0

    def _follow(self, stage: _Stage, move: int) -> int:
        states = []
        for requirement, state in stage.states:
            with self._watcher_of(requirement) as watcher:
                states.append((requirement, watcher.after(state, self._moves[move])))
        return self._rest(_living(states), is_split=False)

    def _branch(self, stage: _Stage, move: int) -> int:
        """With no part left the observer is idle, and the search still goes on."""
        parts = []
        for requirement, state in stage.states:
            with self._watcher_of(requirement) as watcher:
                parts += [(requirement, part) for part in watcher.branches(state, self._moves[move])]
        numbers = sorted({self._rest((part,), is_split=True) for part in _living(parts)}, key=self.key)
        if len(numbers) < 2:
            return numbers[0] if numbers else int(self._c.IDLE_STAGE)
        start = len(self._branches)
        self._branches += [len(numbers), *numbers]
        if len(self._branches) > len(self._branch_array):
            self._native.branches = self._branch_array = self._ffi.new("uint32_t[]", self._branches * 2)
        self._branch_array[start : len(self._branches)] = self._branches[start:]
        return int(self._c.SEVERAL_STAGES | start)

    def _with_atoms(self, stage: _Stage, read: int) -> _Stage:
        assert stage.atoms_to_read is not None
        atoms, c = dict(stage.atoms), self._c
        for place, atom in enumerate(stage.atoms_to_read[: c.ATOMS_PER_STAGE]):
            bits = read >> 2 * place
            atoms[atom] = None if bits & c.READ_FAILED else bool(bits & c.READ_TRUE)
        left = stage.atoms_to_read[c.ATOMS_PER_STAGE :]
        return replace(stage, atoms=atoms, atoms_to_read=left or None, is_stuck=bool(read & c.READ_STUCK))

    def _witnessed_by(self, stage: _Stage, move: Move) -> int:
        bits = 0
        for place, (requirement, test) in enumerate(stage.tests_to_make[: self._c.TESTS_PER_STAGE]):
            with self._watcher_of(requirement) as watcher:
                bits |= watcher.is_witness(test, move) << place
        return bits

    def _with_witnesses(self, stage: _Stage, bits: int) -> _Stage:
        made = stage.tests_to_make[: self._c.TESTS_PER_STAGE]
        witnessed = {test for place, test in enumerate(made) if bits >> place & 1}
        return replace(stage, witnessed=stage.witnessed | witnessed, tests_to_make=stage.tests_to_make[len(made) :])

    def _look(self, stage: _Stage) -> _Stage:
        """Only the first watcher's objection is kept, since the search starts again after it."""
        states, objection = [], 0
        for requirement, state in stage.states:
            witnessed = frozenset(test for owner, test in stage.witnessed if owner == requirement)
            with self._watcher_of(requirement) as watcher:
                looked = watcher.look(state, Sight(stage.atoms, witnessed, stage.is_stuck))
            if isinstance(looked, Failing):
                objection = objection or self._object(requirement, looked)
            else:
                states.append((requirement, looked))
        return _Stage(_living(states), stage.is_split, objection=objection)

    def _object(self, requirement: int, failing: Failing) -> int:
        watched = self._watched[requirement]
        self.objections.append(Objection(watched.name, watched.kind, failing.detail, failing.stays))
        return len(self.objections)

    def _rest(self, states: States, is_split: bool) -> int:
        is_split &= bool(states)
        if (states, is_split) not in self._resting:
            names = [(number, self._watched[number].watcher.key(state)) for number, state in states]
            key = msgpack.packb([is_split, names])
            stage = self._about_to_look(states, is_split)
            number = self._resting[states, is_split] = self._add(self._look(stage) if stage.has_seen_enough else stage)
            self._keys[number] = key
            self._ffi.memmove(self._array[number].digest, hashlib.blake2b(key, digest_size=16).digest(), 16)
        return self._resting[states, is_split]

    def _about_to_look(self, states: States, is_split: bool) -> _Stage:
        atom_lists, tests = [], []
        for requirement, state in states:
            with self._watcher_of(requirement) as watcher:
                if (atoms := watcher.atoms(state)) is not None:
                    atom_lists.append(atoms)
                tests += [(requirement, test) for test in watcher.tests(state)]
        atoms_to_read = tuple(sorted(set(chain(*atom_lists)))) if atom_lists else None
        return _Stage(states, is_split, atoms_to_read, tuple(tests))

    def _add(self, stage: _Stage) -> int:
        number = len(self._stages)
        if number >> 8 * self._c.OBSERVER_BYTES:
            raise Unwatchable(self._largest_requirement())
        if number == len(self._array):
            larger = self._ffi.new("stage_t[]", 2 * number + 16)
            larger[0:number] = self._array
            self._native.stages = self._array = larger
        self._stages.append(stage)
        entry = self._array[number]
        entry.objection = stage.objection
        if stage.atoms_to_read is not None:
            atoms = stage.atoms_to_read[: self._c.ATOMS_PER_STAGE]
            entry.kind, entry.atom_count = self._c.STAGE_READS_ATOMS, len(atoms)
            entry.atoms = self._atom_lists.setdefault(atoms, self._ffi.new("uint32_t[]", atoms))
        elif stage.tests_to_make:
            entry.kind = self._c.STAGE_TESTS_MOVES
        return number

    def _largest_requirement(self) -> int:
        states: dict[int, set[Hashable]] = defaultdict(set)
        for stage in self._stages:
            for requirement, state in stage.states:
                states[requirement].add(state)
        return max(self._round.observed, key=lambda requirement: len(states[requirement]))

    @contextlib.contextmanager
    def _watcher_of(self, requirement: int) -> Iterator[Watcher[Any]]:
        try:
            yield self._watched[requirement].watcher
        except Undecided:
            raise Unwatchable(requirement) from None


def _living(states: Sequence[tuple[int, Hashable | None]]) -> States:
    return tuple((requirement, state) for requirement, state in states if state is not None)
