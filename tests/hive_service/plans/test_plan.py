"""A plan's answers to single events."""

from random import Random

import pytest

from hive_service.plans.informed import succession
from hive_service.plans.leases import MAX_CRASHES
from hive_service.plans.plan import Plan
from hive_service.plans.strategy import BadFeedback
from protocol.jobs import Feedback
from protocol.results import Properties
from protocol.runs import Fallback, ModelText, RunSpec, Settings
from protocol.segments import BlockRef
from protocol.strategies.handoff import RegionReport
from protocol.strategies.swarm import SwarmReport
from protocol.tasks import AuditReport, Finding
from tests.models import counters
from tests.simulation import Simulation
from worker_client.pool.searcher import engine_for
from worker_client.subsystem.extraction import extract

BLOCK = [BlockRef(0, 100)]


def started(**fields):
    plan = Plan(RunSpec(**{"strategy": "handoff", **fields}))
    plan.join(1)
    [lease] = plan.dispatch()
    return plan, lease


def region_feedback(lease, finding=None, **fields):
    counts = {"exits": [], "taken": 0, "added": 5, "expanded": 5, "transitions": 4, "deadlocks": 1}
    return Feedback(lease=lease.id, report=RegionReport(**counts | fields), finding=finding)


def test_feedback_from_a_worker_that_left_is_ignored_and_its_job_offered_again():
    plan, lease = started()
    plan.leave(1)
    plan.join(2)
    assert plan.feedback(1, region_feedback(lease), BLOCK) is None
    assert [again.offer.task for again in plan.dispatch()] == [lease.offer.task]


@pytest.mark.parametrize(
    "fields",
    [
        {"expanded": 6},
        {"taken": 1},
        {"exits": [(7, 1)]},
        {"added": 0, "expanded": 0},
        {"cut": {"part": 0, "bit": 0, "states": (2, 3), "pending": (0, 0), "rewritten": []}},
    ],
)
def test_feedback_that_does_not_add_up_is_refused_whole(fields):
    plan, lease = started()
    with pytest.raises(BadFeedback):
        plan.feedback(1, region_feedback(lease, **fields), BLOCK)
    assert (plan.outcome, plan.progress().states) == (None, 0)


def test_the_job_that_ends_a_run_is_counted_once():
    plan, lease = started()
    plan.feedback(1, region_feedback(lease), BLOCK)
    assert (plan.outcome.verdict, plan.outcome.jobs) == ("holds", 1)


def test_a_report_of_another_kind_is_refused():
    plan, lease = started()
    with pytest.raises(BadFeedback):
        plan.feedback(1, Feedback(lease=lease.id, report=AuditReport(states=1)))


def test_a_bitstate_search_cannot_claim_to_be_complete():
    plan, lease = started(strategy="swarm", bitstate=True)
    with pytest.raises(BadFeedback):
        report = SwarmReport(complete=True, states=1, transitions=0, deadlocks=0)
        plan.feedback(1, Feedback(lease=lease.id, report=report))


@pytest.mark.parametrize("keep_going", [False, True])
def test_a_finding_with_no_counterexample_yet_is_the_verdict_of_a_run_that_is_stopped(keep_going):
    plan, lease = started(settings=Settings(keep_going=keep_going))
    plan.feedback(1, region_feedback(lease, Finding(kind="deadlock", state=b"x")), BLOCK)
    plan.stop("cancelled")
    violation = plan.outcome.violation
    assert (plan.outcome.verdict, violation.kind, violation.rebuilt) == ("violated", "deadlock", False)
    assert "a violation was seen" in plan.outcome.reason


def test_a_job_that_keeps_killing_its_workers_ends_the_run():
    plan, _ = started()
    for worker in range(1, MAX_CRASHES + 1):
        assert plan.outcome is None
        plan.leave(worker, crashed=True)
        plan.join(worker + 1)
        plan.dispatch()
    assert "killed" in plan.outcome.error


def informed(text, components, **fields):
    model = ModelText(name="m.dve", language="dve", text=text)
    subsystem = extract(engine_for(model, None).model, components, model.digest)
    settings = Settings(properties=Properties(deadlock=False), components=components)
    return RunSpec(model=model, settings=settings, strategy="informed", subsystem=subsystem, **fields)


def test_an_informed_run_that_outgrows_its_memory_goes_on_by_handing_off():
    result = Simulation(informed(counters(4, 12), ["C0"]), Random(0), workers=2, room=12_000).run()
    assert (result.verdict, result.strategy, result.states) == ("holds", "handoff", 12**4)
    assert "switched from informed to handoff" in result.notes[0]


def test_an_automatic_run_switches_when_its_guess_proves_wrong():
    result = Simulation(informed(counters(3, 60), ["C0", "C1"], automatic=True), Random(0), workers=2).run()
    assert (result.verdict, result.strategy, result.states) == ("holds", "handoff", 60**3)
    assert "layers are small" in result.notes[0]


def test_a_run_that_crawls_goes_on_with_the_next_subsystem():
    fallback = Fallback(subsystems=[["C0"]], most_repetition=6, least_layer=10)
    result = Simulation(informed(counters(3, 30), ["C0", "C1", "C2"], fallback=fallback), Random(0), workers=2).run()
    assert (result.verdict, result.strategy, result.subsystem) == ("holds", "informed", ["C0"])
    assert result.notes[0].startswith("changed the subsystem to C0: its layers are small")


def test_a_run_whose_jobs_are_too_large_goes_on_with_the_next_subsystem(monkeypatch):
    monkeypatch.setattr(succession, "_LONG_JOB", 100)
    monkeypatch.setattr(succession, "_FIRST_LAYERS", 1)
    fallback = Fallback(subsystems=[["C0", "C1"]], most_repetition=6, least_layer=0)
    result = Simulation(informed(counters(3, 12), ["C0"], fallback=fallback), Random(0), workers=2).run()
    assert (result.verdict, result.subsystem) == ("holds", ["C0", "C1"])
    assert "one layer has 144 of the" in result.notes[0]


def test_an_informed_run_estimates_its_distinct_states():
    result = Simulation(informed(counters(3, 60), ["C0"]), Random(0), workers=2).run()
    assert (result.states, result.max_job_states) == (None, 60**2)
    assert result.states_estimate == pytest.approx(60**3, rel=0.03)
