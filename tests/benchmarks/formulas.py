"""Modal formulas beside the mCRL2 toolset, on a large model, and as a model grows, for the benchmarks page.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.formulas [--rounds N] [--only WORD] [--choices FILE] [SECTION ...]
"""

import argparse
import json
import os
import tempfile
from collections import defaultdict
from dataclasses import replace
from functools import partial
from pathlib import Path

from tests.benchmarks import toolset
from tests.benchmarks.measure import HIVE, agree, corpus, hive, in_turns, mean, measure, method, publish, table, warm
from tests.benchmarks.speed import TWO, megabytes, seconds, times
from tests.models import rows

GOOD_PACKET = "exists h: HEADER, d: DATA . LDind(n, good(h, d))"
INDICATION = "exists i: LDI . LDind(n, i)"
RESPONSE = "exists a: ACK, b: BOC . LDres(n, a, b)"
REQUEST = "LDreq(0, 1, h1, d1)"
# For the IEEE 1394 link layer. They hold, and only all states together show it.
FORMULAS = {
    "safety": f"[true*] forall n: Nat . (val(n < 3) => [({GOOD_PACKET}) . (!({RESPONSE}))* . ({INDICATION})] false)",
    "alternation-free": f"[true*] <true* . {REQUEST}> true",
    "alternating": f"[true*] nu X . mu Y . (<{REQUEST}> X || <!{REQUEST}> Y)",
}


def is_wanted(name, only):
    return not only or any(word in name for word in only)


def check(model, formulas, *options):
    named = [word for formula in formulas for word in ("--formula", formula)]
    return partial(measure, [*HIVE, "check", model, *named, *TWO, "--json", *options], exit_codes=(0, 1))


def examples(only):
    """The formulas of each model, with their verdicts."""
    folder, found = corpus() / "formulas", defaultdict(dict)
    for row in rows(folder / "expected.tsv"):
        if is_wanted(row["model"], only):
            verdict = "holds" if row["answer"] == "true" else "violated"
            found[(folder / row["model"]).resolve()][folder / row["formula"]] = verdict
    return found


def best_routes(model, formulas, folder, choices):
    """`None` where the toolset takes under a second with no options. `choices` keeps the options between runs."""
    known = json.loads(choices.read_text()) if choices and choices.exists() else {}
    routes = [toolset.Route(formula) for formula in formulas]
    if model.name not in known:
        linearising = toolset.linearise(model, folder)
        firsts = [route.run(folder) for route in routes]
        known[model.name] = None
        if linearising.seconds + sum(first.seconds for first in firsts) > 1:
            tuned = [toolset.tuned(route, first, folder) for route, first in zip(routes, firsts, strict=True)]
            known[model.name] = [[route.translating, route.solving] for route in tuned]
        if choices:
            choices.write_text(json.dumps(known))
    if known[model.name] is None:
        return None
    chosen = zip(formulas, known[model.name], strict=True)
    return [toolset.Route(formula, tuple(translating), tuple(solving)) for formula, (translating, solving) in chosen]


def beside_the_toolset(folder, arguments):
    lines, speeds = [], []
    for model, expected in examples(arguments.only).items():
        if (routes := best_routes(model, expected, folder, arguments.choices)) is None:
            continue
        runs = {
            "hive": check(model, expected),
            "in turn": partial(toolset.run_all, model, routes, folder, side_by_side=1),
        }
        if len(routes) > 1:
            on_one_thread = [replace(route, solving=tuple(set(route.solving) - {"--threads=2"})) for route in routes]
            runs["side by side"] = partial(toolset.run_all, model, on_one_thread, folder, side_by_side=2)
        runs["hive"]()
        taken = in_turns(runs, arguments.rounds)
        ours = taken.pop("hive")
        peer = min(taken.values(), key=lambda one: one.seconds)
        verdicts = tuple(decision["verdict"] for decision in ours.result["requirements"])
        agree(model.name, verdicts, tuple(peer.output.split()), tuple(expected.values()))
        line = [model.stem, len(routes), seconds(peer), seconds(ours), times(peer.seconds / ours.seconds)]
        print(*line, *([] if peer.seconds > 1 else ["(left out: under a second with its best options)"]), flush=True)
        if peer.seconds > 1:
            lines.append(line)
            speeds.append(peer.seconds / ours.seconds)
    if speeds:
        lines.append(["Geometric mean", "", "", "", times(mean(speeds))])
    return table(["Model", "Formulas", "Toolset, s", "`check`, s", "Speed"], lines)


def formula_file(folder, kind):
    path = folder / f"{kind}.mcf"
    path.write_text(FORMULAS[kind])
    return path


def on_a_large_model(folder, arguments):
    """The model is the same in each row, so the ratio of the times is that of the times for each of its states."""
    model = corpus() / "mcrl2" / "1394-3links.mcrl2"
    warm(model)
    runs = {
        "none, `--memory 1G`": hive("check", model, *TWO, "--memory", "1G"),
        "safety, `--memory 1G`": check(model, [formula_file(folder, "safety")], "--memory", "1G"),
        "alternation-free": check(model, [formula_file(folder, "alternation-free")]),
    }
    lines, first = [], None
    for name, run in runs.items():
        if is_wanted(name, arguments.only):
            taken = in_turns({name: run}, arguments.rounds)[name]
            agree(name, taken.result["verdict"], "holds")
            first = first or taken
            searched = taken.result["states"] or taken.result["states_estimate"]
            lines.append([name, f"{searched:,}", times(taken.seconds / first.seconds), megabytes(taken)])
            print(*lines[-1], flush=True)
    return table(["Formula", "States", "Beside the first", "Largest process, MiB"], lines)


def with_values(text, letter, count):
    """The link layer with more values of the sort whose only one is called `letter` and 1."""
    values = [f"{letter}{number}" for number in range(1, count + 1)]
    text = text.replace(f"struct {letter}1;", f"struct {' | '.join(values)};")
    return text.replace(f"crc({letter}1)=check;", " ".join(f"crc({value})=check;" for value in values))


def link_layers(folder):
    """`1394-3links-small`, the same at about ten times the size, and the same with no behaviour."""
    small = (corpus() / "mcrl2" / "1394-3links-small.mcrl2").read_text()
    large = with_values(with_values(small, "d", 2), "a", 12)
    texts = {"small": small, "large": large, "idle": small.replace("init P1394(3);", "init delta;")}
    for name, text in texts.items():
        (folder / f"{name}.mcrl2").write_text(text)
    return {name: folder / f"{name}.mcrl2" for name in texts}


def as_a_model_grows(folder, arguments):
    """What a run takes to start would flatter the larger model, so the figures of the idle one are taken off."""
    models = link_layers(folder)
    transitions = {name: hive("check", models[name], *TWO)().result["transitions"] for name in ("small", "large")}
    lines = []
    for kind in FORMULAS:
        if not is_wanted(kind, arguments.only):
            continue
        runs = {name: check(model, [formula_file(folder, kind)]) for name, model in models.items()}
        runs["idle"](), runs["small"]()
        taken = in_turns(runs, arguments.rounds)
        idle = taken.pop("idle")
        agree(kind, "holds", *(one.result["verdict"] for one in taken.values()))
        nanoseconds = {name: 1e9 * (one.seconds - idle.seconds) / transitions[name] for name, one in taken.items()}
        size = {name: (one.peak - idle.peak) / transitions[name] for name, one in taken.items()}
        lines.append([kind, *before_and_after(nanoseconds), *before_and_after(size)])
        print(*lines[-1], flush=True)
    sizes = f"The models have {transitions['small']:,} and {transitions['large']:,} transitions."
    header = ["Formula", "Small, ns", "Large, ns", "Growth", "Small, bytes", "Large, bytes", "Growth"]
    return f"{sizes}\n\n{table(header, lines)}"


def before_and_after(figures):
    return round(figures["small"]), round(figures["large"]), times(figures["large"] / figures["small"])


SECTIONS = {"formulas": beside_the_toolset, "formulas-large": on_a_large_model, "formulas-growth": as_a_model_grows}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--only", action="append", metavar="WORD", help="the rows that have this word; writes no table")
    parser.add_argument("--choices", type=Path, metavar="FILE", help="where to keep the toolset's best options")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"no section {unknown.pop()}")
    # An installed Hive has its bytecode.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    for name in arguments.sections or SECTIONS:
        with tempfile.TemporaryDirectory() as folder:
            tables = SECTIONS[name](Path(folder), arguments)
        if arguments.only:
            print(tables)
        else:
            publish(name, f"{method(arguments.rounds)}\n\n{tables}")


if __name__ == "__main__":
    main()
