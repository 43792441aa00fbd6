"""Hand-off on many simulated workers that share a data directory. The named cases write tables of docs/cluster.md.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.scale [--rounds N] [anderson] [firewire] [MODEL:WORKERS...]

The real plan hands out the jobs, and real searches run them one at a time, on real segments. A simulated clock gives
each worker a core of its own. It charges a job its processor time, 5 ms for each read and each synced write, and
100 MB/s for their bytes. Operations that a worker runs side by side overlap. The Hive handles one message at a time,
in the time that its code takes here plus that of the sockets and the journal. Each worker has 2 GiB, and starts with
the model loaded and its tables filled. `anderson` takes about 16 GB of memory.
"""

import argparse
import gc
import heapq
import math
import tempfile
import time
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from unittest import mock

import msgpack

from hive_service.plans.plan import Plan
from hive_service.server.meter import Meter
from protocol.messages import FROM_WORKER, decode, encode
from protocol.results import Properties, Result
from protocol.runs import ModelText, RunSpec, Settings
from protocol.segments import unpack_places
from tests.benchmarks.measure import agree, corpus, method, publish, table
from tests.simulation import ROOMY, Member, Store
from worker_client.data import storage
from worker_client.languages import language_of
from worker_client.pool.searcher import Searcher, engine_for
from worker_client.requirements.subject import Subject
from worker_client.searches.explore import explore, probe
from worker_client.subsystem.probe import choose
from worker_client.text.source import read_source

OPERATION_SECONDS = 0.005
BYTES_PER_SECOND = 100e6
# What a message costs a real Hive beyond the code that runs here: the `swarm` row of `tests.benchmarks.load`.
TRANSPORT_SECONDS = 130e-6
WORKER_BYTES = 2 << 30
CASES = {"anderson": ("large/anderson.8.dve", [128]), "firewire": ("mcrl2/1394-3links.mcrl2", [10, 100])}
HEADER = ["Model", "Workers", "Jobs", "Seconds", "Speed-up", "Computing", "In storage", "Hive busy", "Bytes per state"]


@dataclass
class Simulated:
    result: Result = None
    seconds: float = 0.0
    # Summed over the workers.
    computing: float = 0.0
    storing: float = 0.0
    hive: float = 0.0
    meter: Meter = field(default_factory=Meter)


class Operations:
    """Counts the rounds of storage operations, each of which is as many as a worker has threads for."""

    def __init__(self):
        self.rounds = 0

    def map(self, _, operation, items):
        self.rounds += math.ceil(len(items) / storage.THREADS)
        return list(map(operation, items))


class Process(Member):
    """All share one engine, so each puts its own account of memory there for the length of a job."""

    def __init__(self, assignment, engine, store, meter):
        super().__init__(Searcher(assignment, Subject(engine, Properties()), ROOMY), store, True, 1 << 14, meter)
        engine.limit_memory(None)
        self._engine, self._make_room, self._used = engine, engine.make_room, 0

    def work(self, job, stored):
        native = self._engine.native
        others = native.used - self._used
        native.used, native.limit, self._engine.make_room = self._used, WORKER_BYTES, self._make_room
        messages = super().work(job, stored)
        self._used = native.used
        native.used, native.limit = others + self._used, ROOMY
        return messages


def simulate(spec, engine, workers):
    operations = Operations()
    # One process holds what a hundred would, so its collections would be charged to jobs that did not cause them.
    gc.collect()
    gc.disable()
    with (
        tempfile.TemporaryDirectory(prefix="hive-scale-") as folder,
        mock.patch.object(storage.Overlapper, "map", lambda *words: operations.map(*words)),
        mock.patch.object(storage.Overlapper, "latency", OPERATION_SECONDS, create=True),
        mock.patch.object(storage.Overlapper, "__init__", lambda self: setattr(self, "_pool", None)),
    ):
        run = _simulate(Plan(spec), engine, workers, Store(Path(folder)), operations)
    gc.enable()
    if not isinstance(run.result, Result) or not run.result.exhaustive:
        raise SystemExit(f"the run ended with {run.result}")
    return run


def _simulate(plan, engine, workers, store, operations):
    run, order = Simulated(), count()
    meter, assignment = run.meter, plan.spec.assignment()
    members = [Process(assignment, engine, store, meter) for _ in range(workers)]
    free_at, arriving, now = [0.0] * workers, [], 0.0
    for worker in range(workers):
        plan.join(worker)
    began = time.process_time()
    while plan.outcome is None:
        jobs = [(lease, members[lease.worker].job(lease)) for lease in plan.dispatch()]
        for _, job in jobs:
            encode(job)
        hive = time.process_time() - began
        plan.note_hive_time(hive)
        run.hive += hive + TRANSPORT_SECONDS
        now += hive + TRANSPORT_SECONDS
        for lease, job in jobs:
            before = time.process_time(), operations.rounds, meter.read_bytes
            messages = members[lease.worker].work(job, lease.offer.stored)
            computing = time.process_time() - before[0]
            moved = sum(ref.size for ref in lease.offer.blocks) + meter.read_bytes - before[2]
            moved += sum(ref.size for message in messages for ref in unpack_places(message.places))
            storing = (operations.rounds - before[1]) * OPERATION_SECONDS + moved / BYTES_PER_SECOND
            run.computing, run.storing = run.computing + computing, run.storing + storing
            free_at[lease.worker] = max(now, free_at[lease.worker]) + computing + storing
            frames = [memoryview(b"".join(encode(message))) for message in messages]
            heapq.heappush(arriving, (free_at[lease.worker], next(order), lease.worker, frames))
        arrival, _, worker, frames = heapq.heappop(arriving)
        now, began = max(now, arrival), time.process_time()
        feedback, refs = members[worker].receive([decode(frame, FROM_WORKER) for frame in frames])
        msgpack.packb(plan.feedback(worker, feedback, refs).model_dump())
    for member in members:
        member.close()
    run.result, run.seconds = plan.outcome, now
    return run


def prepared(path):
    model = ModelText(name=path.name, language=language_of(path), text=read_source(path).text)
    engine, properties = engine_for(model, None), Properties(deadlock=False)
    choice = choose(engine, probe(engine, properties, True), "handoff", [])
    settings = Settings(properties=properties, components=choice.components)
    return RunSpec(model=model, settings=settings, strategy="handoff"), engine


def median_run(spec, engine, workers, rounds):
    runs = []
    for _ in range(rounds):
        runs.append(simulate(spec, engine, workers))
        print(f"   {workers} workers: {runs[-1].seconds:.2f} s", flush=True)
    return sorted(runs, key=lambda run: run.seconds)[rounds // 2]


def row(name, workers, run, baseline):
    states = run.result.states
    shares = (f"{seconds / workers / run.seconds:.0%}" for seconds in (run.computing, run.storing))
    figures = f"{run.seconds:.2f}", f"{baseline / run.seconds:.1f}×", *shares, f"{run.hive / run.seconds:.0%}"
    return [name, workers, f"{run.result.jobs:,}", *figures, f"{run.meter.written_bytes / states:.1f}"]


def compare(name, path, crews, rounds):
    """Speed-ups are against one plain search of the same model."""
    spec, engine = prepared(path)
    began = time.process_time()
    with explore(engine, deadlocks=False, action=None, keep_going=True).states as states:
        plain, reachable = time.process_time() - began, len(states)
    print(f"   one plain search: {plain:.2f} s", flush=True)
    runs = [median_run(spec, engine, workers, rounds) for workers in crews]
    agree(name, reachable, *(run.result.states for run in runs))
    rows = [row(path.stem, workers, run, plain) for workers, run in zip(crews, runs, strict=True)]
    summary = f"{reachable:,} states; one plain search takes {plain:.1f} s. {method(rounds)}"
    return f"{summary}\n\n{table(HEADER, rows)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    for name in arguments.cases:
        if name in CASES:
            path, crews = CASES[name]
            publish("cluster.md", f"scale-{name}", compare(name, corpus() / path, crews, arguments.rounds))
        else:
            path, *crews = name.split(":")
            print(compare(name, corpus() / path, list(map(int, crews)), arguments.rounds), flush=True)


if __name__ == "__main__":
    main()
