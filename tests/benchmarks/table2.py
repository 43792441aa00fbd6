"""The paper's Table 2, with simulated workers. Writes the tables of docs/reference/paper-results.md.

HIVE_CORPUS=... .venv/bin/python -m tests.benchmarks.table2 [drm] [firewire]

The real plan hands out the jobs and real searches run them, one at a time. A simulated clock delivers each job's
feedback when it would have come, had every worker a core of its own.
"""

import decimal
import gc
import heapq
import re
import sys
import time
from dataclasses import dataclass

from hive_service.plans.plan import Plan
from protocol.results import Properties, Result
from protocol.runs import ModelText, RunSpec, Settings
from tests.benchmarks.measure import corpus, hardware, publish, table
from tests.commands import EXAMPLES
from tests.simulation import ROOMY, Member, Store
from worker_client.pool.searcher import Searcher, engine_for
from worker_client.requirements.subject import Subject
from worker_client.searches.explore import probe
from worker_client.subsystem.extraction import extract
from worker_client.subsystem.probe import choose
from worker_client.text.source import read_source

CREWS = (10, 100)
HEADER = [
    *("Search", "Workers", "Est. runs", "Runs", "Max. states", "Max. time, s"),
    *("Total states", "Total time, s", "Plan, s"),
]
# The paper bounds its link too. With no merging, the number of runs grows exponentially in this.
FIREWIRE_BOUND = 6
# The speed-up of the default strategy is a figure of its own, so its rows are medians.
ROUNDS = 3


@dataclass
class Simulated:
    result: Result
    seconds: float
    longest_job: float
    planning: float


def simulate(spec, engine, workers):
    # One process holds what a hundred would, so its collections would be charged to jobs that did not cause them.
    gc.collect()
    gc.disable()
    plan, store = Plan(spec), Store()
    members = [
        Member(Searcher(spec.assignment(), Subject(engine, Properties()), ROOMY), store, batch=4096)
        for _ in range(workers)
    ]
    free_at, arriving = [0.0] * workers, []
    now = longest = searching = 0.0
    started = time.process_time()
    for worker in range(workers):
        plan.join(worker)
    while plan.outcome is None:
        for lease in plan.dispatch():
            before = time.process_time()
            member = members[lease.worker]
            feedback, blocks = member.receive(member.work(member.job(lease), lease.offer.stored))
            taken = time.process_time() - before
            searching, longest = searching + taken, max(longest, taken)
            free_at[lease.worker] = max(now, free_at[lease.worker]) + taken
            heapq.heappush(arriving, (free_at[lease.worker], lease.id, lease.worker, feedback, blocks))
        now, _, worker, feedback, blocks = heapq.heappop(arriving)
        plan.feedback(worker, feedback, blocks)
    planning = time.process_time() - started - searching
    for member in members:
        member.close()
    if not isinstance(plan.outcome, Result) or plan.outcome.violation:
        raise SystemExit(f"the run ended with {plan.outcome}")
    return Simulated(plan.outcome, now, longest, planning)


def seconds(value):
    return f"{value:.2f}" if value >= 0.05 else f"{value:.4f}"


class Case:
    def __init__(self, name, text):
        self.model = ModelText(name=name, language="mcrl2", text=text)
        self.engine = engine_for(self.model, None)
        self.choice = choose(self.engine, probe(self.engine, Properties(), True), None, [])
        # This also fills the component tables, which all simulated workers then share.
        self.states = simulate(self.spec("handoff"), self.engine, 1).result.states
        self.rows = []

    def spec(self, strategy, components=(), bound=None, **fields):
        subsystem = extract(self.engine.model, components, None, bound, most=10**6) if strategy == "informed" else None
        settings = Settings(components=list(components))
        return RunSpec(model=self.model, settings=settings, strategy=strategy, subsystem=subsystem, **fields)

    def swarm(self):
        """Every search of a swarm visits all states of a correct model, so one stands for all."""
        one = simulate(self.spec("swarm"), self.engine, 1)
        self.check(one.result)
        for crew in CREWS:
            sizes = f"{self.states:,}", seconds(one.seconds), f"{crew * self.states:,}", seconds(one.seconds)
            self.add(["swarm verification", crew, crew, crew, *sizes, "-"])

    def run(self, name, spec, rounds=1):
        """Adds a row for each crew, and returns the speed-up from the smaller to the larger."""
        turns = [[simulate(spec, self.engine, crew) for crew in CREWS] for _ in range(rounds)]
        print("  ", [[round(run.seconds, 3) for run in turn] for turn in turns], flush=True)
        runs = [sorted(column, key=lambda run: run.seconds)[rounds // 2] for column in zip(*turns, strict=True)]
        for crew, run in zip(CREWS, runs, strict=True):
            result = run.result
            if spec.subsystem is None or spec.subsystem.bound is None:
                self.check(result)
            traces = result.swarm_traces
            traces = format(decimal.Decimal(traces), ".2e" if len(traces) > 7 else ",") if traces else "-"
            counts = f"{result.jobs:,}", f"{result.max_job_states:,}", seconds(run.longest_job)
            totals = f"{result.explored_states:,}", seconds(run.seconds), f"{run.planning:.1f}"
            self.add([name, crew, traces, *counts, *totals])
        return runs[0].seconds / runs[1].seconds

    def default(self):
        spec = self.spec(self.choice.strategy, self.choice.components, automatic=True)
        return self.run(f"{self.choice.strategy}, the default", spec, ROUNDS)

    def check(self, result):
        found = result.states or result.states_estimate
        if not result.exhaustive or abs(found / self.states - 1) > (0 if result.states else 0.04):
            raise SystemExit(f"{result.strategy} covered {found} of {self.states} states")

    def add(self, row):
        self.rows.append(row)
        print(*row, sep="\t", flush=True)

    def publish(self, section, remark=""):
        summary = f"`{self.model.name}` has {self.states:,} states. {remark}".strip()
        publish(section, f"{summary}\n\n{table(HEADER, self.rows)}", "paper-results.md")
        publish("hardware", f"Measured on {hardware()}.", "paper-results.md")


def drm_case(purchases):
    text = read_source(EXAMPLES / "drm.mcrl2").text
    for name, value in {"PURCHASES": purchases, "TITLES": 4}.items():
        text = re.sub(rf"\b{name} = \d+;", f"{name} = {value};", text)
    case = Case("drm.mcrl2", text)
    return case, [component.name for component in case.engine.model.components if component.name.startswith("Player")]


def drm():
    case, players = drm_case(purchases=2)
    case.swarm()
    case.run("the paper's, 1 player", case.spec("informed", players[:1], merge=False))
    case.run("merging, 1 player", case.spec("informed", players[:1]))
    case.run("merging, 2 players", case.spec("informed", players))
    if case.choice.strategy != "handoff":
        case.run("handoff", case.spec("handoff"))
    case.default()
    case.publish("drm")

    # With two purchases each, the paper's method would need millions of runs for two players.
    case, players = drm_case(purchases=1)
    for name, components in (("1 player", players[:1]), ("2 players", players)):
        case.run(f"the paper's, {name}", case.spec("informed", components, merge=False))
        case.run(f"merging, {name}", case.spec("informed", components))
    case.publish("small-drm")


def firewire():
    case = Case("1394-3links.mcrl2", read_source(corpus() / "mcrl2" / "1394-3links.mcrl2").text)
    link = [case.engine.model.components[1].name]
    case.swarm()
    case.run(f"the paper's, bound {FIREWIRE_BOUND}", case.spec("informed", link, FIREWIRE_BOUND, merge=False))
    case.run("merging", case.spec("informed", link))
    speed_up = case.default()
    case.publish("firewire", f"With the default strategy, 100 simulated workers are {speed_up:.1f}× as fast as 10.")


if __name__ == "__main__":
    for section in sys.argv[1:] or ("drm", "firewire"):
        {"drm": drm, "firewire": firewire}[section]()
