"""A swarm gives each thread a search, and each seed out once."""

from hive_service.plans.plan import Plan
from protocol.jobs import Feedback
from protocol.runs import RunSpec
from protocol.strategies.swarm import SwarmReport

IN_VAIN = SwarmReport(complete=False, states=0, transitions=0, deadlocks=0)


def seeds(leases):
    return [list(range(task.seed, task.seed + task.searches)) for task in (lease.offer.task for lease in leases)]


def swarm(threads, searches=None):
    plan = Plan(RunSpec(strategy="swarm", bitstate=True, searches=searches))
    for worker, count in enumerate(threads):
        plan.join(worker, count)
    return plan


def test_by_default_there_is_a_search_for_each_thread():
    assert seeds(swarm([3, 1, 2]).dispatch()) == [[0, 1, 2], [3], [4, 5]]


def test_a_number_of_searches_is_kept_to_whatever_the_threads_also_after_a_loss_and_a_restart():
    plan = swarm([2, 4], searches=7)
    lost, second = plan.dispatch()
    plan.leave(lost.worker)
    entry = plan.feedback(second.worker, Feedback(lease=second.id, report=IN_VAIN))
    restarted = swarm([4], searches=7)
    restarted.restore(entry)
    for going_on in (plan, restarted):
        done = [second]
        while going_on.outcome is None:
            [lease] = going_on.dispatch()
            going_on.feedback(lease.worker, Feedback(lease=lease.id, report=IN_VAIN))
            done.append(lease)
        assert seeds(done) == [[2, 3, 4, 5], [0, 1], [6]]
        assert (going_on.outcome.verdict, going_on.outcome.jobs) == ("inconclusive", 7)
