"""How soon a first `check` answers, and what the hunt costs a proof. Writes two tables of the benchmarks page.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.first_answer [--rounds N] [cold] [hunt]
"""

import argparse
import os
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.measure import HIVE, agree, corpus, hive, in_turns, mean, measure, method, publish, table
from tests.benchmarks.promela import verdict_of
from tests.commands import ROOT
from tests.models import DEEP_BUGS

# With the flags of the compiler and of `pan`.
CASES = {
    "slow_deep_bug.pml": ([], []),
    "slow_private_loops.pml": ([], []),
    "slow_never_claim.pml": ([], ["-a"]),
    "slow_recursion.pml": (["-DVECTORSZ=4096"], []),
}
LARGE = ("dve/brp.6.dve", "dve/lamport.8.dve", "dve/iprotocol.6.dve", "promela/beem/fischer.6.pm")


def spin(model, flags, options):
    with tempfile.TemporaryDirectory() as folder:
        build = ["cc", "-O2", "-w", *flags, "-o", "pan", "pan.c"]
        return measure(["spin", "-a", model], build, ["./pan", *options], cwd=folder, exit_codes=(0, 1))


def first_check(model, *options):
    with tempfile.TemporaryDirectory() as cache:
        words = [*HIVE, "check", model, "--json", *options]
        return measure(words, env=os.environ | {"HIVE_CACHE": cache}, exit_codes=(0, 1))


def cold(rounds):
    lines = []
    for name, flags in CASES.items():
        model = ROOT / "tests" / "cases" / name
        runs = {"spin": partial(spin, model, *flags), "hive": partial(first_check, model)}
        peer, ours = in_turns(runs, rounds).values()
        agree(name, verdict_of(peer), verdict := ours.result["verdict"])
        states = f"{peer.figure(r'([0-9]+) states, stored'):,}", f"{ours.result['states'] or 0:,}"
        times = f"{peer.seconds:.2f}", f"{ours.seconds:.2f}", f"{peer.seconds / ours.seconds:.2f}×"
        lines.append([f"`{name}`", verdict, *times, *(states if verdict == "holds" else ("", ""))])
    with tempfile.TemporaryDirectory() as folder:
        for name, (text, options) in DEEP_BUGS.items():
            (model := Path(folder, name)).write_text(text)
            ours = in_turns({name: partial(first_check, model, *options)}, rounds)[name]
            lines.append([f"`{name}`", ours.result["verdict"], "", f"{ours.seconds:.2f}", "", "", ""])
    header = ["Model", "Verdict", "SPIN, s", "`check`, s", "Speed", "SPIN's states", "Hive's"]
    publish("first-answer", f"{method(rounds)}\n\n{table(header, lines)}")


def hunt(rounds):
    ratios = {}
    for model in (corpus() / name for name in LARGE):
        options = ["--language", "promela"] * (model.suffix == ".pm")
        runs = {"hunt": hive("check", model, *options), "none": hive("check", model, *options, "--no-hunt")}
        # This leaves the tuned code in the cache.
        runs["none"]()
        hunting, plain = in_turns(runs, rounds).values()
        agree(model.name, hunting.result["states"], plain.result["states"])
        ratios[model.name] = hunting.seconds / plain.seconds
    ratios["Geometric mean"] = mean(ratios.values())
    lines = [[name, f"{ratio:.2f}×"] for name, ratio in ratios.items()]
    publish("hunt", f"{method(rounds)}\n\n{table(['Model', 'Time, against `--no-hunt`'], lines)}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("sections", nargs="*", metavar="cold|hunt")
    arguments = parser.parse_args()
    for section in arguments.sections or ("cold", "hunt"):
        {"cold": cold, "hunt": hunt}[section](arguments.rounds)


if __name__ == "__main__":
    main()
