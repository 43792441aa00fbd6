"""A durable worker of two threads, and a plain `check`, beside `explore`. Writes tables of the benchmarks page.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.durable [--rounds N] [large] [anderson]

The Hive has a state directory and a data directory, and its time is that of `hive submit --wait`.
"""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path

from tests.benchmarks.load import processor_seconds
from tests.benchmarks.measure import agree, corpus, hive, in_turns, mean, method, publish, table, warm
from tests.cluster import Cluster, children, events, until

LARGE = ["dve/brp.6.dve", "dve/lamport.8.dve", "dve/iprotocol.6.dve", "mcrl2/1394-3links.mcrl2"]
ANDERSON, ANDERSON_STATES = "large/anderson.8.dve", 538_699_029


def rested(run):
    """A virtual machine gives freed memory back to its host within seconds, and touching it again is slower then.

    With no pause, the side that starts right after another would be spared that.
    """

    def after_a_pause():
        time.sleep(3)
        return run()

    return after_a_pause


class Durable:
    """Each call is a run on a new worker, so that none finds the model's tables filled."""

    def __init__(self, cluster, daemon, model):
        self._cluster, self._daemon, self._model = cluster, daemon, model
        # For each run: the search process's time outside shared tasks, the storage's part of it, and the Hive's time.
        self.shares = []

    def __call__(self):
        cluster = self._cluster
        joined = len(events(self._daemon, "worker joined"))
        worker = cluster.worker("--threads", 2, processes=None)
        until(lambda: len(events(self._daemon, "worker joined")) > joined)
        (search,) = children(worker.pid)
        before = processor_seconds(search), processor_seconds(self._daemon.pid)
        run = rested(hive("submit", self._model, "--wait", "--hive", cluster.address, "--strategy", "handoff"))()
        spent, serving = processor_seconds(search) - before[0], processor_seconds(self._daemon.pid) - before[1]
        (status,) = cluster.ask_json("status")["workers"]
        self.shares.append((status["unshared_seconds"] / spent, 1 - status["shared_seconds"] / spent, serving / spent))
        worker.terminate()
        worker.wait()
        return run

    def medians(self):
        return [f"{statistics.median(column):.1%}" for column in zip(*self.shares, strict=True)]


SHARES = ["Unshared", "With storage and waits", "The Hive"]


def large(cluster, daemon, rounds, names=LARGE):
    rows, gains = [], []
    for model in (corpus() / name for name in names):
        warm(model)
        durable = Durable(cluster, daemon, model)
        plain = {command: rested(hive(command, model)) for command in ("explore", "check")}
        taken = in_turns(plain | {"durable": durable}, rounds)
        for count in ("states", "transitions"):
            agree(model.stem, *(measurement.result[count] for measurement in taken.values()))
        alone = taken.pop("explore").seconds
        gains.append([alone / measurement.seconds for measurement in taken.values()])
        rows.append([model.stem, f"{alone:.1f}", *(f"{gain:.2f}×" for gain in gains[-1]), *durable.medians()])
        print("  ", *rows[-1], flush=True)
    rows.append(["Geometric mean", "", *(f"**{mean(each):.2f}×**" for each in zip(*gains, strict=True)), "", "", ""])
    return f"{method(rounds)}\n\n{table(['Model', '`explore`, s', '`check`', 'Durable', *SHARES], rows)}"


def anderson(cluster, daemon, rounds):
    warm(corpus() / ANDERSON)
    durable = Durable(cluster, daemon, corpus() / ANDERSON)
    run = in_turns({"durable": durable}, rounds)["durable"]
    agree(ANDERSON, run.result["states"], ANDERSON_STATES)
    row = [Path(ANDERSON).stem, f"{run.seconds:.0f}", *durable.medians()]
    return f"{method(rounds)}\n\n{table(['Model', 'Durable, s', *SHARES], [row])}"


def main():
    cases = {case.__name__: case for case in (large, anderson)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(cases), help="or models, whose table is only printed")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
    with tempfile.TemporaryDirectory(prefix="hive-durable-") as folder, Cluster(Path(folder)) as cluster:
        daemon = cluster.serve("--state-dir", cluster.folder / "state", "--data-dir", cluster.folder / "data")
        for name in arguments.cases:
            if name in cases:
                publish(f"durable-{name}", cases[name](cluster, daemon, arguments.rounds))
            else:
                print(large(cluster, daemon, arguments.rounds, [name]))


if __name__ == "__main__":
    main()
