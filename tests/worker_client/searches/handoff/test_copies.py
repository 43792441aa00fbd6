"""Which copy of a region goes when a worker needs room."""

from itertools import count

import pytest

from tests.models import counters, engine_of
from worker_client.searches.handoff.copies import Copies


class Worker:
    """Has room for three regions, and is its own Hive."""

    def __init__(self):
        self._copies, self._leases, self.held = Copies(engine_of(counters(2, 3)), {}), count(), {}

    def loads_for(self, regions):
        loads = 0
        for region in regions:
            copy = self._copies.take(region, self.held.get(region), [])
            loads += region not in self.held
            self.held[region] = next(self._leases)
            if len(self.held) > 3:
                assert self._copies.drop_one()
            self._copies.keep(self.held[region], copy)
            for dropped in self._copies.report_dropped(region):
                del self.held[dropped]
        return loads


@pytest.fixture
def worker():
    return Worker()


def test_a_round_of_more_regions_than_fit_leaves_most_copies_in_place(worker):
    worker.loads_for([1, 2, 3, 4, 5])
    assert worker.loads_for([1, 2, 3, 4, 5] * 10) == 3 * 10


def test_regions_that_get_no_more_work_make_way(worker):
    worker.loads_for([1, 2, 3, 4, 5] * 3 + [6, 7, 8] * 3)
    assert set(worker.held) == {6, 7, 8}
