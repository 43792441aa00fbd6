"""How many cores one Hive can feed: the workers' processor time over the Hive's, with real processes on loopback.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.feeding [--rounds N] [MODEL...]

Writes a table of the benchmarks page.
"""

import argparse
import re
import statistics
import subprocess
import tempfile
from pathlib import Path

from tests.benchmarks.load import processor_seconds
from tests.benchmarks.measure import corpus, publish, table, warm
from tests.cluster import Cluster, children, events, until

PROCESSES = 32
MODELS = {"dve/lamport.8.dve": 62_669_317}
HEADER = [
    *("Model", "Runs", "Jobs", "Workers, s", "The Hive, s", "Ratio"),
    *("The Hive receives, MB", "Stored, bytes per state"),
]


def received_bytes(port):
    """What the kernel has counted on the Hive's open connections, heartbeats and all."""
    listing = subprocess.run(["ss", "-Htin", f"sport = :{port}"], capture_output=True, text=True, check=True).stdout
    return sum(map(int, re.findall(r"bytes_received:(\d+)", listing)))


def one_run(cluster, hive_pid, worker_pid, words, states):
    # A search process that is slow to let a run go is replaced, so they are listed anew for each run.
    until(lambda: len(cluster.ask_json("status")["workers"]) == PROCESSES)
    search_processes = children(worker_pid)

    def readings():
        searching = sum(map(processor_seconds, search_processes))
        return searching, processor_seconds(hive_pid), received_bytes(cluster.address.rpartition(":")[2])

    def stored_bytes():
        load = cluster.ask_json("status")["load"]
        return load["written_bytes"] + load["received_bytes"]

    written = stored_bytes()
    before = readings()
    result = cluster.ask_json(*words)
    workers, hive, received = (now - then for now, then in zip(readings(), before, strict=True))
    if result["states"] != states:
        raise SystemExit(f"the run found {result['states']} states, not {states}")
    written = stored_bytes() - written
    figures = result["jobs"], workers, hive, workers / hive, received / 1e6, written / states
    print("  ", [round(figure, 2) for figure in figures], flush=True)
    return figures


def rows_for(names, shared, rounds):
    """`rounds` has a number for each model."""
    rows = []
    with tempfile.TemporaryDirectory(prefix="hive-feeding-") as folder, Cluster(Path(folder)) as cluster:
        data = ["--data-dir", cluster.folder / "data"] if shared else []
        hive = cluster.serve("--state-dir", cluster.folder / "state", *data)
        worker = cluster.worker("--memory", "640M", processes=PROCESSES)
        until(lambda: len(events(hive, "worker joined")) == PROCESSES)
        for name, count in zip(names, rounds, strict=True):
            words = ("submit", corpus() / name, "--no-deadlock", "--strategy=handoff", "--wait")
            warm(corpus() / name)
            # A first, short run loads the model, which is no part of a long run's steady state.
            cluster.ask_json(*words, "--time-limit", 6)
            runs = [one_run(cluster, hive.pid, worker.pid, words, MODELS[name]) for _ in range(count)]
            medians = [statistics.median(column) for column in zip(*runs, strict=True)]
            formats = (",.0f", ".1f", ".2f", ".0f", ".1f", ".1f")
            rows.append([Path(name).stem, count, *map(format, medians, formats)])
    return rows


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=list(MODELS))
    parser.add_argument("--rounds", type=int, action="append", help="given once, or once for each model; 5 by default")
    parser.add_argument("--no-data-dir", action="store_true", help="send the states through the Hive")
    arguments = parser.parse_args()
    rounds = arguments.rounds or [5]
    rounds *= len(arguments.models) if len(rounds) == 1 else 1
    rows = rows_for(arguments.models, not arguments.no_data_dir, rounds)
    text = f"The figures are medians.\n\n{table(HEADER, rows)}"
    if arguments.no_data_dir:
        print(text)
    else:
        publish("feeding", text)


if __name__ == "__main__":
    main()
