"""The Python half of `fair_cycles.c`: a graph's letters, and the search for a run of one case."""

from bisect import bisect_right
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from worker_client.engine.compiler import load_standalone
from worker_client.engine.engine import OutOfMemory
from worker_client.model import Library
from worker_client.requirements.fairness.cases import Case, Literal, cubes_of
from worker_client.requirements.ltl.semantics import Word, violates
from worker_client.requirements.ltl.translation import automaton_of
from worker_client.temporal import TRUE, VIOLATED, Automaton, Edge, Formula, conjunction, negation

_SLICE = 1 << 18
# For each vertex: its mark, and its place in the lists.
_VERTEX_BYTES = 12
# The most that following one edge may add to the lists.
_EDGE_BYTES = 24

# Called now and then, with the bytes that the search may take before the next call.
Tick = Callable[[int], None]


class LetteredGraph(NamedTuple):
    """As in `fair_cycles.h`. `first`, `targets` and `letters` are addresses."""

    first: int
    targets: int
    states: int
    letters: int
    atoms: int


class FairRun(NamedTuple):
    # Each as a state, and the place of the step among its transitions. The place after those stands for staying.
    steps: list[tuple[int, int]]
    loop_start: int


@cache
def _library() -> Library:
    code = Path(__file__).with_name("fair_cycles.c")
    return load_standalone(code, code.with_suffix(".h"))


def letter_bytes(atoms: int) -> int:
    return atoms // 8 + 1


def find_run(graph: LetteredGraph, case: Case, tick: Tick = lambda size: None) -> FairRun | None:
    """May raise `Undecided` and `OutOfMemory`."""
    while (run := _run_but_for_the_deferred(graph, case, tick)) is not None and case.deferred:
        word = _word_of(graph, run)
        if (broken := next((one for one in case.deferred if violates(word, one)), None)) is None:
            break
        case = Case(case.conditions, conjunction(case.rest, broken), [one for one in case.deferred if one != broken])
    return run


def _word_of(graph: LetteredGraph, run: FairRun) -> Word:
    """Without the root's step."""
    ffi, size = _library().ffi, letter_bytes(graph.atoms)
    first, letters = ffi.cast("uint32_t *", graph.first), ffi.cast("char *", graph.letters)
    places = (first[state] + state + place for state, place in run.steps[1:])
    return word_of_letters([ffi.unpack(letters + at * size, size) for at in places], graph.atoms, run.loop_start - 1)


def word_of_letters(letters: Iterable[bytes], atoms: int, loop_start: int) -> Word:
    bits = (int.from_bytes(letter, "little") for letter in letters)
    return Word([{atom: bool(one >> atom + 1 & 1) for atom in range(atoms)} for one in bits], loop_start)


def _run_but_for_the_deferred(graph: LetteredGraph, case: Case, tick: Tick) -> FairRun | None:
    ffi, c = _library().ffi, _library().functions
    question = _Question(graph, case)
    vertices = graph.states * question.native.automaton_states
    if vertices >= (1 << 32) - 2:
        raise OutOfMemory
    tick(graph.states * _VERTEX_BYTES)
    if not (native := c.fair_search_new(question.native)):
        raise OutOfMemory
    with ffi.gc(native, c.fair_search_free) as search:
        while (status := c.fair_search_run(search, _SLICE)) == c.RUN_PAUSED:
            tick(_SLICE * _EDGE_BYTES)
        if status == c.NO_RUN:
            return None
        length, loop_start = ffi.new("size_t *"), ffi.new("size_t *")
        if status != c.RUN_FOUND or not (edges := c.fair_search_lasso(search, length, loop_start)):
            raise OutOfMemory
        first, steps = question.native.first, []
        for edge in ffi.unpack(edges, length[0]):
            state = bisect_right(range(graph.states), edge, key=lambda state: first[state] + state) - 1
            steps.append((state, edge - first[state] - state))
        return FairRun(steps, loop_start[0])


class _Question:
    """`native` is a `question_t`, which borrows the arrays of this."""

    def __init__(self, graph: LetteredGraph, case: Case) -> None:
        self._ffi = ffi = _library().ffi
        self._words = graph.atoms // 64 + 1
        self._held: list[Any] = []
        automaton = endless_automaton(case.rest)
        count = 1 + max([automaton.initial, *(max(edge.source, edge.target) for edge in automaton.edges)])
        arcs = sorted(
            ((edge.source, edge.target, cube) for edge in automaton.edges for cube in cubes_of(edge.guard)),
            key=lambda arc: arc[0],
        )
        sets = [
            word
            for requests, responses in case.conditions
            for word in (*self._set([(-1, True)] if requests is None else requests), *self._set(responses))
        ]
        fields = {
            "first": ffi.cast("uint32_t *", graph.first),
            "targets": ffi.cast("uint32_t *", graph.targets),
            "states": graph.states,
            "letters": ffi.cast("uint8_t *", graph.letters),
            "letter_bytes": letter_bytes(graph.atoms),
            "words": self._words,
            "automaton_states": count,
            "initial": automaton.initial,
            "first_arcs": self._array(
                "uint32_t", [bisect_right(arcs, one - 1, key=lambda arc: arc[0]) for one in range(count + 1)]
            ),
            "arcs": self._array(
                "arc_t", [(target, self._array("uint64_t", self._set(cube))) for _, target, cube in arcs]
            ),
            "is_accepting": self._array("bool", [state in automaton.accepting for state in range(count)]),
            "conditions": self._array("uint64_t", sets),
            "condition_count": len(case.conditions),
        }
        self.native = ffi.new("question_t *", fields)

    def _set(self, literals: Iterable[Literal]) -> list[int]:
        bits = sum({1 << atom + 1 + 64 * self._words * (not value) for atom, value in literals})
        return [bits >> 64 * word & (1 << 64) - 1 for word in range(2 * self._words)]

    def _array(self, kind: str, values: list[Any]) -> Any:
        self._held.append(self._ffi.new(f"{kind}[]", values))
        return self._held[-1]


def endless_automaton(formula: Formula) -> Automaton:
    """Of the runs that satisfy it. One that has done so for good must still go on, and be fair."""
    automaton = automaton_of(negation(formula))
    if all(edge.target != VIOLATED for edge in automaton.edges):
        return automaton
    last = 1 + max(automaton.initial, *(max(edge.source, edge.target) for edge in automaton.edges))
    edges = [
        Edge(edge.source, edge.guard, last if edge.target == VIOLATED else edge.target) for edge in automaton.edges
    ]
    return Automaton(automaton.initial, automaton.accepting | {last}, (*edges, Edge(last, TRUE, last)))
