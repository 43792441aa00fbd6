"""The first check of a model, and those that follow. Writes two tables of docs/benchmarks.md.

HIVE_RELEASE=PYTHON HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.edit_loop [--rounds N]

PYTHON is the interpreter of an environment in which the release is installed. Without it, the table that compares the
first check of a small model with the release's is left as it is.
"""

import argparse
import os
import shutil
import statistics
import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.measure import agree, await_compiles, corpus, in_turns, mean, measure, method, publish, table
from tests.commands import EXAMPLES, ROOT

MODELS = ("scheduler", "trains", "par", "cabp", "leader")
EARLIER_MODEL = EXAMPLES / "crossing.mcrl2"
# Large enough to be tuned, and so small that the compile matters.
REPEATED_MODELS = (
    "dve/leader_election.5.dve",
    "dve/brp2.6.dve",
    "promela/beem/elevator2.3.pm",
    "mcrl2/1394-3links-small.mcrl2",
)


def check(python, model, folder, then_rest=True, **variables):
    """Both sides keep their bytecode, as an installed package does, and neither runs in this checkout's folder."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    environment |= {"PYTHONPYCACHEPREFIX": folder / "bytecode", **variables}
    command = [python, "-m", "hive_service.cli", "check", model, "--no-deadlock", "--json"]
    if model.suffix == ".pm":
        command += ["--language", "promela"]
    return measure(command, cwd=folder, env=environment, then_rest=then_rest)


def first_check(model, folder, then_rest=True):
    """With a cache that has seen only the earlier model."""
    shutil.rmtree(folder / "cache", ignore_errors=True)
    shutil.copytree(folder / "earlier", folder / "cache")
    return next_check(model, folder, then_rest)


def next_check(model, folder, then_rest):
    return check(sys.executable, model, folder, then_rest, HIVE_CACHE=folder / "cache", PYTHONPATH=ROOT)


def repeated(folder, rounds):
    """Each check starts as soon as the one before has ended, so it may meet that one's compile."""
    for name in REPEATED_MODELS:
        model, taken = corpus() / name, []
        for _ in range(rounds):
            taken.append([first_check(model, folder, False), *(next_check(model, folder, False) for _ in range(2))])
            await_compiles()
        agree(name, *(each.result["states"] for checks in taken for each in checks))
        medians = [statistics.median(each.seconds for each in column) for column in zip(*taken, strict=True)]
        yield [model.name, f"{taken[0][0].result['states']:,}", *(f"{seconds:.2f}" for seconds in medians)]


def compared(release, folder, rounds):
    lines, ratios = [], []
    for name in MODELS:
        model = corpus() / "mcrl2" / f"{name}.mcrl2"
        warm_check = partial(check, release, model, folder, HIVE_CACHE=folder / "release")
        warm_check()
        taken = in_turns({"release": warm_check, "first": partial(first_check, model, folder)}, rounds)
        agree(name, *(measurement.result["states"] for measurement in taken.values()))
        ratios.append(taken["first"].seconds / taken["release"].seconds)
        timings = [f"{measurement.seconds:.3f}" for measurement in taken.values()]
        lines.append([name, *timings, f"{ratios[-1]:.2f}×"])
        print(*lines[-1], flush=True)
    return [*lines, ["Geometric mean", "", "", f"**{mean(ratios):.2f}×**"]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        check(sys.executable, EARLIER_MODEL, folder, HIVE_CACHE=folder / "earlier", PYTHONPATH=ROOT)
        header = ["Model", "States", "First check, s", "Second, s", "Third, s"]
        publish("benchmarks.md", "check-again", f"{method(rounds)}\n\n{table(header, repeated(folder, rounds))}")
        if release := os.environ.get("HIVE_RELEASE"):
            lines = compared(os.path.abspath(release), folder, rounds)
            header = ["Model", "Release, warm, s", "First check, s", "Time"]
            publish("benchmarks.md", "edit-loop", f"{method(rounds)}\n\n{table(header, lines)}")


if __name__ == "__main__":
    main()
