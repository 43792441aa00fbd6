"""`check` on two cores beside a release's `explore` on one. Writes a table of docs/benchmarks.md.

HIVE_RELEASE=PYTHON HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.cores [--rounds N]

PYTHON is the interpreter of an environment in which the release is installed.
"""

import argparse
import os
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from tests.benchmarks.measure import agree, corpus, hive, in_turns, mean, measure, publish, table, warm
from tests.benchmarks.speed import SUITE, TWO, seconds

LARGE = ["dve/brp.6.dve", "dve/lamport.8.dve", "dve/iprotocol.6.dve", "mcrl2/1394-3links.mcrl2"]


def side_by_side(run):
    with ThreadPoolExecutor(2) as pool:
        both = [pool.submit(run) for _ in range(2)]
    return max((one.result() for one in both), key=lambda measurement: measurement.seconds)


def compared(release, models, rounds):
    """The table's rows for these models, and one for their mean."""
    lines, gains, ceilings = [], [], []
    for model in models:
        warm(model)
        measure([*release, "info", model])
        explore = partial(measure, [*release, "explore", model, "--no-deadlock", "--json"])
        taken = in_turns({"explore": explore, "check": hive("check", model, *TWO)}, rounds)
        taken["pair"] = side_by_side(explore)
        for count in ("states", "transitions"):
            agree(model.stem, *(measurement.result[count] for measurement in taken.values()))
        gains.append(taken["explore"].seconds / taken["check"].seconds)
        ceilings.append(2 * taken["explore"].seconds / taken["pair"].seconds)
        timings = seconds(taken["explore"]), seconds(taken["check"])
        states = taken["check"].result["states"]
        lines.append([model.stem, f"{states:,}", *timings, f"{gains[-1]:.2f}×", f"{ceilings[-1]:.2f}×"])
    return [*lines, ["Geometric mean", "", "", "", f"**{mean(gains):.2f}×**", f"{mean(ceilings):.2f}×"]]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    if not os.environ.get("HIVE_RELEASE"):
        raise SystemExit("set HIVE_RELEASE to the Python of an environment that has the release")
    # Without -I, the working folder or PYTHONPATH might give it this checkout's packages in place of its own.
    release = [os.path.abspath(os.environ["HIVE_RELEASE"]), "-I", "-m", "hive_service.cli"]
    groups = [[corpus() / "dve" / f"{name}.dve" for name in SUITE], [corpus() / name for name in LARGE]]
    lines = [line for models in groups for line in compared(release, models, rounds)]
    header = ["Model", "States", "`explore`, s", "`check`, s", "Speed", "Two `explore`s"]
    publish("benchmarks.md", "cores", f"Medians of {rounds} runs; the last column is of one.\n\n{table(header, lines)}")


if __name__ == "__main__":
    main()
