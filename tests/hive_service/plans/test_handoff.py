"""When hand-off cuts and moves regions."""

from hive_service.plans import handoff
from hive_service.plans.handoff import Handoff
from hive_service.plans.strategy import BlockRef, Holder
from protocol.jobs import Cut, Feedback, RegionReport

BLOCK = BlockRef(0, 100)


def answer(search, offer, worker, added, expanded, cut=None):
    counts = {"added": added, "expanded": expanded, "transitions": 0, "deadlocks": 0}
    feedback = Feedback(lease=1, report=RegionReport(exits=[], taken=0, cut=cut, **counts))
    search.accept(offer.ticket, feedback, [BLOCK] * (3 if cut else 1), Holder(worker, 1))


def test_a_large_region_is_cut_for_an_idle_worker_only_after_it_has_waited_as_long_as_that_takes(monkeypatch):
    monkeypatch.setattr(handoff, "_OVERSIZE", 3)
    search = Handoff([])
    answer(search, search.offer(1, True, 2), 1, 1_010_000, 1_000_000)
    asked = []
    for _ in range(12):
        offer = search.offer(1, True, 2)
        assert search.offer(2, True, 2) is None
        asked.append(offer.task.divide)
        answer(search, offer, 1, 100_000, 100_000)
    assert asked == [False] * 11 + [True]


def test_a_region_with_a_thin_queue_moves_to_an_idle_worker_in_the_end():
    search = Handoff([])
    cut = Cut(part=0, bit=0, states=(1_000_000, 1_000_000), pending=(9000, 9000), rewritten=[0, 1], kept=True)
    answer(search, search.offer(1, True, 1), 1, 2_000_000, 1_982_000, cut)
    for offer in [search.offer(1, True, 1), search.offer(1, True, 1)]:
        answer(search, offer, 1, 1000, 1000)
    jobs = 0
    while (offer := search.offer(1, True, 2)) and search.offer(2, True, 2) is None:
        # The queue of the region that was served stays the shorter one, so the two take turns.
        answer(search, offer, 1, 49_999, 50_000)
        jobs += 1
        assert jobs < 20
    assert jobs > 5
