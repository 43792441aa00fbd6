"""Requirements get the verdicts of one process in tiny regions, whatever the workers, the network and the disk do."""

from collections import Counter
from functools import cache
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import msgpack
import pytest

from hive_service.plans import requirements
from hive_service.plans.passes import fair, fixpoint, linking, proof, stages
from hive_service.plans.plan import Plan
from hive_service.store.provenance import is_ours
from protocol.errors import RunError
from protocol.graph_jobs import GraphTask, PassTask, SizesTask
from protocol.jobs import Feedback
from protocol.requirements import Requirement
from protocol.results import Decision, Failure, Properties, Violation
from protocol.runs import ModelText, RunSpec, Settings
from protocol.tasks import DecideReport, DecideTask
from tests.models import aut
from tests.networks import network
from tests.simulation import RUN, Simulation, subject_of
from worker_client.data import writer
from worker_client.engine.engine import OutOfMemory
from worker_client.pool.searcher import Searcher
from worker_client.requirements.passes import jobs
from worker_client.searches.handoff import halving

LTL = [
    "[] <> P0.s0",
    "[] (P0.s1 -> <> P1.s0)",
    "<> [] (g != 1)",
    "[] <> (g == 1) -> [] <> (P1.s1 || g == 2)",
    "(g == 0 U P0.s1) || <> [] P1.s0",
    "[] <> (P0.s0 || P1.s0 || g > 0)",
]
MODAL = [
    "[true*]<true* . a>true",
    "[true* . a]mu X. [!b]X && <true>true",
    "<true*>nu X. <a || b>X",
    "mu X. [a]X && [b . c]X",
    "nu X. <a>X || [b . b]X && <c*><a>true",
    "[(a + b)*](<c>true || [c*]<b>true)",
]
MODELS = 9


@pytest.fixture(autouse=True)
def small_scale(monkeypatch):
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    monkeypatch.setattr(writer, "_SEGMENT_BYTES", (600, 600))
    monkeypatch.setattr(halving, "LEAST_SAMPLE", 8)


@cache
def prepared(number):
    """A model, its subjects, and the verdicts that the solvers of one process give."""
    if number % 3 == 2:
        random = Random(number)
        steps = [(one // 2, random.choice("abc"), random.randrange(one // 2 + 6) % 40) for one in range(76)]
        steps += [(one, random.choice("abc"), one + 1) for one in range(39)]
        model, logic, texts = ModelText(name="random.aut", language="aut", text=aut(steps)), "modal", MODAL
    else:
        model, logic, texts = ModelText(name="random.dve", language="dve", text=network(number).text), "ltl", LTL
    wanted = [Requirement(name=text, logic=logic, text=text) for text in texts]
    subject = subject_of(model, Properties(deadlock=False, fair=number % 3 == 1, requirements=wanted))
    return model, [subject], [subject.decide(one).verdict for one in range(len(texts))]


def spec_of(number, spread, deadlock=False):
    """The other requirements are taken to hold."""
    model, (subject, *_), _ = prepared(number)
    standing = subject.first_standing()
    for one in range(len(standing.decisions)):
        standing = standing.in_regions(one) if one in spread else standing.with_decision(one, Decision(verdict="holds"))
    settings = Settings(properties=subject.properties.model_copy(update={"deadlock": deadlock}))
    return RunSpec(model=model, settings=settings, strategy="handoff", standing=standing)


def check(seed, monkeypatch, faults=0.03):
    random = Random(seed)
    _, subjects, verdicts = prepared(seed % MODELS)
    spread = random.sample(range(len(verdicts)), random.choice([1, 1, 2]))
    states = 40 if seed % 3 == 2 else len(network(seed % MODELS).depths())
    monkeypatch.setenv("HIVE_REGIONS", str(max(2, states // random.choice([1, 2, 3]))))
    monkeypatch.setattr(fair, "_FIRST_PATIENCE", random.choice([0, 2]))
    spec = spec_of(seed % MODELS, spread, deadlock=random.random() < 0.3)
    with TemporaryDirectory() as folder:
        directory = Path(folder) if random.random() < 0.5 else None
        result = Simulation(spec, random, random.randint(1, 4), faults, subjects, directory=directory).run()
    if isinstance(result, Failure):
        raise result.exception()
    assert [result.requirements[one].verdict for one in spread] == [verdicts[one] for one in spread], seed
    assert all("decided in regions" in result.requirements[one].notes[-1] for one in spread)
    subjects[0].replay(result)
    return [verdicts[one] for one in spread]


@pytest.mark.parametrize(
    "seeds", [range(90), *(pytest.param(range(90 + at, 10_000, 4), marks=pytest.mark.slow) for at in range(4))]
)
def test_the_verdicts_are_those_of_one_process(monkeypatch, seeds):
    verdicts = Counter(verdict for seed in seeds for verdict in check(seed, monkeypatch))
    assert min(verdicts["holds"], verdicts["violated"]) > len(seeds) / 6


def take_the_clock_at_the_feedback(monkeypatch):
    right = fixpoint.Fixpoint._take
    monkeypatch.setattr(
        fixpoint.Fixpoint, "_take", lambda self, one, seen, *rest: right(self, one, self.state.clock, *rest)
    )


def forget_a_part_that_is_waited_for(monkeypatch):
    right = fixpoint.Fixpoint._take

    def take(self, number, seen, report, blocks):
        right(self, number, seen, report.model_copy(update={"awaited": report.awaited[1:]}), blocks)

    monkeypatch.setattr(fixpoint.Fixpoint, "_take", take)


def count_a_lost_job_as_done(monkeypatch):
    right = proof.Proof.withdraw

    def withdraw(self, ticket):
        right(self, ticket)
        if self._pass is not None and len(self._pass[1]._stale) > len(ticket) - 1:
            self._pass[1]._stale.difference_update(ticket[1:])

    monkeypatch.setattr(proof.Proof, "withdraw", withdraw)


@pytest.mark.parametrize(
    "break_a_rule", [take_the_clock_at_the_feedback, forget_a_part_that_is_waited_for, count_a_lost_job_as_done]
)
def test_the_checker_finds_a_broken_rule(monkeypatch, break_a_rule):
    break_a_rule(monkeypatch)
    with pytest.raises(RunError, match="the checker refuses"):
        for seed in range(3000):
            check(seed, monkeypatch, faults=0.15)


@pytest.mark.parametrize("kind", ["pass", "edges"])
def test_jobs_that_do_not_fit_are_made_smaller_and_at_last_leave_it_undecided(monkeypatch, kind):
    right, sizes = jobs.GraphJobs.run, []

    def run(self, work, task):
        if task.kind == kind:
            sizes.append(task.part_chunks if kind == "pass" else task.chunk_states)
            if sizes[-1] > most:
                raise OutOfMemory
        return right(self, work, task)

    monkeypatch.setattr(jobs.GraphJobs, "run", run)
    monkeypatch.setattr(jobs, "_MOST_CHUNK_EDGES", 64 if kind == "pass" else 4000)
    number = max((one for one in range(MODELS) if one % 3 != 2), key=lambda one: len(network(one).depths()))
    least = 1 if kind == "pass" else linking.LEAST_CHUNK_STATES
    for most, verdict in ((least, prepared(number)[2][0]), (0, "inconclusive")):  # noqa: B007
        result = Simulation(spec_of(number, [0]), Random(1), 2, subjects=prepared(number)[1]).run()
        assert result.requirements[0].verdict == verdict
    assert "raise --memory" in result.requirements[0].reason and max(sizes) > least


def test_requirements_share_the_runs_search_and_one_linking(monkeypatch):
    right, kinds = jobs.GraphJobs.run, Counter()
    monkeypatch.setattr(jobs.GraphJobs, "run", lambda *words: kinds.update([words[2].kind]) or right(*words))
    result = Simulation(spec_of(0, range(len(LTL))), Random(0), 1, subjects=prepared(0)[1]).run()
    assert [decision.verdict for decision in result.requirements] == prepared(0)[2]
    assert (kinds["graph search"], kinds["edges"], kinds["goal"]) == (0, 1, len(LTL))


def test_a_run_resumes_in_the_middle_of_a_pass_and_shows_where_it_is(monkeypatch):
    monkeypatch.setenv("HIVE_REGIONS", "8")
    spec = spec_of(2, [0])
    simulation = Simulation(spec, Random(0), 1, subjects=prepared(2)[1])
    simulation.run()
    plan, seen = Plan(spec), []
    for entry in simulation.journal[:-1]:
        plan.restore(entry)
        resumed = Plan(spec)
        resumed.resume(msgpack.unpackb(msgpack.packb(plan.checkpoint())))
        assert resumed.progress().passes == plan.progress().passes
        resumed.join(0)
        task = resumed.dispatch()[0].offer.task
        if isinstance(task, PassTask) and task.marks and not task.is_check and task.number == 0:
            seen.append(resumed.progress().passes)
    assert {(one.requirement, one.number) for one in seen} == {(MODAL[0], 1)}
    assert all(0 < one.vertices_left < 40 for one in seen)


@pytest.mark.parametrize(("workers", "is_hurried"), [(2, False), (8, True)])
def test_a_first_try_that_is_too_large_or_too_slow_goes_on_in_regions(workers, is_hurried):
    model, (subject, *_), _ = prepared(0)
    standing = subject.first_standing()
    for one in range(1, len(LTL)):
        standing = standing.with_decision(one, Decision(verdict="violated", violation=Violation.unrebuilt("ltl")))
    settings = spec_of(0, []).settings
    plan = Plan(RunSpec(model=model, settings=settings, strategy="handoff", standing=standing))
    for worker in range(workers):
        plan.join(worker)
    (lease,) = (one for one in plan.dispatch() if isinstance(one.offer.task, DecideTask | GraphTask))
    assert (lease.offer.task.patience is not None) == is_hurried
    report = DecideReport(decision=Decision(verdict="inconclusive"), is_too_large=True)
    plan.feedback(lease.worker, Feedback(lease=lease.id, report=report))
    assert [type(one.offer.task) for one in plan.dispatch()] == [SizesTask]


def test_a_slow_first_try_gets_more_time_while_the_search_goes_on():
    model, (subject, *_), _ = prepared(0)
    standing, settings = subject.first_standing(), spec_of(0, []).settings
    plan = Plan(RunSpec(model=model, settings=settings, strategy="handoff", standing=standing))
    for worker in range(8):
        plan.join(worker)
    lease = next(one for one in plan.dispatch() if isinstance(one.offer.task, DecideTask))
    report = DecideReport(decision=Decision(verdict="inconclusive"), is_too_slow=True)
    plan.feedback(lease.worker, Feedback(lease=lease.id, report=report))
    (again,) = plan.dispatch()
    assert again.offer.task == lease.offer.task.model_copy(update={"patience": 2 * lease.offer.task.patience})


@pytest.mark.parametrize(("large_states", "tries"), [(1 << 25, [2, 4, 8, 16]), (1, [2])])
def test_once_the_search_has_ended_only_a_small_model_gets_more_tries(monkeypatch, large_states, tries):
    def too_slow(self, work, task):
        patience.append(task.patience)
        return DecideReport(decision=Decision(verdict="inconclusive"), is_too_slow=True)

    monkeypatch.setattr(requirements, "_LARGE_STATES", large_states)
    monkeypatch.setattr(requirements, "_LEAST_CREW_FACTOR", 1)
    monkeypatch.setattr(Searcher, "_decide", too_slow)
    spec, patience = spec_of(0, [0]), []
    spec = spec.model_copy(update={"standing": spec.standing.model_copy(update={"spread": []})})
    right = requirements.Requirements._open_jobs
    monkeypatch.setattr(
        requirements.Requirements, "_open_jobs", lambda self: iter(()) if self._round().active_phases() else right(self)
    )
    (decision, *_) = Simulation(spec, Random(0), 1, subjects=prepared(0)[1]).run().requirements
    assert (patience, decision.verdict) == (tries, prepared(0)[2][0])


def test_regions_overtake_a_first_try_whose_verdict_may_yet_come(monkeypatch):
    def decide(self, work, task):
        seen["overtaking"] += task.patience == 0
        if task.patience and random.random() < 0.3:
            return right(self, work, task.model_copy(update={"patience": None}))
        return DecideReport(decision=Decision(verdict="inconclusive"), is_too_slow=True)

    def deliver_verdicts_late(self):
        late = [one for one in self.in_flight if getattr(one[1][-1].report, "is_too_slow", True) is False]
        held = late if len(late) < len(self.in_flight) and random.random() < 0.98 else []
        self.in_flight = [one for one in self.in_flight if one not in held]
        deliver(self)
        self.in_flight += held

    right, deliver, drop, seen = Searcher._decide, Simulation._deliver, stages.InRegions.drop, Counter()
    monkeypatch.setattr(requirements, "_LARGE_STATES", 1)
    monkeypatch.setattr(requirements, "_LEAST_CREW_FACTOR", 1)
    monkeypatch.setattr(Searcher, "_decide", decide)
    monkeypatch.setattr(Simulation, "_deliver", deliver_verdicts_late)
    monkeypatch.setattr(stages.InRegions, "drop", lambda *words: seen.update(["late"]) or drop(*words))
    for seed in range(20):
        _, subjects, verdicts = prepared(seed % 2)
        spec, random = spec_of(seed % 2, range(len(verdicts))), Random(seed)
        spec = spec.model_copy(update={"standing": spec.standing.model_copy(update={"spread": []})})
        result = Simulation(spec, random, 8, 0.01, subjects).run()
        assert [one.verdict for one in result.requirements] == verdicts
        assert not any(one.omitted_steps for one in result.violations)
    assert seen["overtaking"] > 5 and seen["late"] > 2, seen


def test_a_new_hive_can_prove_every_segment_to_be_its_own(monkeypatch, tmp_path):
    monkeypatch.setenv("HIVE_REGIONS", "8")
    monkeypatch.setattr(Simulation, "sweep", lambda self: None)
    Simulation(spec_of(2, range(len(MODAL))), Random(0), 4, subjects=prepared(2)[1], directory=tmp_path).run()
    segments = list((tmp_path / RUN).iterdir())
    assert len(segments) > 3 and all(is_ours(path, RUN, int(path.stem, 16)) for path in segments)
