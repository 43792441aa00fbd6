"""The first check of a model beside those that follow. Writes a table of the benchmarks page.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.edit_loop [--rounds N]
"""

import argparse
import os
import shutil
import statistics
import tempfile
from pathlib import Path

from tests.benchmarks.measure import (
    HIVE,
    agree,
    await_compiles,
    corpus,
    measure,
    method,
    publish,
    table,
)
from tests.commands import EXAMPLES

EARLIER_MODEL = EXAMPLES / "crossing.mcrl2"
# Two small ones, and four that are large enough to be tuned, yet so small that the compile matters.
MODELS = (
    "mcrl2/scheduler.mcrl2",
    "mcrl2/cabp.mcrl2",
    "dve/leader_election.5.dve",
    "dve/brp2.6.dve",
    "promela/beem/elevator2.3.pm",
    "mcrl2/1394-3links-small.mcrl2",
)


def check(model, cache):
    command = [*HIVE, "check", model, "--no-deadlock", "--json", *["--language", "promela"] * (model.suffix == ".pm")]
    return measure(command, env=os.environ | {"HIVE_CACHE": str(cache)}, then_rest=False)


def three_checks(model, folder):
    """Each starts as soon as the one before has ended, so it may meet that one's compile."""
    shutil.rmtree(folder / "cache", ignore_errors=True)
    shutil.copytree(folder / "earlier", folder / "cache")
    checks = [check(model, folder / "cache") for _ in range(3)]
    await_compiles()
    agree(model.name, *(each.result["states"] for each in checks))
    return [each.seconds for each in checks]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    rounds, lines = parser.parse_args().rounds, []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        check(EARLIER_MODEL, folder / "earlier")
        for model in (corpus() / each for each in MODELS):
            taken = [three_checks(model, folder) for _ in range(rounds)]
            first, second, third = map(statistics.median, zip(*taken, strict=True))
            lines.append([model.name, f"{first / third:.2f}×", f"{second / third:.2f}×"])
    header = ["Model", "First check, against the third", "Second, against the third"]
    publish("edit-loop", f"{method(rounds)}\n\n{table(header, lines)}")


if __name__ == "__main__":
    main()
