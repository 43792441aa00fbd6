"""How a plan gives requirements to their solvers, and what it makes of a solver's setbacks."""

import msgpack
import pytest

from hive_service.plans.leases import MAX_CRASHES
from hive_service.plans.plan import Plan
from hive_service.plans.strategy import BadFeedback
from protocol.jobs import Feedback
from protocol.results import Decision
from protocol.strategies.swarm import SwarmReport
from protocol.tasks import DecideReport, Overflow
from tests.hive_service.decisions import HOLDS, NO_VERDICT, spec_for, violated

SEARCHED = SwarmReport(complete=True, states=1, transitions=1, deadlocks=0)


def started(spec, workers=1):
    plan = Plan(spec)
    for worker in range(workers):
        plan.join(worker)
    return plan


def answer(plan, lease, report):
    report = DecideReport(decision=report) if isinstance(report, Decision) else report
    return plan.feedback(lease.worker, Feedback(lease=lease.id, report=report))


def verdicts(plan):
    return [decision.verdict for decision in plan.outcome.requirements]


def test_a_swarm_gives_each_worker_a_seed_for_a_cycle_and_the_first_verdict_stands():
    plan = started(spec_for("ltl", seed=7), workers=3)
    first, second, _ = leases = plan.dispatch()
    assert len({lease.offer.task.seed for lease in leases}) == 3
    assert first.offer.task.seed == 7
    answer(plan, first, NO_VERDICT)
    assert plan.outcome is None
    answer(plan, second, violated(steps=1))
    assert verdicts(plan) == ["violated"]


def test_the_solvers_jobs_count_whether_they_have_ended_or_not():
    plan = started(spec_for("ltl"), workers=3)
    first, second, _ = plan.dispatch()
    answer(plan, first, NO_VERDICT)
    assert plan.progress().jobs == 1
    answer(plan, second, violated(steps=1))
    assert (verdicts(plan), plan.outcome.jobs) == (["violated"], 3)


def test_a_late_search_with_no_verdict_undoes_none():
    plan = started(spec_for("ltl"), workers=2)
    first, second = plan.dispatch()
    answer(plan, first, HOLDS)
    answer(plan, second, NO_VERDICT)
    answer(plan, plan.dispatch()[0], SEARCHED)
    assert verdicts(plan) == ["holds"]


@pytest.mark.parametrize(("logic", "searches"), [("ltl", 3), ("modal", 1)])
def test_a_requirement_is_inconclusive_once_all_of_its_searches_are(logic, searches):
    plan = started(spec_for(logic, searches=3))
    for _ in range(searches):
        answer(plan, *plan.dispatch(), NO_VERDICT)
    answer(plan, *plan.dispatch(), SEARCHED)
    assert (plan.outcome.verdict, verdicts(plan)) == ("inconclusive", ["inconclusive"])


def test_a_solver_that_kills_its_workers_costs_no_other_verdict():
    plan = started(spec_for("modal", "modal"))
    for worker in range(MAX_CRASHES):
        plan.dispatch()
        plan.leave(worker, crashed=True)
        plan.join(worker + 1)
    answer(plan, *plan.dispatch(), HOLDS)
    answer(plan, *plan.dispatch(), SEARCHED)
    assert verdicts(plan) == ["inconclusive", "holds"]
    assert "killed" in plan.outcome.requirements[0].reason


def test_a_violation_with_no_counterexample_is_refused():
    plan = started(spec_for("modal"))
    with pytest.raises(BadFeedback):
        answer(plan, *plan.dispatch(), Decision(verdict="violated"))


def test_a_resumed_run_tries_again_what_did_not_fit():
    spec = spec_for("modal", "modal")
    before = started(spec, workers=3)
    first, _, search = before.dispatch()
    entries = [answer(before, lease, Overflow(reason="too large")) for lease in (first, search)]
    replayed = Plan(spec)
    for entry in entries:
        replayed.restore(entry)
    assert replayed.try_again()

    plan = started(spec)
    plan.resume(msgpack.unpackb(msgpack.packb(replayed.checkpoint())))
    for report in (HOLDS, HOLDS, SEARCHED):
        answer(plan, *plan.dispatch(), report)
    assert (plan.outcome.verdict, verdicts(plan)) == ("holds", ["holds", "holds"])


def test_a_solver_that_outlasts_the_search_is_told_to_have_met_the_limit():
    plan = started(spec_for("modal"), workers=2)
    answer(plan, plan.dispatch()[1], SEARCHED)
    plan.stop("the time is up")
    assert (plan.outcome.exhaustive, plan.outcome.requirements[0].reason) == (True, "the time is up")
