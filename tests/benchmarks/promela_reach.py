"""A model that outgrows `pan -DCOLLAPSE`, proved by a Hive that loses a worker. Writes a table of docs/spin.md.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.promela_reach [--first N] [--spin-megabytes N] [--memory SIZE]

The model is the spinlock of "Is Parallel Programming Hard?". It gets one more locker at a time, until `pan` runs out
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

WORKERS = 4
SPIN_MEGABYTES = 2048
HEADER = ["Lockers", "`pan` stops at", "Hive's states", "`--memory`", "Largest search process, MiB", "Seconds"]


def write_model(folder, lockers):
    originals = corpus() / "promela" / "perfbook"
    text, changes = re.subn(r"(#define N_LOCKERS) 3", rf"\1 {lockers}", (originals / "lock.spin").read_text())
    assert changes == 1
    (folder / "lock.h").write_text((originals / "lock.h").read_text())
    (folder / "lock.pml").write_text(text)
    return folder / "lock.pml"


def first_too_large(folder, first, megabytes):
    """The number of lockers, and the states that `pan` had stored when it gave up."""
    lockers = first
    while True:
        model = write_model(folder, lockers)
        flags = ["-O2", "-w", "-DSAFETY", "-DCOLLAPSE", "-DSC", f"-DMEMLIM={megabytes}"]
        commands = ["spin", "-a", model], ["cc", *flags, "-o", "pan", "pan.c"], ["./pan", "-n", "-w20", "-m100000"]
        measured = measure(*commands, cwd=folder, exit_codes=(0, 1))
        states = int(float(re.findall(r"(\S+) states, stored", measured.output)[-1]))
        is_full = "MEMLIM bound" in measured.output
        print(f"{lockers} lockers: pan {'runs out' if is_full else 'ends'} at {states:,} states", flush=True)
        if is_full:
            return lockers, states
        lockers += 1


def prove(folder, model, memory):
    with Cluster(folder) as cluster:
        cluster.serve("--state-dir", folder / "state", "--data-dir", folder / "data")
        workers = [cluster.worker() for _ in range(WORKERS)]

        until(lambda: len(cluster.ask_json("status")["workers"]) == WORKERS)
        run = cluster.submit(model, "--memory", memory)

        def all_are_busy():
            time.sleep(0.5)
            hive = cluster.ask_json("status")
            if hive["runs"][0]["state"] in ("finished", "failed"):
                raise SystemExit("the run has ended before all workers had a job; ask for a larger one")
            return all(worker["leases"] for worker in hive["workers"])

        until(all_are_busy, seconds=3600)
        workers[0].kill()
        print("killed a worker in the middle of a job", flush=True)
        return cluster.ask_json("result", run, "--wait")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--first", type=int, default=10, help="the number of lockers to start with")
    parser.add_argument("--spin-megabytes", type=int, default=SPIN_MEGABYTES, help="with less, nothing is written")
    parser.add_argument("--memory", default="512M")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        lockers, stored = first_too_large(folder, arguments.first, arguments.spin_megabytes)
        result = prove(folder, folder / "lock.pml", arguments.memory)
    agree("the verdict", result["verdict"], "holds")
    if result["peak_worker_bytes"] > size(arguments.memory):
        raise SystemExit(f"a search process took {result['peak_worker_bytes']:,} bytes")
    ours = [f"{result['states']:,}", arguments.memory, round(result["peak_worker_bytes"] / MEGABYTE)]
    text = table(HEADER, [[lockers, f"{stored:,} states", *ours, f"{result['seconds']:.0f}"]])
    if arguments.spin_megabytes < SPIN_MEGABYTES:
        print(text)
    else:
        publish("spin.md", "reach", text)


if __name__ == "__main__":
    main()
