"""From source text to verdict with a cold cache: `hive check` on two cores beside SPIN.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.promela [--rounds N] [--least-states N] [MODEL ...]

With no model named, SPIN is timed once on every row that has enough states, and the eight slowest are compared.
Both tools look for failed assertions and invalid end states, with their default reductions, and stop at the first.
"""

import argparse
import os
import re
import tempfile
from functools import partial

from tests.benchmarks.measure import HIVE, MEGABYTE, agree, corpus, in_turns, mean, measure, method, publish, table
from tests.models import rows

COMPARED = 8
ONE_CORE, TWO_CORES = (), ("-DNCORE=2", "-DMEMLIM=4096", "-DVMAX=512")
HEADER = ["Model", "SPIN, s", "SPIN on 2 cores, s", "`check`, s", "Speed", "SPIN, MiB", "`check`, MiB", "Memory"]


def spin(model, flags, depth):
    with tempfile.TemporaryDirectory() as folder:
        build = ["cc", "-O2", "-DSAFETY", "-DNOCLAIM", "-w", *flags, "-o", "pan", "pan.c"]
        return measure(["spin", "-a", model], build, ["./pan", "-n", f"-m{depth}"], cwd=folder, exit_codes=(0, 1))


def spin_deep_enough(model):
    """A measurement, and the stack that it took. The runs with too small a stack are not held against SPIN."""
    depth = 10_000
    while "max search depth too small" in (measured := spin(model, ONE_CORE, depth)).output:
        depth *= 4
    return measured, depth


def verdict_of(measured):
    errors = re.findall(r"errors: (\d+)", measured.output)
    if not errors or re.search(r"too small|out of memory|MEMLIM bound", measured.output):
        return None
    return "violated" if any(map(int, errors)) else "holds"


def hive(model):
    with tempfile.TemporaryDirectory() as cache:
        words = [*HIVE, "check", model, "--language", "promela", "--no-ltl", "--workers", 2, "--json"]
        return measure(words, env=os.environ | {"HIVE_CACHE": cache}, exit_codes=(0, 1))


def slowest(names, wanted):
    """For each model, SPIN's first measurement and its depth."""
    timed = {}
    for name, verdict in names.items():
        measured, depth = spin_deep_enough(corpus() / "promela" / name)
        print(f"{name}: SPIN takes {measured.seconds:.1f} s, and says {verdict_of(measured)}", flush=True)
        if verdict_of(measured) == verdict:
            timed[name] = measured, depth
    return dict(sorted(timed.items(), key=lambda item: -item[1][0].seconds)[:wanted])


def compare(name, first, depth, rounds):
    model = corpus() / "promela" / name
    runs = {"spin": partial(spin, model, ONE_CORE, depth), "hive": partial(hive, model)}
    runs["two cores"] = partial(spin, model, TWO_CORES, depth)
    peer, ours, parallel = in_turns(runs, rounds, {"spin": first}).values()
    agree(name, verdict_of(peer), ours.result["verdict"])
    speed, memory = peer.seconds / ours.seconds, ours.peak / peer.peak
    on_two_cores = f"{parallel.seconds:.1f}" if verdict_of(parallel) == verdict_of(peer) else "fails"
    times = [f"{peer.seconds:.1f}", on_two_cores, f"{ours.seconds:.1f}", f"{speed:.1f}×"]
    line = [f"`{name}`", *times, round(peer.peak / MEGABYTE), round(ours.peak / MEGABYTE), f"{memory:.2f}"]
    print(*line, flush=True)
    return line, speed, memory


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--least-states", type=int, default=100_000, help="unreduced, for a row to be timed at all")
    parser.add_argument("models", nargs="*", help="rows of promela/expected.tsv; nothing is then written")
    arguments = parser.parse_args()
    verdicts = {
        row["model"]: "violated" if "yes" in (row["assertion_violated"], row["invalid_end"]) else "holds"
        for row in rows(corpus() / "promela" / "expected.tsv")
        if (row["model"] in arguments.models if arguments.models else int(row["states"]) >= arguments.least_states)
    }
    chosen = slowest(verdicts, len(arguments.models) or COMPARED)
    lines, speeds, memories = zip(*(compare(name, *chosen[name], arguments.rounds) for name in chosen), strict=True)
    means = ["geometric mean", "", "", "", f"{mean(speeds):.1f}×", "", "", f"{mean(memories):.2f}"]
    text = table(HEADER, [*lines, means])
    if arguments.models:
        print(text)
    else:
        publish("promela", f"{method(arguments.rounds)}\n\n{text}")


if __name__ == "__main__":
    main()
