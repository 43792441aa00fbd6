"""Every strategy visits exactly the reachable states, whatever the subsystem, the workers and the network do."""

import contextlib
import os
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import pytest

from hive_service.plans.handoff import prices
from hive_service.plans.handoff.strategy import Handoff
from hive_service.plans.informed import merging, succession
from protocol import subsystem as subsystem_module
from protocol.errors import RunError
from protocol.results import Failure, Properties
from protocol.runs import Fallback, ModelText, RunSpec, Settings
from tests.models import engine_of
from tests.networks import network
from tests.simulation import RUN, Simulation
from worker_client.data import writer
from worker_client.pool.searcher import engine_for
from worker_client.searches.counterexample import replay
from worker_client.searches.handoff import halving, regions
from worker_client.searches.informed import known
from worker_client.subsystem.extraction import extract, whole
from worker_client.subsystem.parts import parts_of

NETWORKS = 24
SEEDS = {"merge-bound": 500, "labels": NETWORKS}


@pytest.fixture(autouse=True)
def small_scale(monkeypatch):
    """Networks of a few hundred states should meet horizons, cuts and short jobs too."""
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    monkeypatch.setattr(subsystem_module, "HORIZON", 3)
    monkeypatch.setattr(prices, "FIRST_GUESS_STATES", 1)
    monkeypatch.setattr(prices, "FIRST_EXPANSION_SECONDS", 1e-4)
    monkeypatch.setattr(writer, "_SEGMENT_BYTES", (200, 200))
    monkeypatch.setattr(succession, "_FEW_STATES", 20)
    monkeypatch.setattr(succession, "_REFINING_REPETITION", 1.1)
    monkeypatch.setattr(regions, "_DIVIDE_PENDING", 2)
    for module in (halving, regions):
        monkeypatch.setattr(module, "LEAST_SAMPLE", 8)


@cache
def prepared(number):
    model = ModelText(name="random.dve", language="dve", text=network(number).text)
    return model, engine_for(model, None), []


@cache
def written_separately(number, components):
    lines = network(number).text.splitlines()
    kept = [line for line in lines if not line.startswith("process") or line.split()[1] in components]
    return whole(engine_of("\n".join(kept)))


def some_subsystems(model, random):
    """Up to three different ones, of components and variables."""
    parts = list(parts_of(model))
    drawn = (tuple(random.sample(parts, random.randint(1, min(3, len(parts))))) for _ in range(3))
    return list(map(list, dict.fromkeys(drawn)))


def check(seed, mode, faults=0.0, networks=NETWORKS, directory=None, threads=(1,)):
    random = Random(seed)
    net, (model, engine, spare_subjects) = network(seed % networks), prepared(seed % networks)
    components = sorted(random.sample(net.names, random.randint(1, len(net.names) - 1)))
    depths = net.depths(components)
    bound = random.randrange(7) if mode.endswith("bound") else None
    # With no merging, a looping subsystem has exponentially many traces.
    if mode == "paper" and net.looping and len(depths) > 40:
        bound = 4
    subsystem = extract(engine.model, components, model.digest, bound)
    if mode == "labels":
        subsystem = written_separately(seed % networks, tuple(components))
    fallback = None
    if mode == "unaided":
        components, *others = some_subsystems(engine.model, random)
        subsystem = extract(engine.model, components, model.digest)
        fallback = Fallback(subsystems=others, most_repetition=random.choice([1, 1.2, 100]), least_layer=0)
    properties = Properties(deadlock=random.random() < 0.3)
    keep_going = random.random() < 0.7
    spec = RunSpec(
        model=model,
        settings=Settings(properties=properties, keep_going=keep_going, audit=True, components=components),
        strategy=mode if mode in ("handoff", "swarm") else "informed",
        subsystem=subsystem,
        automatic=mode == "auto",
        fallback=fallback,
        refinement=net.names if mode == "refine" else [],
        merge=not mode.startswith("paper"),
        selection=random.choice(["random", "shortest", "longest"]),
        seed=seed,
    )
    # In so little memory regions are dropped and cut, and an informed run may have to switch.
    room = random.choice([None, 4000 * max(threads)]) if mode in ("handoff", "merge", "unaided") else None
    simulation = Simulation(spec, random, random.randint(1, 4), faults, spare_subjects, room, directory, threads)
    result = simulation.run()
    if isinstance(result, Failure):
        raise result.exception()

    expected = {state for state, depth in depths.items() if bound is None or depth <= bound}
    fanout = [len(list(net.successors(state))) for state in expected]
    if properties.deadlock and 0 in fanout:
        assert result.verdict == "violated"
        replay(engine, properties, result.violation)
        if not keep_going:
            return result
    elif len(expected) < len(depths):
        assert result.verdict == "inconclusive"
    else:
        assert result.verdict == "holds" or (bound is not None and "--bound" in result.reason)
    assert set(map(net.from_description, simulation.visits(engine))) == expected
    assert result.states == len(expected)
    assert not result.exhaustive or len(expected) == len(depths)
    if result.strategy != "informed":
        assert (result.transitions, result.deadlocks) == (sum(fanout), fanout.count(0))
    return result


MODES = ["merge", "merge-bound", "paper", "paper-bound", "labels", "refine", "unaided", "auto", "handoff", "swarm"]


@pytest.mark.parametrize("mode", MODES)
def test_the_workers_visit_exactly_the_reachable_states(mode):
    verdicts = {check(seed, mode).verdict for seed in range(SEEDS.get(mode, 3 * NETWORKS))}
    assert verdicts >= {"violated", "inconclusive" if mode.endswith("bound") else "holds"}


def test_a_run_that_changes_its_subsystem_under_faults_loses_nothing():
    results = [check(seed, "unaided", faults=0.04) for seed in range(200)]
    changes = {(sum("changed the subsystem" in note for note in run.notes), run.strategy) for run in results}
    assert changes >= {(0, "informed"), (1, "informed"), (2, "informed"), (2, "handoff")}
    assert any("." in name for run in results for name in run.subsystem)


@pytest.mark.parametrize("shared", [False, True], ids=["through the Hive", "through a data directory"])
def test_faults_and_restarts_lose_nothing(shared):
    for seed in range(300):
        with TemporaryDirectory() as folder:
            check(seed, MODES[seed % len(MODES)], faults=0.04, directory=Path(folder) if shared else None)


def test_teams_of_several_sizes_lose_nothing_either():
    for seed in range(200):
        mode = "handoff" if seed % 2 else MODES[seed // 2 % len(MODES)]
        with TemporaryDirectory() as folder:
            check(seed, mode, faults=0.04, directory=Path(folder), threads=(3, 1, 2))


@pytest.mark.slow
@pytest.mark.timeout(3600)
@pytest.mark.parametrize("part", range(4))
def test_faults_and_restarts_lose_nothing_in_ten_thousand_runs(part):
    """Half of the runs are hand-offs, which lean on segments the most."""
    for seed in range(2500 * part, 2500 * (part + 1)):
        mode = "handoff" if seed // 50 % 2 else MODES[seed % len(MODES)]
        with TemporaryDirectory() as folder:
            check(seed, mode, faults=0.04, networks=50, directory=Path(folder))


def test_damage_to_a_block_that_counts_gives_an_error_or_the_right_answer(monkeypatch):
    sweep, errors = Simulation.sweep, 0

    def sweep_and_damage(self):
        sweep(self)
        if named := [ref for ref in self.plan.named_blocks() if ref.segment]:
            ref = self.random.choice(named)
            path = self.store.data.folder(RUN).path_of(ref.segment)
            # Appends that follow a truncation leave a hole in the block's place.
            with contextlib.suppress(FileNotFoundError):
                path.unlink() if self.random.random() < 0.3 else os.truncate(path, ref.offset + 1)

    monkeypatch.setattr(Simulation, "sweep", sweep_and_damage)
    for seed in range(100):
        with TemporaryDirectory() as folder:
            try:
                check(seed, "handoff", directory=Path(folder))
            except RunError as error:
                assert ".segment is damaged" in str(error)
                errors += 1
    assert 20 < errors < 100


def test_the_property_fails_when_blocks_that_wait_in_a_queue_are_reclaimed(monkeypatch):
    monkeypatch.setattr(Handoff, "named_blocks", lambda self: iter(self.history))
    monkeypatch.setattr(Handoff, "named_segments", lambda self: {block.segment for block in self.history})
    with pytest.raises(RunError, match="No such file"):
        for seed in range(100):
            with TemporaryDirectory() as folder:
                check(seed, "handoff", faults=0.04, directory=Path(folder))


def merge_against_a_lease(monkeypatch):
    """The fingerprint of a leased layer is on record, though the lease was lost and its exits never arrived."""
    withdraw, accept_layer, lost = merging.Merging.withdraw, merging.Merging._accept_layer, set()

    def note_the_loss(self, ticket):
        lost.update(self._leased[number] for number in ticket if number in self._leased)
        withdraw(self, ticket)

    def accept_against_the_lease(self, node, layer, worker):
        if node in lost:
            self._layers.setdefault(layer.fingerprint, node.depth)
        accept_layer(self, node, layer, worker)

    monkeypatch.setattr(merging.Merging, "withdraw", note_the_loss)
    monkeypatch.setattr(merging.Merging, "_accept_layer", accept_against_the_lease)


def meet_its_own_fingerprint(monkeypatch):
    """One table for the fingerprints that a prefix is known by and those of layers."""
    accept_layer = merging.Merging._accept_layer

    def accept_with_one_table(self, node, layer, worker):
        self._layers.setdefault(node.entry, node.depth)
        accept_layer(self, node, layer, worker)

    monkeypatch.setattr(merging.Merging, "_accept_layer", accept_with_one_table)


def ignore_the_owners_depth(monkeypatch):
    monkeypatch.setattr(merging.Merging, "_covers", lambda *_: True)


def skip_what_an_earlier_subsystem_searched(monkeypatch):
    monkeypatch.setattr(known.KnownStates, "drop", lambda self: False)


@pytest.mark.parametrize(
    ("plant", "mode", "faults"),
    [
        (merge_against_a_lease, "merge", 0.04),
        (meet_its_own_fingerprint, "merge", 0),
        (ignore_the_owners_depth, "merge-bound", 0),
        (skip_what_an_earlier_subsystem_searched, "unaided", 0),
    ],
)
def test_the_property_fails_when_a_merging_trap_is_planted(monkeypatch, plant, mode, faults):
    plant(monkeypatch)
    with pytest.raises(AssertionError, match=r"(?s)Extra items in the right set|'holds' == '(violated|inconclusive)'"):
        for seed in range(SEEDS.get(mode, 3 * NETWORKS)):
            check(seed, mode, faults)
