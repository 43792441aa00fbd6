"""`hive check` beside LTSmin's CNDFS, on two cores, for the largest of BEEM's LTL questions that hold.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.ltl [--rounds N] [NAME ...]

With no NAME, such as rether.5.prop2, it writes its table into the benchmarks page.
"""

import argparse
import shutil
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.measure import corpus, hive, in_turns, mean, measure, method, publish, table
from tests.benchmarks.speed import TWO, megabytes, seconds, times
from tests.models import rows

QUESTIONS = 6


def largest_that_hold():
    states = {row["model"]: int(row["states"]) for row in rows(corpus() / "dve" / "expected.tsv")}
    holding = [row for row in rows(corpus() / "dve" / "ltl.tsv") if row["verdict"] == "holds"]
    holding.sort(key=lambda row: -states.get(row["model"], 0))
    return [Path(row["with_property"]).stem for row in holding[:QUESTIONS]]


def compare(name, folder, rounds):
    """LTSmin's run with its faster storage, that storage, and Hive's run. Neither tool's compile is timed."""
    model = Path(shutil.copyfile(corpus() / "dve" / "ltl" / f"{name}.dve", folder / f"{name}.dve"))
    measure(["divine", "compile", "-l", model.name], cwd=folder)
    ours = hive("check", model, *TWO)
    ours()
    cndfs = ["dve2lts-mc", "--strategy=cndfs", "--threads=2", "-s25"]
    peers = {storage: partial(measure, [*cndfs, f"--state={storage}", f"{model}2C"]) for storage in ("tree", "table")}
    first = {}
    for storage, run in peers.items():
        try:
            first |= in_turns({storage: run}, 1)
        except SystemExit as failure:
            # A table of wide states may not fit in memory.
            if "out of memory" not in str(failure):
                raise
    storage = min(first, key=lambda storage: first[storage].seconds)
    taken = in_turns({storage: peers[storage], "hive": ours}, rounds, first)
    if "Empty product with LTL" not in taken[storage].output or taken["hive"].result["verdict"] != "holds":
        raise SystemExit(f"the tools do not both find that {name} holds")
    return taken[storage], storage, taken["hive"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if missing := [program for program in ("divine", "dve2lts-mc") if not shutil.which(program)]:
        raise SystemExit(f"{missing[0]} is not on PATH")
    lines, ratios = [], []
    for name in arguments.names or largest_that_hold():
        with tempfile.TemporaryDirectory() as folder:
            peer, storage, ours = compare(name, Path(folder), arguments.rounds)
        ratios.append(peer.seconds / ours.seconds)
        timings = f"{seconds(peer)} ({storage})", seconds(ours), times(ratios[-1])
        lines.append([name, f"{ours.result['states']:,}", *timings, megabytes(peer), megabytes(ours)])
        print(*lines[-1], flush=True)
    lines.append(["Geometric mean", "", "", "", f"**{times(mean(ratios))}**", "", ""])
    figures = table(["Question", "States", "LTSmin, s", "`check`, s", "Speed", "LTSmin, MiB", "`check`, MiB"], lines)
    if arguments.names:
        print(figures)
    else:
        publish("cndfs", f"{method(arguments.rounds)}\n\n{figures}")


if __name__ == "__main__":
    main()
