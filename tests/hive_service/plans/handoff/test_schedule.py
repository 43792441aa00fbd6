"""When hand-off starts a job, and cuts and moves a region: once the work that it frees is worth its price."""

import pytest

from hive_service.plans.handoff.prices import Prices
from hive_service.plans.handoff.region import Region
from hive_service.plans.handoff.schedule import Schedule
from hive_service.plans.handoff.strategy import Handoff
from hive_service.plans.strategy import Holder
from protocol.jobs import Cost, Feedback
from protocol.segments import BlockRef
from protocol.strategies.handoff import Bisection, RegionReport

BLOCK = BlockRef(0, 100)
EXPANSION_SECONDS = 4e-7


def answer(search, offer, worker, added, expanded, cut=None, exits=()):
    counts = {"added": added, "expanded": expanded, "transitions": 0, "deadlocks": 0}
    report = RegionReport(exits=list(exits), taken=len(offer.blocks), cut=cut, **counts)
    feedback = Feedback(lease=1, report=report, cost=Cost(span_seconds=expanded * EXPANSION_SECONDS))
    search.accept(offer.ticket, feedback, [BLOCK] * (len(exits) + (3 if cut else 1)), Holder(worker, 1))


def with_two_regions(pending):
    """Worker 1 holds both."""
    search = Handoff([])
    cut = Bisection(
        part=0, bit=0, states=(1_000_000, 1_000_000), pending=(pending, pending), rewritten=[0, 1], kept=True
    )
    answer(search, search.offer(1, True, 1), 1, 2_000_000, 2_000_000 - 2 * pending, cut)
    for offer in [search.offer(1, True, 1), search.offer(1, True, 1)]:
        answer(search, offer, 1, 1000, 1000)
    return search


def test_a_large_region_is_cut_for_an_idle_worker_only_after_it_has_waited_as_long_as_that_takes():
    search = Handoff([])
    answer(search, search.offer(1, True, 2), 1, 1_010_000, 1_000_000)
    asked = []
    for _ in range(20):
        offer = search.offer(1, True, 2)
        assert search.offer(2, True, 2) is None
        asked.append(offer.task.divide)
        answer(search, offer, 1, 100_000, 100_000)
    assert asked == sorted(asked)
    assert 2 < asked.index(True) < 10


def test_a_run_spreads_over_many_idle_workers_though_a_cut_costs_as_much_as_the_search_so_far():
    prices, region = Prices(), Region(0, states=1_000_000, pending=1000)
    schedule, region.alone = Schedule(prices), 1.0
    prices.cutting.value, schedule.backlog = 1e-6, region.work
    schedule.enlist(region)
    assert schedule.lease(schedule.choose(1, idle=True, crew=25), 1, regions=2).divide


def test_a_region_with_a_thin_queue_moves_to_an_idle_worker_in_the_end():
    search, jobs = with_two_regions(9000), 0
    while (offer := search.offer(1, True, 2)) and search.offer(2, True, 2) is None:
        # The queue of the region that was served stays the shorter one, so the two take turns.
        answer(search, offer, 1, 49_999, 50_000)
        jobs += 1
        assert jobs < 20
    assert jobs > 3


def test_a_region_stays_with_an_owner_that_keeps_up_however_long_others_are_idle():
    prices, other = Prices(), 2
    schedule, regions = Schedule(prices), [Region(n, states=1_000_000, pending=1000) for n in range(2)]
    schedule.backlog, prices.spent = 2000, 1.0
    for region in regions:
        schedule.own(region, Holder(1, 1))
    for _ in range(1000):
        for region in regions:
            schedule.enlist(region)
        for _ in regions:
            schedule.lease(region := schedule.choose(1, idle=True, crew=2), 1, regions=2)
            assert schedule.choose(other, idle=True, crew=2) is None
            schedule.release(region, seconds=0.001)
        assert schedule.choose(1, idle=True, crew=2) is None


def test_a_region_with_a_long_queue_moves_at_once():
    search = with_two_regions(500_000)
    assert search.offer(1, True, 2).task.region != search.offer(2, True, 2).task.region


def test_jobs_are_the_longer_the_more_workers_keep_the_hive_busy():
    schedule = Schedule(Prices())
    limits = []
    for worker in range(1000):
        schedule.enlist(Region(worker, states=10, pending=10))
        region = schedule.choose(worker, idle=True, crew=1000)
        limits.append(schedule.lease(region, worker, regions=1000).limit)
    assert 25 * limits[9] < 5 * limits[99] < limits[999]


def test_regions_that_nobody_holds_take_turns_and_one_with_little_work_is_loaded_rarely():
    schedule, served = Schedule(Prices()), []
    for number, pending in enumerate([1, 90, 100]):
        schedule.enlist(Region(number, states=1000, pending=pending))
    for _ in range(1000):
        region = schedule.choose(1, idle=True, crew=1)
        schedule.lease(region, 1, regions=3)
        schedule.release(region)
        schedule.enlist(region)
        served.append(region.id)
    assert served[:6] == [1, 2] * 3 and 2 < served.count(0) < 10


def test_a_half_is_cut_again_at_once_and_after_a_short_job_while_workers_outnumber_regions():
    search = Handoff([])
    cut = Bisection(part=0, bit=0, states=(500_000, 500_000), pending=(400_000, 400_000), rewritten=[0, 1], kept=True)
    answer(search, search.offer(1, True, 8), 1, 1_000_000, 200_000, cut)
    task = search.offer(1, True, 8).task
    assert task.divide
    assert task.limit * EXPANSION_SECONDS == pytest.approx(Prices().job(busy=2), rel=0.05)
