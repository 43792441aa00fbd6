"""Hand-off on simulated nodes that share a data directory. With no model named, it publishes its table.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.scale [--rounds N] [MODEL NODESxCORES[xSCALE]...]

The real plan hands out the jobs, and real teams run them one at a time, on real segments. `node_clock.py` times them.
The Hive handles one message at a time, in the time that its code takes here plus that of the sockets and the journal.
Each node has 3 GiB for each core, and starts with the model loaded and its tables filled. The table takes 20 GB.
"""

import argparse
import gc
import heapq
import math
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import count, repeat
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple
from unittest import mock

import msgpack

from hive_service.plans.plan import Plan
from hive_service.server.meter import Meter
from protocol.graph_jobs import GraphTask
from protocol.messages import FROM_WORKER, decode, encode
from protocol.results import Decision, Properties, Result
from protocol.runs import ModelText, RunSpec, Settings
from protocol.tasks import DecideReport
from tests.benchmarks.measure import agree, corpus, method, publish, table
from tests.benchmarks.node_clock import NodeClock
from tests.simulation import ROOMY, Member, Store, subject_of
from worker_client.data import writer
from worker_client.engine import blocks as blocks_module
from worker_client.engine import engine as engine_module
from worker_client.engine.states import CHUNK_BYTES
from worker_client.languages import language_of
from worker_client.pool.searcher import Searcher
from worker_client.requirements.passes import parts
from worker_client.searches.explore import explore, probe
from worker_client.searches.handoff import regions
from worker_client.subsystem.probe import choose
from worker_client.text.source import read_source

# What a message costs a real Hive beyond the code that runs here: the `swarm` row of `tests.benchmarks.load`.
TRANSPORT_SECONDS = 130e-6
CORE_BYTES = 3 << 30
# Where a state stands for many, batches and writes shrink, so that the storage overlaps with the search as it would.
# Blocks do not, since the cost of each would then grow too. The Hive is charged this for each that it does not see.
BLOCK_SECONDS = 5e-6
GRAIN = 256
DECODED_BYTES = 12 << 30
SIZES = [
    (engine_module, "_BATCH_BYTES_PER_THREAD"),
    (regions, "_LEAST_STRIDE_BYTES"),
    (writer, "_WRITE_BYTES"),
]
HEADER = [
    *("Nodes", "Cores of each", "States", "Jobs", "Seconds", "Speed-up"),
    *("Computing", "Waiting for storage", "Hive busy", "Bytes per state"),
]


class Machine(NamedTuple):
    nodes: int
    cores: int
    scale: int = 1


@dataclass
class Simulated:
    result: Result = None
    seconds: float = 0.0
    # Summed over the nodes.
    computing: float = 0.0
    storing: float = 0.0
    serial: float = 0.0
    shared: float = 0.0
    hive: float = 0.0
    meter: Meter = field(default_factory=Meter)
    # When the last job of each kind ended.
    ends: dict = field(default_factory=dict)


class Node(Member):
    """All share one engine, so each puts its own account of memory there for the length of a job."""

    def __init__(self, assignment, subject, store, meter, memory):
        searcher, engine = Searcher(assignment, subject, ROOMY), subject.engine
        super().__init__(searcher, store, True, 1 << 20, meter, durable=True)
        engine.limit_memory(None)
        self._engine, self._make_room, self._used, self._memory = engine, engine.make_room, 0, memory

    def work(self, job, stored):
        native = self._engine.native
        others = native.used - self._used
        native.used, native.limit, self._engine.make_room = self._used, self._memory, self._make_room
        messages = super().work(job, stored)
        # The team's buffers are counted for whichever node grew them.
        self._used = native.used
        native.used, native.limit = others + self._used, ROOMY
        return messages


def chunks_off_the_clock(folder, clock):
    """One machine has no room for the edges that all nodes keep. So some are decoded again, while the clock stands."""
    read, decoded, shown = parts.PassSolver._read, {}, []

    class Chunk(parts.EdgeChunk):
        def __init__(self, start, blocks, alphabet):
            super().__init__(start, blocks, alphabet)
            self.blocks = blocks

    def whole(span, chunk, alphabet):
        path = folder / f"{span.start}.edges"
        if isinstance(chunk, Chunk):
            if not path.exists():
                path.write_bytes(msgpack.packb(chunk.blocks))
        elif (chunk := decoded.get(span.start)) is None:
            chunk = Chunk(span.start, msgpack.unpackb(path.read_bytes()), alphabet)
        chunk.blocks = None
        if len(decoded) * chunk.size < DECODED_BYTES:
            decoded.setdefault(span.start, chunk)
        return chunk

    def read_husks(solver, work, steps):
        for step, chunks in zip(steps, read(solver, work, steps), strict=True):
            with clock.stopped(), ThreadPoolExecutor(2) as pool:
                chunks = list(pool.map(whole, step, chunks, repeat(solver._alphabet)))
                for start in solver._chunks.keys() & {span.start for span in step}:
                    solver._chunks[start] = SimpleNamespace(size=solver._chunks[start].size)
                # They are freed here too.
                shown[:] = chunks
            yield chunks

    return mock.patch.object(parts, "EdgeChunk", Chunk), mock.patch.object(parts.PassSolver, "_read", read_husks)


def first_tries_in_vain(clock):
    """The clock cannot see a solver's own threads. So each try takes all its time, and finds nothing."""

    def decide(searcher, work, task):
        clock.wait_until(clock.now + task.patience)
        return DecideReport(decision=Decision(verdict="inconclusive"), is_too_slow=True)

    return mock.patch.object(Searcher, "_decide", decide)


def simulate(spec, subject, machine, unshared=0.0, most_states=None):
    # One process holds what many would, so its collections would be charged to jobs that did not cause them.
    gc.collect()
    gc.disable()
    engine = subject.engine
    run, clock = Simulated(), NodeClock(engine, machine.scale, unshared)
    with tempfile.TemporaryDirectory(prefix="hive-scale-") as folder, clock.in_use(), ExitStack() as patches:
        for patch in (*chunks_off_the_clock(Path(folder), clock), first_tries_in_vain(clock)):
            patches.enter_context(patch)
        store, memory = Store(Path(folder)), machine.cores * CORE_BYTES // machine.scale
        nodes = [Node(spec.assignment(), subject, store, run.meter, memory) for _ in range(machine.nodes)]
        threads = machine.cores if machine.scale == 1 else 2
        engine.team.resize(threads, math.ceil(GRAIN * machine.cores / threads / machine.scale))
        # So small a share of a level is not worth waking a thread for, so two stand in for all.
        engine.team.size = machine.cores
        for module, name in SIZES:
            patches.enter_context(mock.patch.object(module, name, getattr(module, name) // machine.scale))
        unseen = (machine.scale - 1) * engine.width / CHUNK_BYTES * BLOCK_SECONDS
        if machine.scale > 1:
            patches.enter_context(mock.patch.object(blocks_module, "_LEAST_SHARED_BYTES", 0))
        _simulate(Plan(spec), nodes, machine.cores, clock, run, most_states, unseen)
        for node in nodes:
            node.close()
    gc.enable()
    if most_states is None and not (isinstance(run.result, Result) and run.result.exhaustive):
        raise SystemExit(f"the run ended with {run.result}")
    return run


def _simulate(plan, nodes, threads, clock, run, most_states, hive_seconds_per_state):
    free_at, arriving, order, explored = [0.0] * len(nodes), [], count(), 0
    for worker in range(len(nodes)):
        plan.join(worker, threads)
    began = time.thread_time()
    while plan.outcome is None and (most_states is None or explored < most_states):
        jobs = [(lease, nodes[lease.worker].job(lease)) for lease in plan.dispatch()]
        for _, job in jobs:
            encode(job)
        hive = time.thread_time() - began + TRANSPORT_SECONDS
        plan.note_hive_time(hive)
        run.hive, run.seconds = run.hive + hive, run.seconds + hive
        for lease, job in jobs:
            clock.begin_job(uneven=isinstance(job.task, GraphTask))
            waited, serial, shared = clock.waited, clock.serial, clock.shared
            messages = nodes[lease.worker].work(job, lease.offer.stored)
            frames = [memoryview(b"".join(encode(message))) for message in messages]
            seconds, storing = clock.now, clock.waited - waited
            run.computing, run.storing = run.computing + seconds - storing, run.storing + storing
            run.serial, run.shared = run.serial + clock.serial - serial, run.shared + clock.shared - shared
            free_at[lease.worker] = max(run.seconds, free_at[lease.worker]) + seconds
            run.ends[job.task.kind] = max(run.ends.get(job.task.kind, 0.0), free_at[lease.worker])
            heapq.heappush(arriving, (free_at[lease.worker], next(order), lease.worker, frames))
        arrival, _, worker, frames = heapq.heappop(arriving)
        run.seconds, began = max(run.seconds, arrival), time.thread_time()
        feedback, refs = nodes[worker].receive([decode(frame, FROM_WORKER) for frame in frames])
        msgpack.packb(plan.feedback(worker, feedback, refs).model_dump())
        explored += feedback.cost.explored
        began -= hive_seconds_per_state * getattr(feedback.report, "added", 0)
    run.result = plan.outcome


def prepared(path, requirements=()):
    model = ModelText(name=path.name, language=language_of(path), text=read_source(path).text)
    subject = subject_of(model, Properties(deadlock=False, requirements=requirements))
    choice = choose(subject.engine, probe(subject.engine, subject.properties, True), "handoff", [])
    settings = Settings(properties=subject.properties, components=choice.components)
    return RunSpec(model=model, settings=settings, strategy="handoff", standing=subject.first_standing()), subject


def unshared_share(spec, subject, cores, states):
    """Of one node's processor time in long jobs. All of it is taken to be per state."""
    run = simulate(spec, subject, Machine(1, cores), most_states=states // 8)
    print(f"   unshared on one node: {run.serial / run.shared:.2%}", flush=True)
    return run.serial / run.shared


def row(spec, subject, machine, rounds, plain, reachable):
    unshared = unshared_share(spec, subject, machine.cores, reachable) if machine.scale > 1 else 0.0
    runs = sorted((simulate(spec, subject, machine, unshared) for _ in range(rounds)), key=lambda run: run.seconds)
    agree(spec.model.name, reachable, *(run.result.states for run in runs))
    run = runs[rounds // 2]
    shares = [seconds / machine.nodes / run.seconds for seconds in (run.computing, run.storing)]
    cells = [
        *(machine.nodes, machine.cores, f"{machine.scale * reachable:,}", f"{run.result.jobs:,}"),
        *(f"{run.seconds:.1f}", f"{machine.scale * plain / run.seconds:.0f}×"),
        *(f"{share:.0%}" for share in (*shares, run.hive / run.seconds)),
        f"{run.meter.written_bytes / reachable:.1f}",
    ]
    print("  ", *cells, flush=True)
    return cells


def plain_search(subject):
    """Its seconds and its states."""
    began = time.process_time()
    with explore(subject.engine, deadlocks=False, action=None, keep_going=True).states as states:
        return time.process_time() - began, len(states)


def compare(path, machines, rounds):
    """Speed-ups are against one plain search of the same model."""
    spec, subject = prepared(path)
    plain, reachable = plain_search(subject)
    print(f"   one plain search: {plain:.2f} s", flush=True)
    rows = [row(spec, subject, machine, rounds, plain, reachable) for machine in machines]
    return f"One plain search of `{path.stem}` takes {plain:.0f} s. {method(rounds)}\n\n{table(HEADER, rows)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("model", nargs="?")
    parser.add_argument("machines", nargs="*", type=lambda text: Machine(*map(int, text.split("x"))))
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    machines = arguments.machines or [Machine(8, 16), Machine(25, 40, 100)]
    text = compare(corpus() / (arguments.model or "large/anderson.8.dve"), machines, arguments.rounds)
    print(text) if arguments.model else publish("scale", text)


if __name__ == "__main__":
    main()
