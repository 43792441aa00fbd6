"""A model that outgrows `pan -DCOLLAPSE`, proved by a Hive that loses a worker. Writes a table of the benchmarks page.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.promela_reach [--first N] [--spin-megabytes N] [--memory SIZE]

The model is the third mutex of Drepper's "Futexes Are Tricky". It gets one more thread at a time, until `pan` runs out
of memory. `pan` keeps its stack on disk, so that its memory goes to the states.
"""

import argparse
import re
import tempfile
import time
from pathlib import Path

from hive_service.settings.values import size
from tests.benchmarks.measure import MEGABYTE, agree, corpus, measure, publish, table
from tests.cluster import Cluster, until

MODEL = "promela/futexes/drepper_mutex3.pml"
WORKERS = 4
SPIN_MEGABYTES = 2048
HEADER = ["Threads", "`pan` stops at", "Hive's states", "`--memory`", "Largest search process, MiB"]


def states_when_full(threads, megabytes):
    """How many `pan` has stored when it runs out of memory, or `None` if it does not."""
    translate = ["spin", f"-DNUM_THREADS={threads}", "-a", corpus() / MODEL]
    build = ["cc", "-O2", "-w", "-DSAFETY", "-DCOLLAPSE", "-DSC", f"-DMEMLIM={megabytes}", "-o", "pan", "pan.c"]
    with tempfile.TemporaryDirectory() as folder:
        report = measure(translate, build, ["./pan", "-n", "-w20", "-m100000"], cwd=folder, exit_codes=(0, 1)).output
    states, is_full = int(float(re.findall(r"(\S+) states, stored", report)[-1])), "MEMLIM bound" in report
    print(f"{threads} threads: pan {'runs out' if is_full else 'ends'} at {states:,} states", flush=True)
    return states if is_full else None


def prove(threads, memory):
    """The result, or `None` if the run has ended before a worker could be killed."""
    with tempfile.TemporaryDirectory() as folder, Cluster(Path(folder)) as cluster:
        cluster.serve("--state-dir", Path(folder, "state"), "--data-dir", Path(folder, "data"))
        workers = [cluster.worker() for _ in range(WORKERS)]
        until(lambda: len(cluster.ask_json("status")["workers"]) == WORKERS)
        run = cluster.submit(corpus() / MODEL, "-D", f"NUM_THREADS={threads}", "--memory", memory)
        while (hive := cluster.ask_json("status"))["runs"][0]["state"] in ("queued", "running"):
            if all(worker["leases"] for worker in hive["workers"]):
                workers[0].kill()
                print(f"{threads} threads: killed a worker while each had a job", flush=True)
                return cluster.ask_json("result", run, "--wait")
            time.sleep(0.2)
        agree("the verdict", cluster.ask_json("result", run)["verdict"], "holds")
        print(f"{threads} threads: proved before all workers had a job", flush=True)
        return None


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--first", type=int, default=5, help="the number of threads to start with")
    parser.add_argument("--spin-megabytes", type=int, default=SPIN_MEGABYTES, help="with less, nothing is written")
    parser.add_argument("--memory", default="512M")
    arguments = parser.parse_args()
    threads, result = arguments.first - 1, None
    while result is None:
        threads += 1
        if stored := states_when_full(threads, arguments.spin_megabytes):
            result = prove(threads, arguments.memory)
    if result["verdict"] != "holds":
        raise SystemExit(f"{result['verdict']}: {result['reason']}")
    if result["peak_worker_bytes"] > size(arguments.memory):
        raise SystemExit(f"a search process took {result['peak_worker_bytes']:,} bytes")
    ours = [f"{result['states']:,}", arguments.memory, round(result["peak_worker_bytes"] / MEGABYTE)]
    text = table(HEADER, [[threads, f"{stored:,} states", *ours]])
    if arguments.spin_megabytes < SPIN_MEGABYTES:
        print(text)
    else:
        publish("promela-reach", text)


if __name__ == "__main__":
    main()
