"""The states that a reduced search stores, beside those that SPIN stores with its default reductions.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.reductions [--publish] [MODEL ...]

These are counts, so one round says all, and the machine need not be quiet.
"""

import argparse

from protocol.errors import Outgrown
from protocol.results import Properties
from tests.benchmarks.measure import corpus, mean, publish, table
from tests.models import rows
from worker_client.languages import open_source
from worker_client.requirements.subject import load_subject
from worker_client.searches.explore import explore

LEAST_STATES = 10_000


def reduced_states(path, room=0):
    """Of the whole search, past any violation and with no LTL property, as for SPIN's figure."""
    subject = load_subject(open_source(path, "promela"), "promela", Properties(reduce=True, room=room))
    try:
        exploration = explore(subject.engine, deadlocks=False, action=None, keep_going=True)
    except Outgrown as outgrown:
        return reduced_states(path, outgrown.room)
    if not exploration.exhaustive:
        raise SystemExit(f"the search of {path} did not finish")
    with exploration.states:
        return exploration.states_found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--publish", action="store_true", help="write the table into the benchmarks page")
    parser.add_argument("models", nargs="*", help="parts of the names of the models to take; by default all")
    arguments = parser.parse_args()
    folder, lines, ratios = corpus() / "promela", [], []
    for row in rows(folder / "expected.tsv"):
        name, unreduced, spin = row["model"], int(row["states"]), row["reduced_states"]
        is_chosen = not arguments.models or any(part in name for part in arguments.models)
        if unreduced >= LEAST_STATES and spin != "-" and is_chosen:
            states = reduced_states(folder / name)
            ratios.append(states / int(spin))
            lines.append([f"`{name}`", f"{unreduced:,}", f"{int(spin):,}", f"{states:,}", f"{ratios[-1]:.2f}"])
            print(*lines[-1], flush=True)
    lines.append([f"geometric mean of {len(ratios)}", "", "", "", f"{mean(ratios):.2f}"])
    print(*lines[-1])
    if arguments.publish:
        publish("reductions", table(["Model", "Unreduced", "SPIN", "Hive", "Hive / SPIN"], lines))


if __name__ == "__main__":
    main()
