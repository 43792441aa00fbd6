"""What it costs that the states do not fit: `check --workers 2` with little memory, beside runs that have enough.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.tight [--rounds N] [brp] [anderson] [phils]

Each case writes a table of the benchmarks page.
`brp` and `anderson` are set against themselves with ample memory, which for `anderson` is about 12 GB. `phils` has
over a billion states, and is set against a smaller model of its family by the time per transition.
"""

import argparse
import os
import statistics
import time
from typing import NamedTuple

from hive_service.settings.values import size
from tests.benchmarks.measure import HIVE, MEGABYTE, agree, corpus, method, publish, table, warm
from tests.benchmarks.reach import watched


class Side(NamedTuple):
    model: str
    states: int
    memory: str


BRP, ANDERSON = ("dve/brp.6.dve", 42_728_113), ("large/anderson.8.dve", 538_699_029)
CASES = {
    "brp": (Side(*BRP, "4G"), Side(*BRP, "256M")),
    "anderson": (Side(*ANDERSON, "16G"), Side(*ANDERSON, "512M")),
    "phils": (Side("dve/phils.6.dve", 14_348_906, "2G"), Side("large/phils.19.dve", 1_162_261_466, "2G")),
}
HEADER = [
    *("Model", "`--memory`", "Seconds", "Processor seconds", "ns per transition"),
    *("Search process, MiB", "Hive, MiB", "Time per transition"),
]


class Figures(NamedTuple):
    seconds: float
    processor_seconds: float
    nanoseconds_per_transition: float
    search_mib: float
    hive_mib: float


def children_seconds():
    times = os.times()
    return times.children_user + times.children_system


def one_run(side):
    options = ["--no-deadlock", "--workers", "2", "--memory", side.memory, "--json"]
    began, spent = time.perf_counter(), children_seconds()
    result, hive, search = watched([*HIVE, "check", corpus() / side.model, *options])
    seconds, spent = time.perf_counter() - began, children_seconds() - spent
    agree(side.model, (result["verdict"], result["states"]), ("holds", side.states))
    if search > size(side.memory):
        raise SystemExit(f"{side.model}: a search process took {search:,} bytes, with --memory {side.memory}")
    figures = Figures(seconds, spent, 1e9 * seconds / result["transitions"], search / MEGABYTE, hive / MEGABYTE)
    print("  ", side.model, side.memory, [round(figure, 1) for figure in figures], flush=True)
    return figures


def rows_for(sides, rounds):
    """The sides take turns. The last column is relative to the first side."""
    for side in sides:
        warm(corpus() / side.model)
    runs = [[one_run(side) for side in sides] for _ in range(rounds)]
    baseline = None
    for place, side in enumerate(sides):
        medians = Figures(*map(statistics.median, zip(*(turn[place] for turn in runs), strict=True)))
        baseline = baseline or medians.nanoseconds_per_transition
        ratio = medians.nanoseconds_per_transition / baseline
        yield [(corpus() / side.model).stem, side.memory, *(f"{figure:.1f}" for figure in medians), f"{ratio:.2f}×"]


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    for name in arguments.cases:
        figures = table(HEADER, list(rows_for(CASES[name], arguments.rounds)))
        publish(f"tight-{name}", f"{method(arguments.rounds)}\n\n{figures}")


if __name__ == "__main__":
    main()
