"""The Hive under load, on loopback: `python -m tests.benchmarks.load`. `the benchmarks page` has its figures.

rates      durable feedback from 1,000 phantom workers under each plan, beside a bare echo server
exits      the Hive's time for a hand-off job, by the number of regions that it has exits to
intervals  the time per operation of the interval set, at sizes a factor of ten apart
memory     the Hive's resident size during a long hand-off run at a steady rate
"""

import argparse
import asyncio
import contextlib
import os
import random
import resource
import statistics
import sys
import tempfile
import time
from pathlib import Path

import uvloop

from hive_service.plans.informed.intervals import IntervalSet
from hive_service.runs.remote.connection import Remote
from hive_service.settings.values import address
from protocol.endpoint import Endpoint
from protocol.requests import HiveReply, RunReply, Submit, Survey
from protocol.runs import ModelText, RunSpec
from protocol.subsystem import Alphabet, Subsystem
from tests.benchmarks import phantoms
from tests.benchmarks.measure import method, publish, table
from tests.benchmarks.phantoms import Caller, Crowd, Phantom
from tests.cluster import Cluster, until

LOOPS = Subsystem(
    alphabet=Alphabet(naming="labels", actions=[f"a{number}" for number in range(phantoms.ACTIONS)]),
    states=1,
    transitions=[(0, action, 0) for action in range(phantoms.ACTIONS)],
)
NODES, REGIONS = 25, 256
PLANS = {
    "swarm": {"strategy": "swarm", "searches": 1_000_000},
    "informed": {"strategy": "informed", "subsystem": LOOPS},
    "informed --no-merge": {
        "strategy": "informed",
        "subsystem": LOOPS.model_copy(update={"bound": 12}),
        "merge": False,
    },
    "handoff": {"strategy": "handoff"},
}


def processor_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def resident_bytes(pid):
    return int(Path(f"/proc/{pid}/statm").read_text().split()[1]) * resource.getpagesize()


@contextlib.contextmanager
def scratch_cluster():
    with tempfile.TemporaryDirectory(prefix="hive-load-") as folder, Cluster(Path(folder)) as cluster:
        yield cluster


def ask(cluster, request, kind):
    with Remote(Endpoint(address(cluster.address))) as remote:
        return remote.ask(request, kind)


@contextlib.asynccontextmanager
async def loaded_hive(plan, workers, **exits):
    """With `exits`, which are options of a `Crowd`, it has a data directory."""
    with scratch_cluster() as cluster, contextlib.closing(Crowd(workers, **exits)) as crowd:
        data = ["--data-dir", cluster.folder / "data"] if exits else []
        hive = cluster.serve("--state-dir", cluster.folder / "state", *data)
        await crowd.connect(Phantom, address(cluster.address))
        spec = RunSpec(model=ModelText(name="phantom", language="none", text=""), **PLANS[plan])
        await asyncio.to_thread(ask, cluster, Submit(spec=spec), RunReply)
        yield hive, crowd
        status = (await asyncio.to_thread(ask, cluster, Survey(), HiveReply)).status
        assert (status.runs[0].state, len(status.workers)) == ("running", workers), status.runs[0]


async def rate_of(server, crowd, seconds):
    """Answers per second, and answers and searches per second of the server's processor time.

    They are taken once work has spread to all workers.
    """

    def readings():
        return crowd.answered, crowd.searches, time.monotonic(), processor_seconds(server.pid)

    await asyncio.sleep(1.5 * seconds)
    before = readings()
    await asyncio.sleep(seconds)
    answers, searches, elapsed, spent = (now - then for now, then in zip(readings(), before, strict=True))
    return answers / elapsed, answers / spent, searches / spent


async def echo_rate(arguments):
    with scratch_cluster() as cluster, contextlib.closing(Crowd(arguments.workers)) as crowd:
        server = cluster.start(command=[sys.executable, phantoms.__file__])
        await crowd.connect(Caller, ("127.0.0.1", int(until(server.output.read_text))))
        return await rate_of(server, crowd, arguments.seconds)


async def plan_rate(plan, arguments):
    async with loaded_hive(plan, arguments.workers) as (hive, crowd):
        return await rate_of(hive, crowd, arguments.seconds)


async def rates(arguments):
    taken = {name: [] for name in ("echo server", *(arguments.plan or PLANS))}
    for _ in range(arguments.rounds):
        for name, each in taken.items():
            each.append(await (plan_rate(name, arguments) if name in PLANS else echo_rate(arguments)))
            print("  ", name, [round(rate) for rate in each[-1]], flush=True)
    measured = {name: list(map(statistics.median, zip(*each, strict=True))) for name, each in taken.items()}
    columns = ("Messages per second", "Messages per processor second", "Searches per processor second")
    header = [f"{arguments.workers:,} connections", *(title for column in columns for title in (column, "Of echo"))]
    rows = []
    for name, figures in measured.items():
        pairs = zip(figures, measured["echo server"], strict=True)
        rows.append([name, *(cell for rate, echo in pairs for cell in (f"{rate:,.0f}", f"{rate / echo:.3f}"))])
    text = f"Medians of {arguments.rounds} runs.\n\n{table(header, rows)}"
    if arguments.plan:
        print(text)
    else:
        publish("rates", text)


async def exits(arguments):
    taken = {(targets, pieces): [] for pieces in (1, 8) for targets in (4, REGIONS)}
    for _ in range(arguments.rounds):
        for (targets, pieces), each in taken.items():
            async with loaded_hive("handoff", NODES, regions=REGIONS, targets=targets, pieces=pieces) as (hive, crowd):
                each.append(1e6 / (await rate_of(hive, crowd, arguments.seconds / 4))[1])
            print("  ", targets, pieces, round(each[-1]), flush=True)
    rows = []
    for pieces in (1, 8):
        few, many = (statistics.median(taken[targets, pieces]) for targets in (4, REGIONS))
        rows.append([pieces, f"{few:.0f}", f"{many:.0f}", f"{many / few:.2f}×"])
    header = ["Pieces of a job", "Exits to 4 regions, µs", f"To {REGIONS}, µs", "Ratio"]
    publish("exits", f"{method(arguments.rounds)}\n\n{table(header, rows)}")


async def intervals(arguments):
    def seconds_each(explored, count):
        began = time.process_time()
        for _ in range(count):
            number = explored.pick(chance)
            explored.add(number, number + 1)
        return (time.process_time() - began) / count

    print("| Intervals | Microseconds per pick and add |")
    chance, explored = random.Random(1), IntervalSet(1 << 100)
    for size in (1_000, 10_000, 100_000, 1_000_000):
        seconds_each(explored, size - len(explored))
        median = statistics.median(seconds_each(explored, size // 100) for _ in range(25))
        print(f"| {size:,} | {median * 1e6:.1f} |")


async def memory(arguments):
    print("| Minute | Jobs | Resident MiB |")
    async with loaded_hive("handoff", arguments.workers) as (hive, crowd):
        pacing = asyncio.create_task(crowd.pace(arguments.rate))
        for minute in range(1, arguments.minutes + 1):
            await asyncio.sleep(60)
            print(f"| {minute} | {crowd.answered:,} | {resident_bytes(hive.pid) / (1 << 20):.1f} |", flush=True)
        pacing.cancel()


def main():
    parts = {part.__name__: part for part in (rates, exits, intervals, memory)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", action="append", choices=parts, help="run only this part")
    parser.add_argument("--plan", action="append", choices=PLANS, help="measure only this plan's rates")
    parser.add_argument("--rounds", type=int, default=5, help="measurements of each rate, taken in turns")
    parser.add_argument("--workers", type=int, default=1000, help="phantom workers")
    parser.add_argument("--seconds", type=float, default=8, help="the length of each measurement of a rate")
    parser.add_argument("--minutes", type=int, default=10, help="the length of the measurement of memory")
    parser.add_argument("--rate", type=int, default=100, help="jobs per second during it")
    arguments = parser.parse_args()
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(hard, arguments.workers + 1024), hard))
    for name in arguments.only or parts:
        uvloop.run(parts[name](arguments))
        print(flush=True)


if __name__ == "__main__":
    main()
