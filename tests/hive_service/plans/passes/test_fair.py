"""The passes find a fair accepted run of a random graph exactly if a search of its components does."""

import shutil
from itertools import pairwise
from random import Random

import pytest

from hive_service.plans.passes import fair, fixpoint
from protocol.errors import RunError
from protocol.goals import ALWAYS, Streett
from tests.stored_graphs import StoredGraph
from worker_client.requirements.passes import chunks, parts
from worker_client.requirements.passes.automata import Acceptor, CycleGoal
from worker_client.strong_components import cyclic_components

BITS = 6


class Case:
    """A guard is a set of bits of which a letter must have one; `None` passes all."""

    def __init__(self, random):
        size, states = random.choice([3, 6, 12, 30, 150]), range(random.randint(1, 3))

        def target(state):
            return min(size - 1, max(0, state + random.randint(-2, 3))) if is_deep else random.randrange(size)

        def guard():
            return set(random.sample(range(BITS), random.choice([1, 1, 2, 3])))

        def letter():
            return sum(1 << bit for bit in range(BITS) if random.random() < 0.3)

        is_deep, homes = random.random() < 0.6, random.randint(1, 5)
        self.edges = [
            [(target(one), letter()) for _ in range(random.choice([0, 1, 2, 2, 3, 4]))] for one in range(size)
        ]
        self.regions = [[] for _ in range(homes)]
        for state in range(size):
            random.choice(self.regions).append(state)
        self.arcs = [
            (a, random.choice([None, None, guard()]), b) for a in states for b in states if random.random() < 0.7
        ]
        self.accepting = {state for state in states if random.random() < 0.6}
        self.conditions = [(random.choice([None, guard()]), guard()) for _ in range(random.randrange(4))]

    def goal(self):
        builder = CycleGoal()

        def gate(guard):
            return ALWAYS if guard is None else builder.gates.any_of(*map(builder.gates.bit, sorted(guard)))

        conditions = [Streett(one and gate(one), builder.gates.negated(gate(other))) for one, other in self.conditions]
        arcs = [(source, gate(guard), target) for source, guard, target in self.arcs]
        return builder.goal([Acceptor(0, self.accepting, arcs, conditions)])

    def steps(self, vertex):
        return [
            (vertex, letter, (target, after))
            for target, letter in self.edges[vertex[0]]
            for before, guard, after in self.arcs
            if before == vertex[1] and passes(guard, letter)
        ]

    def has_run(self):
        vertices = [(0, 0)]
        for vertex in vertices:
            vertices += {target for *_, target in self.steps(vertex)}.difference(vertices)
        return self._has_cycle([step for vertex in vertices for step in self.steps(vertex)])

    def unmet(self, letters):
        """The requests of the conditions that a cycle with just these letters does not meet."""
        return [
            request
            for request, response in self.conditions
            if any(passes(request, one) for one in letters) and not any(passes(response, one) for one in letters)
        ]

    def _has_cycle(self, steps):
        successors = {source: [] for source, _, _ in steps}
        for source, _, target in steps:
            successors[source].append(target)
        for component in map(set, cyclic_components(successors)):
            inner = [step for step in steps if step[0] in component and step[2] in component]
            unmet = self.unmet([letter for _, letter, _ in inner])
            kept = [step for step in inner if not any(passes(request, step[1]) for request in unmet)]
            if self._has_cycle(kept) if unmet else any(state in self.accepting for _, state in component):
                return True
        return False


def passes(guard, letter):
    return guard is None or any(letter >> bit & 1 for bit in guard)


def check(seed):
    case = Case(random := Random(seed))
    proof, trail = StoredGraph(case.edges, case.regions).decide(case.goal(), random, random.choice([1, 500, 10_000]))
    assert (trail is not None) == case.has_run(), seed
    if trail is None:
        assert proof.decision.verdict == "holds"
        return False
    visits, start = trail.steps()
    states = [int.from_bytes(visit.state, "little") for visit in visits]
    letters = [visit.letter[0] for visit in visits[1:]]
    assert states[0] == 0 and states[start] == states[-1] and start < len(letters), seed
    assert all((b, letter) in case.edges[a] for (a, b), letter in zip(pairwise(states), letters, strict=True)), seed
    assert not case.unmet(letters[start:]), seed
    # The lasso alone, as a graph, has a run too.
    case.edges = [[(start if at == len(letters) else at, letter)] for at, letter in enumerate(letters, 1)]
    assert case.has_run(), seed
    return True


@pytest.mark.parametrize("seeds", [range(300), pytest.param(range(300, 10_000), marks=pytest.mark.slow)])
def test_random_graphs_with_fairness(seeds):
    assert 0.15 < sum(map(check, seeds)) / len(seeds) < 0.85


def test_cutting_from_the_start_changes_no_verdict(monkeypatch):
    monkeypatch.setattr(fair, "_CHANGES_BEFORE_CUTTING", -100)
    assert any(list(map(check, range(150))))


@pytest.mark.parametrize("links", [0, 3])
def test_nor_does_a_lack_of_room_for_links(monkeypatch, links):
    monkeypatch.setattr(parts, "_MOST_LINKS", links)
    assert any(list(map(check, range(150))))


def test_nor_do_removals_that_are_always_stopped(monkeypatch):
    right, stopped = fixpoint.PassState.tally, []
    monkeypatch.setattr(fair, "_FIRST_PATIENCE", 0)
    monkeypatch.setattr(fixpoint.PassState, "tally", lambda self: stopped.append(self.is_stopped) or right(self))
    assert any(list(map(check, range(300)))) and sum(stopped) > 50


def jobs_beside_a_ring(tail):
    """A ring that never responds, and a path whose every step leads to another part and that ends in nothing."""
    ring = 20 * tail
    edges = [[((one + 1) % ring, 0)] for one in range(ring)] + [[(ring + one + 1, 0)] for one in range(tail)] + [[]]
    builder = CycleGoal()
    conditions = [Streett(None, builder.gates.negated(builder.gates.bit(0)))]
    graph = StoredGraph(edges, [list(range(home, len(edges), 2)) for home in range(2)])
    goal = builder.goal([Acceptor(0, {0}, [(0, ALWAYS, 0)], conditions)])
    assert graph.decide(goal, Random(0), 4 * ring // 5)[1] is None
    return graph.jobs


def test_a_removal_that_gains_little_gives_way_to_the_conditions(monkeypatch):
    assert jobs_beside_a_ring(200) < 60
    monkeypatch.setattr(fair, "_FIRST_PATIENCE", 1 << 30)
    assert jobs_beside_a_ring(200) > 200


def chain(length):
    """Each component is a cycle through all four regions, with no response. The step to the next one is one."""
    edges = [[(4 * (one // 4) + (one + 1) % 4, 0)] + [(one + 1, 1)] * (one % 4 == 3) for one in range(4 * length)]
    builder = CycleGoal()
    conditions = [Streett(None, builder.gates.negated(builder.gates.bit(0)))]
    graph = StoredGraph([*edges, []], [list(range(home, 4 * length + 1, 4)) for home in range(4)])
    proof, trail = graph.decide(builder.goal([Acceptor(0, {0}, [(0, ALWAYS, 0)], conditions)]), Random(0), 1 << 20)
    assert trail is None
    return len(proof.state.passes)


def test_the_passes_for_a_chain_of_components_do_not_grow_with_its_length(monkeypatch):
    assert chain(4000) < chain(250) + 12 < 60
    monkeypatch.setattr(fair, "_CHANGES_BEFORE_CUTTING", 1 << 30)
    assert chain(250) >= 250


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("if (needs_all) return IS_HOPELESS;", "if (needs_all && is_own) return IS_HOPELESS;"),
        ("rule->needs_all ? end - part->link_count : 1", "1"),
        ("part->awaited[target >> part->chunk_bits] = true;", ";"),
    ],
    ids=["it forgets edges to other parts", "it removes after one successor", "it waits for no other part"],
)
def test_the_checker_refuses_what_a_broken_solver_gives(monkeypatch, tmp_path, right, wrong):
    folder = shutil.copytree(chunks.NATIVE, tmp_path / "native")
    text = (folder / "firing.h").read_text()
    assert right in text
    (folder / "firing.h").write_text(text.replace(right, wrong))
    monkeypatch.setattr(chunks.library.__wrapped__, "__defaults__", (folder,))
    chunks.library.cache_clear()
    refusals = []
    try:
        for seed in range(150):
            try:
                check(seed)
            except RunError as error:
                refusals.append(str(error))
    finally:
        chunks.library.cache_clear()
    assert refusals and all("the checker refuses" in text for text in refusals)
