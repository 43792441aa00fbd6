"""The mCRL2 toolset's way from a model and its formulas to their verdicts, with the options that suit each best."""

import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path

from tests.benchmarks.measure import Measurement, measure

# One group after the other is tried. An option stays if it saves a tenth of the time.
TRANSLATING = [["-m", "-s"]]
SOLVING = [["-s1", "-s2", "-s3", "-s4"], ["-zdepth-first"], ["--prune-todo-list"], ["--threads=2"], ["-rjittyc"]]
GAIN = 0.9
# Options change little of a formula that is done so soon.
LEAST_SECONDS_TO_TUNE = 0.2


@dataclass(frozen=True)
class Route:
    """From a linear process to one verdict."""

    formula: Path
    translating: tuple[str, ...] = ()
    solving: tuple[str, ...] = ()

    def run(self, folder, most_seconds=None):
        equations = f"{self.formula.parent.name}-{self.formula.stem}.pbes"
        commands = [
            ["lps2pbes", *self.translating, "-f", self.formula, "m.lps", equations],
            ["pbessolve", *self.solving, equations],
        ]
        limit = [] if most_seconds is None else ["timeout", most_seconds]
        return measure(*([*limit, *command] for command in commands), cwd=folder)


def linearise(model, folder):
    return measure(["mcrl22lps", model, "m.lps"], cwd=folder)


def verdict_of(measurement):
    return {"true": "holds", "false": "violated"}[measurement.output.split()[-1]]


def tuned(route, first, folder):
    """The fastest route that a greedy search finds. `first` is a run of the one given."""
    best = first.seconds
    if best < LEAST_SECONDS_TO_TUNE:
        return route
    for tool, groups in (("translating", TRANSLATING), ("solving", SOLVING)):
        for group in groups:
            for candidate in [replace(route, **{tool: (*getattr(route, tool), option)}) for option in group]:
                try:
                    trial = candidate.run(folder, most_seconds=best)
                except SystemExit:
                    continue
                if trial.seconds < GAIN * best and verdict_of(trial) == verdict_of(first):
                    route, best = candidate, trial.seconds
    return route


def run_all(model, routes, folder, side_by_side):
    """Source to verdicts, with so many formulas at a time. The output has a verdict on each line."""
    start = time.perf_counter()
    linearise(model, folder)
    with ThreadPoolExecutor(side_by_side) as pool:
        runs = list(pool.map(lambda route: route.run(folder), routes))
    return Measurement(time.perf_counter() - start, max(run.peak for run in runs), "\n".join(map(verdict_of, runs)))
