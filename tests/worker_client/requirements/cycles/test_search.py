"""The search for an accepted run, against a naive one on random graphs and automata."""

from collections import defaultdict
from itertools import pairwise
from random import Random

import pytest

from tests.generated.ltl import ATOMS, random_formula
from tests.labelled_graph import State, engine_with
from worker_client.engine.engine import OutOfMemory
from worker_client.requirements.cycles.search import CycleSearch
from worker_client.requirements.cycles.shortening import shortened
from worker_client.strong_components import cyclic_components
from worker_client.temporal import BOOLEAN, TRUE, VIOLATED, Atom, Automaton, Edge, negation, truth

# A key that the tag's word runs over, a key of leaves, and one of branches.
WIDTHS = [7, 40, 100]
EVERY_RUN = Automaton(0, frozenset([0]), (Edge(0, TRUE, 0),))
ON_ATOM = [(0, negation(Atom(0))), (1, Atom(0))]
# Atom 0 is true again and again.
RECURRING = Automaton(0, frozenset([1]), (Edge(0, TRUE, 0), Edge(0, Atom(0), 1), Edge(1, TRUE, 0), Edge(1, Atom(0), 1)))


def naive(states, automaton, fair):
    """Whether some component of the whole product has an accepting pair, and starves no component of the model."""
    steps, pending = {}, [(0, automaton.initial)]
    while pending:
        number, mode = pair = pending.pop()
        if mode == VIOLATED:
            return True
        if pair not in steps:
            atoms = dict(enumerate(states[number].atoms))
            modes = [edge.target for edge in automaton.edges if edge.source == mode and truth(edge.guard, atoms)]
            transitions = states[number].transitions or [("", number)]
            steps[pair] = [(movers, (target, mode)) for movers, target in transitions for mode in modes]
            pending += [target for _, target in steps[pair]]
    for component in map(set, cyclic_components({pair: [to for _, to in steps[pair]] for pair in steps})):
        moving = {name for pair in component for movers, to in steps[pair] if to in component for name in movers}
        enabled = [{name for movers, _ in states[number].transitions for name in movers} for number, _ in component]
        is_fair = set.intersection(*enabled) <= moving
        if any(mode in automaton.accepting for _, mode in component) and (is_fair or not fair):
            return True
    return False


def random_graph(random, size):
    """Mostly forward, so that it has many small components. The last state loops, and has no atom true."""
    back = random.choice([0.02, 0.1, 0.3])
    states = []
    for number in range(size):
        transitions = []
        for _ in range(random.choice([0, *[1, 2, 3, 4] * size])):
            distance = -random.randrange(4) if random.random() < back else random.randint(1, 9)
            transitions.append((random.choice(["a", "b", "c", "ab"]), min(size, max(0, number + distance))))
        atoms = tuple(random.random() < 0.5 for _ in range(ATOMS))
        states.append(State(transitions, atoms, batch=random.randrange(3)))
    return [*states, State([("a", size)], (False,) * ATOMS)]


def random_automaton(random):
    size = random.randint(1, 4)
    edges = [Edge(0, TRUE, 0)] if random.random() < 0.5 else []
    for _ in range(random.randint(size, 3 * size)):
        target = VIOLATED if random.random() < 0.03 else random.randrange(size)
        edges.append(Edge(random.randrange(size), random_formula(random, random.randrange(3), BOOLEAN), target))
    return Automaton(0, frozenset(mode for mode in range(size) if random.random() < 0.4), tuple(edges))


def found(states, automaton, fair=False, threads=1, seed=0, width=7, slice=1 << 16):
    """Whether the search finds a run. It must be one, also once it is shortened."""
    with CycleSearch(engine_with(states, width), automaton, fair, threads, seed, grain=1) as search:
        lasso = search.run(slice)
        for one in [lasso, shortened(search, lasso)] if lasso else []:
            assert one.stem[0] == 0
            for source, target in pairwise([*one.stem, *one.loop[1:]]):
                search.move(source, target)
            assert not one.loop or (one.stem[-1] == one.loop[0] == one.loop[-1] and any(map(search.accepts, one.loop)))
    assert search.engine.native.used == 0
    return lasso is not None


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("rounds", [300, pytest.param(5000, marks=pytest.mark.slow)])
def test_the_search_agrees_with_a_naive_one(width, rounds):
    answers = defaultdict(int)
    for number in range(rounds):
        random = Random(f"{width} {number}")
        states, automaton = random_graph(random, random.choice([3, 10, 60])), random_automaton(random)
        for fair in (False, True):
            expected = naive(states, automaton, fair)
            threads, seed, slice = random.choice([1, 2, 4]), random.randrange(2), random.choice([1, 3, 1000])
            assert found(states, automaton, fair, threads, seed, width, slice) == expected, number
            answers[fair, expected] += 1
    assert min(answers.values()) > rounds / 5
    assert answers[True, True] < answers[False, True]


def layers(random, count, size):
    """Each layer is a ring with chords, and leads on to the next through the only states in which atom 0 is true."""
    states = []
    for layer in range(count):
        first, following = layer * (size + 4), (layer + 1) * (size + 4)
        for place in range(size):
            targets = [(place + 1) % size, random.randrange(size), size + place % 4]
            states.append(State([("a", first + target) for target in targets], (False,)))
        states += [State([("a", following + random.randrange(size)) for _ in range(2)], (True,)) for _ in range(4)]
    return states + [State([("a", len(states))], (False,)) for _ in range(size)]


@pytest.mark.parametrize("width", WIDTHS)
@pytest.mark.parametrize("rounds", [4, pytest.param(60, marks=pytest.mark.slow)])
def test_threads_that_sweep_side_by_side_miss_no_cycle_and_make_none_up(width, rounds):
    for number in range(rounds):
        random = Random(number)
        states = layers(random, 400, 20)
        assert not found(states, RECURRING, threads=4, seed=number % 2, width=width)
        exit = 24 * random.randrange(400) + 20
        states[exit].transitions.append(("a", exit - 7))
        assert found(states, RECURRING, threads=4, seed=number % 2, width=width)


@pytest.mark.parametrize("seed", [0, 1])
def test_walkers_join_and_leave_as_the_levels_widen_and_narrow(seed):
    """Atom 0 is false throughout, so with seed 0 all is breadth-first until the last state."""
    random, sizes = Random(seed), [1, 1, 300, 1, 2, 40, 1, 1, 500, 3, 1]
    states, first = [], 0
    for size, following in pairwise(sizes):
        first += size
        for place in range(size):
            targets = {random.randrange(following), *range(place, following, size)}
            states.append(State([("a", first + target) for target in targets], (False,)))
    for last in (False, True):
        assert found([*states, State([("a", first)], (last,))], RECURRING, threads=64, seed=seed) == last


def test_a_path_of_many_states_needs_no_recursion():
    states = [State([("a", number + 1)]) for number in range(200_000)]
    assert found([*states, State([("a", 199_999)])], EVERY_RUN, threads=2)


def test_a_state_may_have_thousands_of_successors():
    leaves = [State([("a", 5001)], (True,)) for _ in range(5000)]
    states = [State([("a", number) for number in range(1, 5001)], (False,)), *leaves, State([], (False,))]
    assert not found(states, RECURRING, threads=2)
    leaves[1234].transitions.append(("a", 0))
    assert found(states, RECURRING, threads=2)


def test_fairness_serves_more_components_than_a_word_has_bits():
    waiting = Automaton(0, frozenset([0]), (Edge(0, negation(Atom(0)), 0),))
    idling = [((f"p{number}",), 0) for number in range(150)]
    states = [State([*idling, (("last",), 1)], (False,)), State([], (True,))]
    assert found(states, waiting)
    assert not found(states, waiting, fair=True)
    states[0].transitions.append((("last",), 0))
    assert found(states, waiting, fair=True)


def test_a_search_that_met_the_memory_limit_goes_on_once_there_is_room():
    engine = engine_with(layers(Random(0), 2000, 20), 7)
    refusals = engine.native.limit = 0
    with CycleSearch(engine, RECURRING, threads=2) as search:
        while True:
            try:
                assert search.run() is None
                break
            except OutOfMemory:
                assert engine.native.used <= engine.native.limit
                engine.native.limit += 50_000
                refusals += 1
    assert refusals > 10


def test_a_search_can_be_stopped_between_slices():
    engine = engine_with(layers(Random(0), 100, 20), 7)

    def stop():
        raise KeyboardInterrupt

    engine.tick, before = stop, engine.expansions
    with pytest.raises(KeyboardInterrupt), CycleSearch(engine, RECURRING, threads=2) as search:
        search.run(slice=100)
    assert engine.expansions - before < 400
    assert engine.native.used == 0


@pytest.mark.parametrize("slice", range(8, 24))
def test_a_walker_does_not_clear_a_cycle_that_another_is_about_to_find(slice):
    """One walker stops as it begins to sweep the only cycle. The other then sweeps all of it, from outside."""
    counting = Automaton(0, frozenset([1]), tuple(Edge(mode, guard, to) for mode in (0, 1) for to, guard in ON_ATOM))
    # State 0 leads to 1, which accepts and leads into the cycle from 12 to 16. A long way leads there too.
    successors = {0: [1, 3], 2: [14], 16: [12]}
    states = [
        State([("a", target) for target in successors.get(number, [number + 1])], (number in (1, 13),))
        for number in range(17)
    ]
    for seed in range(1, 20):
        with CycleSearch(engine_with(states, 7), counting, threads=2, seed=seed, grain=1) as search:
            assert search.run(slice) is not None
