"""The first `check` of a small mCRL2 model, beside a release's with a warm cache. Writes a table of docs/benchmarks.md.

HIVE_RELEASE=PYTHON HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.edit_loop [--rounds N]

PYTHON is the interpreter of an environment in which the release is installed.
"""

import argparse
import os
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.measure import agree, corpus, in_turns, mean, measure, publish, table
from tests.commands import EXAMPLES, ROOT

MODELS = ("scheduler", "trains", "par", "cabp", "leader")
EARLIER_MODEL = EXAMPLES / "crossing.mcrl2"


def check(python, model, folder, **variables):
    """Both sides keep their bytecode, as an installed package does, and neither runs in this checkout's folder."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTHON")}
    environment |= {"PYTHONPYCACHEPREFIX": folder / "bytecode", **variables}
    command = [python, "-m", "hive_service.cli", "check", model, "--no-deadlock", "--json"]
    return measure(command, cwd=folder, env=environment)


def first_check(model, folder):
    """With a cache that has seen only the earlier model."""
    shutil.rmtree(folder / "cache", ignore_errors=True)
    shutil.copytree(folder / "earlier", folder / "cache")
    return check(sys.executable, model, folder, HIVE_CACHE=folder / "cache", PYTHONPATH=ROOT)


def compared(release, folder, rounds):
    check(sys.executable, EARLIER_MODEL, folder, HIVE_CACHE=folder / "earlier", PYTHONPATH=ROOT)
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
    parser.add_argument("--rounds", type=int, default=11)
    rounds = parser.parse_args().rounds
    if not os.environ.get("HIVE_RELEASE"):
        raise SystemExit("set HIVE_RELEASE to the Python of an environment that has the release")
    with tempfile.TemporaryDirectory() as folder:
        lines = compared(os.path.abspath(os.environ["HIVE_RELEASE"]), Path(folder), rounds)
    header = ["Model", "Release, warm, s", "First check, s", "Time"]
    publish("benchmarks.md", "edit-loop", f"Medians of {rounds} runs.\n\n{table(header, lines)}")


if __name__ == "__main__":
    main()
