"""From source text to verdict: `hive check` beside TLC, with the JVM's defaults. Writes tables of the benchmarks page.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.tla [--rounds N] [--only examples|edits|growth]

`tlc` on PATH must run `tlc2.TLC`, with the community modules on its class path.
"""

import argparse
import shutil
import tempfile
from functools import partial
from pathlib import Path

from tests.benchmarks.measure import HIVE, MEGABYTE, agree, corpus, in_turns, mean, measure, method, publish, table
from tests.models import rows

LARGE_STATES = 100_000
SMALL_STATES = range(100, 1000)
# Each pair is one specification with two configurations, of which the second has nine times the states or more.
GROWING = (
    ("examples/CoffeeCan/CoffeeCan.tla", "CoffeeCan1000Beans.cfg", "CoffeeCan3000Beans.cfg"),
    ("examples/SlushProtocol/Slush.tla", "SlushSmall.cfg", "SlushMedium.cfg"),
)


def examples(is_wanted):
    return [
        row
        for row in rows(corpus() / "tla" / "expected.tsv")
        if row["config"].startswith("examples/") and row["distinct"] != "-" and is_wanted(int(row["distinct"]))
    ]


def hive(module, config, workers, allows_deadlock=False):
    words = [*HIVE, "check", module, "--config", config, "--workers", workers, "--json"]
    return measure([*words, *["--no-deadlock"] * allows_deadlock])


def tlc(module, config, workers, allows_deadlock=False):
    with tempfile.TemporaryDirectory() as folder:
        words = ["tlc", "-workers", workers, "-metadir", folder, "-noGenerateSpecTE", "-config", config, module.name]
        return measure([*words, *["-deadlock"] * allows_deadlock], cwd=module.parent)


def run_of(tool, row, workers, folder=None):
    folder = folder or corpus() / "tla"
    return partial(tool, folder / row["module"], folder / row["config"], workers, "-deadlock" in row["options"])


def name_of(row):
    return f"`{Path(row['config']).stem}`"


def large(rounds):
    lines, ratios = [], []
    for row in examples(lambda states: states > LARGE_STATES):
        peers = [run_of(tlc, row, workers)() for workers in (1, 2)]
        ours = list(in_turns({workers: run_of(hive, row, workers) for workers in (1, 2)}, rounds).values())
        counts = [each.figure(r"(\d+) distinct states found, 0") for each in peers]
        agree(row["config"], *counts, *(each.result["states"] for each in ours))
        speeds = [peer.seconds / our.seconds for peer, our in zip(peers, ours, strict=True)]
        memory = max(our.peak / peer.peak for peer, our in zip(peers, ours, strict=True))
        ratios.append((*speeds, ours[0].seconds / ours[1].seconds, memory))
        lines.append([name_of(row), f"{counts[0]:,}", f"{peers[0].seconds:.1f}", f"{ours[0].seconds:.2f}"])
        print(*lines[-1], *ratios[-1], flush=True)
    lines.append(["geometric mean", "", "", ""])
    ratios.append(tuple(map(mean, zip(*ratios, strict=True))))
    for line, (one, two, second_core, memory) in zip(lines, ratios, strict=True):
        line += [f"{one:.1f}×", f"{two:.1f}×", f"{second_core:.2f}×", f"{memory:.2f}"]
    header = ["Configuration", "States", "TLC, s", "`check`, s", "Speed", "On two cores", "Second core", "Memory"]
    publish("tla", f"{method(rounds)} TLC ran once.\n\n{table(header, lines)}")


def edits(rounds):
    """Before each check the module gets a new definition, so that no cache has seen it."""
    ratios = []
    for row in examples(lambda states: states in SMALL_STATES):
        with tempfile.TemporaryDirectory() as name:
            module = Path(name, row["module"])
            shutil.copytree((corpus() / "tla" / row["module"]).parent, module.parent)

            def edited(tool, module=module, row=row, folder=Path(name)):
                text = module.read_text()
                module.write_text(text.replace("\n====", f"\nEdit{len(text)} == {len(text)}\n====", 1))
                return run_of(tool, row, 2, folder)()

            peer, ours = in_turns({tool.__name__: partial(edited, tool) for tool in (tlc, hive)}, rounds).values()
        ratios.append((peer.seconds, ours.seconds, peer.seconds / ours.seconds))
    peer, ours, speed = map(mean, zip(*ratios, strict=True))
    line = [len(ratios), f"{peer:.2f}", f"{ours:.2f}", f"{speed:.1f}×", f"{min(each[2] for each in ratios):.1f}×"]
    publish("tla-edits", f"{method(rounds)}\n\n{table(['Examples', 'TLC, s', '`check`, s', 'Speed', 'Least'], [line])}")


def growth(rounds):
    lines = []
    for name, *configs in GROWING:
        module = corpus() / "tla" / name
        runs = {config: partial(hive, module, module.with_name(config), 1) for config in configs}
        for config, each in in_turns(runs, rounds).items():
            states = each.result["states"]
            costs = [f"{1e6 * each.seconds / states:.2f}", round(each.peak / states)]
            lines.append([name_of({"config": config}), f"{states:,}", *costs, round(each.peak / MEGABYTE)])
    header = ["Configuration", "States", "µs a state", "Bytes a state", "MiB"]
    publish("tla-growth", f"{method(rounds)}\n\n{table(header, lines)}")


def main():
    parts = {"examples": large, "edits": edits, "growth": growth}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", choices=parts)
    arguments = parser.parse_args()
    for name, part in parts.items():
        if arguments.only in (None, name):
            part(arguments.rounds)


if __name__ == "__main__":
    main()
