"""Hive beside the peers that are on PATH. Writes the tables and the plot of the benchmarks page.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.speed [--rounds N] [SECTION ...]
"""

import argparse
import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.measure import (
    MEGABYTE,
    agree,
    corpus,
    hardware,
    hive,
    in_turns,
    mean,
    measure,
    method,
    publish,
    table,
    warm,
)
from tests.commands import ROOT
from tests.models import counters, rows
from worker_client.languages import load
from worker_client.text.source import read_source

SUITE = ["brp.4", "lamport.6", "elevator2.3", "rether.6", "leader_election.5", "at.4"]
PROMELA = ["lamport.6", "elevator2.3", "at.4"]
TWO = ("--workers", "2")


def seconds(measurement):
    return f"{measurement.seconds:.2f}"


def megabytes(measurement):
    return round(measurement.peak / MEGABYTE)


def times(ratio):
    return f"{ratio:.1f}×" if ratio >= 2 else f"{ratio:.2f}×"


def expected_states(name):
    return next(int(row["states"]) for row in rows(corpus() / "dve" / "expected.tsv") if row["model"] == f"{name}.dve")


def ltsmin(folder, rounds):
    results = {}
    for name in SUITE:
        model = Path(shutil.copyfile(corpus() / "dve" / f"{name}.dve", folder / f"{name}.dve"))
        measure(["divine", "compile", "-l", model.name], cwd=folder)
        warm(model)
        runs = {
            f"{storage} {threads}": partial(
                measure, ["dve2lts-mc", "-s25", f"--threads={threads}", f"--state={storage}", f"{model}2C"]
            )
            for threads in (1, 2)
            for storage in ("tree", "table")
        }
        # Only the faster storage of the first round goes on.
        first = {}
        for label, run in runs.items():
            try:
                first |= in_turns({label: run}, 1)
            except SystemExit as failure:
                # A table of 2^25 wide states may not fit in memory.
                if "out of memory" not in str(failure):
                    raise
        faster = {
            n: min((run for run in first if run.endswith(str(n))), key=lambda r: first[r].seconds) for n in (1, 2)
        }
        runs = {
            "explore": hive("explore", model),
            "check": hive("check", model, *TWO),
            2: runs[faster[2]],
            "cold": hive("check", model, *TWO, cold=True),
        }
        taken = results[name] = in_turns(runs, rounds, {2: first[faster[2]]})
        taken[1] = first[faster[1]]
        taken |= {"tree": first["tree 1"], "storage": {n: run.split()[0] for n, run in faster.items()}}
        for key, pattern in (("states", r"Explored (\d+) states"), ("transitions", r"Explored \d+ states (\d+) trans")):
            ours = [taken[run].result[key] for run in ("explore", "check", "cold")]
            agree(name, *ours, *(one.figure(pattern) for one in first.values()))
        agree(name, taken["check"].result["states"], expected_states(name))

    ratios = {
        name: [
            taken[1].seconds / taken["explore"].seconds,
            taken[2].seconds / taken["check"].seconds,
            taken[2].seconds / taken["cold"].seconds,
            taken["explore"].peak / taken["tree"].peak,
        ]
        for name, taken in results.items()
    }
    means = [f"**{times(mean(column))}**" for column in zip(*ratios.values(), strict=True)]
    one, two = [], []
    for name, taken in results.items():
        peer = {n: f"{seconds(taken[n])} ({storage})" for n, storage in taken["storage"].items()}
        speed, both, cold, memory = map(times, ratios[name])
        sizes = megabytes(taken["tree"]), megabytes(taken["explore"])
        one.append([name, f"{expected_states(name):,}", peer[1], seconds(taken["explore"]), speed, *sizes, memory])
        two.append([name, peer[2], seconds(taken["check"]), both, seconds(taken["cold"]), cold])
    plot(results)
    return "\n\n".join(
        [
            table(
                ["One core", "States", "LTSmin, s", "`explore`, s", "Speed", "Tree, MiB", "`explore`, MiB", "Memory"],
                [*one, ["Geometric mean", "", "", "", means[0], "", "", means[3]]],
            ),
            table(
                ["Two cores", "LTSmin, s", "`check`, s", "Speed", "Cold cache, s", "Speed, cold"],
                [*two, ["Geometric mean", "", "", means[1], "", means[2]]],
            ),
        ]
    )


def plot(results):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.4), layout="constrained")
    axes = figure.subplots()
    series = {
        1: ("LTSmin, 1 thread", "#8a8f98"),
        2: ("LTSmin, 2 threads", "#c5c9cf"),
        "explore": ("hive explore", "#b8720c"),
        "check": ("hive check, 2 workers", "#f2b63c"),
    }
    for place, (run, (label, colour)) in enumerate(series.items()):
        positions = [number + (place - 1.5) * 0.21 for number in range(len(results))]
        bars = axes.bar(positions, [taken[run].seconds for taken in results.values()], 0.2, label=label, color=colour)
        axes.bar_label(bars, fmt="%.1f", fontsize=7)
    axes.set_xticks(range(len(results)), list(results))
    axes.set_ylabel("seconds, whole process")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False, fontsize=8)
    figure.savefig(ROOT / "docs" / "reference" / "benchmarks.png", dpi=110, metadata={"Software": None})


def spin(folder, rounds):
    lines, speeds, sizes = [], [], []
    for name in PROMELA:
        model = corpus() / "dve" / f"{name}.dve"
        flags = ["-O2", "-DSAFETY", "-DNOREDUCE", "-DNOFAIR", "-DMEMLIM=16000"]
        translate = ["spin", "-o1", "-o2", "-o3", "-a", model.with_suffix(".pml")]
        measure(translate, ["cc", *flags, "-o", "pan", "pan.c"], cwd=folder)
        warm(model)
        verifier = partial(measure, ["./pan", "-E", "-m20000000", "-w25"], cwd=folder)
        peer, ours = in_turns({"spin": verifier, "hive": hive("explore", model)}, rounds).values()
        # Where a Promela twin sets up its arrays in an `init` process, SPIN counts those two states as well.
        extra = 2 * ("init" in model.with_suffix(".pml").read_text().split())
        agree(name, ours.result["states"], peer.figure(r"(\d+) states, stored") - extra, expected_states(name))
        speeds.append(peer.seconds / ours.seconds)
        sizes.append(ours.peak / peer.peak)
        lines.append([name, seconds(peer), times(speeds[-1]), megabytes(peer), times(sizes[-1])])
    lines.append(["Geometric mean", "", f"**{times(mean(speeds))}**", "", f"**{times(mean(sizes))}**"])
    return table(["Model", "SPIN, s", "Speed", "SPIN, MiB", "Memory"], lines)


def mcrl2(folder, rounds):
    lines, speeds = [], []
    for row in rows(corpus() / "mcrl2" / "expected.tsv"):
        model = corpus() / "mcrl2" / row["model"]
        if int(row["toolset_states"]) <= 10_000 or len(load(read_source(model), "mcrl2").components) < 2:
            continue
        warm(model)
        toolset = [["mcrl22lps", model, "m.lps"], ["lps2lts", "-v", "--cached", "--threads=2", "m.lps"]]
        runs = {
            "toolset": partial(measure, *toolset, cwd=folder),
            "explore": hive("explore", model),
            "check": hive("check", model, *TWO),
        }
        taken = in_turns(runs, rounds)
        # The toolset's count depends on how it linearises. The corpus tests compare the two modulo bisimulation.
        agree(model.name, taken["toolset"].figure(r"(\d+) states? and"), int(row["toolset_states"]))
        agree(model.name, taken["explore"].result["states"], taken["check"].result["states"])
        peer, ours = taken["toolset"], (taken["explore"], taken["check"])
        figures = [figure for one in ours for figure in (seconds(one), times(peer.seconds / one.seconds))]
        counts = f"{int(row['toolset_states']):,}", f"{ours[0].result['states']:,}"
        lines.append([model.stem, *counts, seconds(peer), *figures])
        speeds.append([peer.seconds / one.seconds for one in ours])
    explore, check = (f"**{times(mean(column))}**" for column in zip(*speeds, strict=True))
    lines.append(["Geometric mean", "", "", "", "", explore, "", check])
    header = ["Model", "Toolset's states", "Hive's", "Toolset, s", "`explore`, s", "Speed", "`check`, s", "Speed"]
    return table(header, lines)


def start(folder, rounds):
    model = folder / "hundred.dve"
    model.write_text(counters(2, 10))
    warm(model)
    runs = {
        "`python -c 'import pydantic, uvloop, msgpack, structlog'`": partial(
            measure, [sys.executable, "-c", "import pydantic, uvloop, msgpack, structlog"]
        ),
        "`hive check`, 100 states": hive("check", model),
        "the same through a Hive and workers (`--strategy handoff`)": hive("check", model, "--strategy", "handoff"),
        "`hive check`, 100 states, cold cache": hive("check", model, cold=True),
    }
    taken = in_turns(runs, rounds)
    base = next(iter(taken.values())).seconds
    return table(["Command", "Seconds", "Ratio"], [[n, seconds(m), times(m.seconds / base)] for n, m in taken.items()])


SECTIONS = {
    "ltsmin": (ltsmin, ["dve2lts-mc", "divine"]),
    "spin": (spin, ["spin", "cc"]),
    "mcrl2": (mcrl2, ["mcrl22lps", "lps2lts"]),
    "start": (start, []),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()}")
    for name in arguments.sections or SECTIONS:
        section, programs = SECTIONS[name]
        if missing := [program for program in programs if not shutil.which(program)]:
            print(f"skipping {name}: {missing[0]} is not on PATH")
            continue
        with tempfile.TemporaryDirectory() as folder:
            tables = section(Path(folder), arguments.rounds)
        publish(name, f"{method(arguments.rounds)}\n\n{tables}")
        publish("hardware", f"Measured on {hardware()}.")


if __name__ == "__main__":
    main()
