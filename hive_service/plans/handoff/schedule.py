"""Which region a worker gets, for how long, and when a region is cut. Nothing here bears on what is covered.

One rule decides it all: **a step is taken once the work that it frees is worth its price**, both in measured seconds.
The steps are to start a job, to move a region to another worker, and to cut one. Nobody knows how much work is still
to come, so the time for which a region has kept others idle counts as work too: at the latest, a step is taken when
doing without it has cost as much as the step would have. That past counts for less while the run's work is ebbing.

Regions that no worker has room for take turns. That gives each the longest time to gather work before it is loaded.
One that has gathered less than the mean misses its turn.
"""

import math
from collections import defaultdict
from operator import attrgetter
from typing import NamedTuple

from hive_service.plans.handoff.prices import Prices
from hive_service.plans.handoff.region import KnownCopy, Region
from hive_service.plans.strategy import Holder

# A job's exits are seen only when it ends. So it lasts at most this share of the run so far, and at most this long.
_JOB_SHARE = 8
_LONGEST_JOB_SECONDS = 1.0
# A job that is not worth its price is started all the same if it has a worker's share of all work, divided by this.
_WAITING_SHARE = 4
# Each region is a block in most pieces, and small blocks cost the workers more, so their number has a limit.
_MOST_REGIONS_PER_WORKER = 32
# Cuts are cheapest while regions are small, so up to this many for each other worker are made before any is idle. The
# halves that nobody takes stay small, and go to whoever is first to run out of work.
_EARLY_REGIONS_PER_WORKER = 2
# While workers outnumber regions, the gain of a cut counts up to so many times. Else a run whose cuts cost about as
# much for each state as its search, as on slow storage, would never spread.
_MOST_URGENCY = 4
# In a model that never ends, a region might else wait for ever.
_MOST_MISSED_ROUNDS = 64
_MOST_WORK = attrgetter("work", "id")


class Quota(NamedTuple):
    """The fields of a `RegionTask` that are the schedule's to choose."""

    limit: int
    divide: bool


class Schedule:
    def __init__(self, prices: Prices) -> None:
        self._prices = prices
        self.leased = self._turns = 0
        # The work of all regions together.
        self.backlog = 0
        # Its peak, and the time of all searches then.
        self._peak, self._spent_at_peak = 0, 0.0
        self._crew = 1
        # Regions that have work and no lease, by owner; and regions that have a lease, by its holder.
        self._ready: dict[int | None, set[Region]] = defaultdict(set)
        self._leased: dict[int | None, set[Region]] = defaultdict(set)
        # Those of the former that another worker might take over.
        self._movable: set[Region] = set()
        # By owner, since it was last idle: how long each region has waited for it while another worker was idle.
        self._waited: dict[int | None, dict[Region, float]] = defaultdict(dict)
        self._favoured: set[int] = set()
        # How often an idle worker has found no work.
        self.refusals = 0
        # Idle workers whose own work was too little, and the most that was asked of any of them.
        self._put_off: set[int] = set()
        self._put_off_at = 0.0

    def choose(self, worker: int, idle: bool, crew: int) -> Region | None:
        """A busy worker gets a second job too, which hides the round trip, but only one of full length."""
        self._crew = crew
        least = self._least_work() if idle else self._job_seconds() / self._prices.waiting_state.value
        own = max(self._ready.get(worker, ()), key=_MOST_WORK, default=None)
        if own is not None and own.work >= least:
            return own
        if own is not None:
            own.alarm = min(own.alarm, least)
        if not idle:
            return None
        # It keeps up with its regions, so none would be better off elsewhere.
        self._waited.pop(worker, None)
        if own is not None:
            self._put_off.add(worker)
            self._put_off_at = max(self._put_off_at, least)
        other = self._to_take_over(worker, least)
        self.refusals += other is None
        return other

    def lease(self, region: Region, worker: int, regions: int) -> Quota:
        """`regions` is the number that the run has."""
        self.delist(region)
        self._turns += 1
        region.holder, region.turn = worker, self._turns
        self._leased[worker].add(region)
        self._put_off.discard(worker)
        self.leased += 1
        # The region that holds others up may be any of those with a backlog, so each is asked in its turn.
        is_awaited = region.refusals < self.refusals or regions < _EARLY_REGIONS_PER_WORKER * (self._crew - 1)
        region.refusals = self.refusals
        divide = is_awaited and self._is_worth_cutting(region, regions)
        # A cut comes at the end of its job, and idle workers wait for it.
        seconds = self._job_price() if divide else self._job_seconds()
        return Quota(limit=max(1, int(seconds / self._prices.expansion.value)), divide=divide)

    def release(self, region: Region, seconds: float = 0.0) -> None:
        """Its job, which searched for so long, is over. The region is off the lists until `enlist`."""
        if seconds and region.refusals < self.refusals:
            region.alone += seconds
            waited = self._waited[region.holder]
            for other in (self._ready[region.holder] | self._leased[region.holder]) - {region}:
                waited[other] = waited.get(other, 0.0) + min(seconds, self._seconds(other.work))
        if region.holder is not None:
            self.leased -= 1
            self._leased[region.holder].remove(region)
            region.holder = None
        if self.backlog >= self._faded_peak():
            self._peak, self._spent_at_peak = self.backlog, self._prices.spent
        self.delist(region)

    def enlist(self, region: Region) -> None:
        """Call whenever its work has reached its alarm. That doubles, so most exits need no word to the schedule."""
        region.alarm = math.inf if region.holder is not None else 2 * region.work
        if region.work and region.holder is None:
            self._ready[region.owner].add(region)
            if region.owner is not None:
                self._favoured.add(region.owner)
                to_load = 0 if len(region.copies) > 1 else region.states
                if self._gain_of_move(region, region.work, to_load) > 0:
                    self._movable.add(region)

    def delist(self, region: Region) -> None:
        self._ready[region.owner].discard(region)
        self._movable.discard(region)

    def own(self, region: Region, holder: Holder) -> None:
        """Call while it is off the lists."""
        if region.owner != holder.worker:
            self._waited[region.owner].pop(region, None)
            region.owner = holder.worker
        region.copies[holder.worker] = KnownCopy(holder.lease, len(region.blocks), region.states)

    def disown(self, region: Region, worker: int) -> None:
        if region.copies.pop(worker, None) and region.owner == worker:
            self.delist(region)
            region.owner = None
            self.enlist(region)

    def forget(self, worker: int) -> None:
        """Call once it owns no region."""
        self._ready.pop(worker, None)
        self._leased.pop(worker, None)
        self._waited.pop(worker, None)

    def favoured(self) -> set[int]:
        favoured, self._favoured = self._favoured, set()
        if 2 * self._least_work() <= self._put_off_at:
            favoured, self._put_off, self._put_off_at = favoured | self._put_off, set(), 0.0
        return favoured

    @property
    def open_jobs(self) -> int:
        return sum(map(len, self._ready.values()))

    def _job_price(self) -> float:
        return self._prices.job(min(self._crew, self.leased + 1))

    def _seconds(self, work: float) -> float:
        return work * self._prices.waiting_state.value

    def _job_seconds(self) -> float:
        """Idle workers wait for a job's exits, so the more of them there are, the sooner it should end."""
        idle = max(0, self._crew - self.leased)
        # A lone worker keeps nobody waiting, unless another joins.
        seconds = self._prices.spent / (_JOB_SHARE * self._crew * (1 + idle) if self._crew > 1 else 1)
        return max(min(seconds, _LONGEST_JOB_SECONDS), 2 * self._job_price())

    def _least_work(self) -> float:
        """For an idle worker. Where the whole run has little work, no more is to be had by waiting."""
        if not self.leased:
            return 0.0
        return min(self._job_price() / self._prices.waiting_state.value, self.backlog / (_WAITING_SHARE * self._crew))

    def _faded_peak(self) -> float:
        """It fades as the time of all searches grows, lest a long and narrow part of a run be taken for its end."""
        spent = self._prices.spent
        return self._peak * self._spent_at_peak / spent if spent else 0.0

    def _time_lost(self, seconds: float) -> float:
        """A second worker would have saved half of them. Near the end of a run, a step only delays what is left."""
        return seconds and seconds / 2 * min(1.0, self.backlog / (1 + self._faded_peak()))

    def _is_worth_cutting(self, region: Region, regions: int) -> bool:
        crew = self._crew
        # More regions mean more states shipped, so only one with at least a worker's share of the work is cut.
        if crew == 1 or regions >= _MOST_REGIONS_PER_WORKER * crew or region.work * crew < self.backlog:
            return False
        price = (self._prices.cutting.value + self._prices.loading.value / 2) * region.states
        gain = self._seconds(region.work) / 2 + self._time_lost(region.alone)
        return gain * min(max(1, crew / regions), _MOST_URGENCY) >= price

    def _gain_of_move(self, region: Region, work: float, states_to_load: int) -> float:
        price = self._job_price() + self._prices.loading.value * states_to_load
        return self._seconds(work) + self._time_lost(self._waited[region.owner].get(region, 0.0)) - price

    def _to_take_over(self, worker: int, least_work: float) -> Region | None:
        """Of the regions that nobody holds, the one whose turn it is. Else one whose work repays loading it here."""
        if unowned := self._ready[None]:
            mean = sum(region.work for region in unowned) / len(unowned)
            overdue = self._turns - _MOST_MISSED_ROUNDS * len(unowned)
            return min(unowned, key=lambda one: (one.work < mean and one.turn > overdue, one.turn, one.id))

        def gain(region: Region) -> tuple[float, int]:
            # Little is won if its owner would get to it soon.
            others = (*self._ready[region.owner], *self._leased[region.owner])
            ahead = sum(other.work for other in others) - region.work
            return self._gain_of_move(region, min(region.work, ahead), region.missing_from(worker)), region.id

        # An owner that has been put off starts on its own region as soon as that is worth a job.
        held_up = (region for region in self._movable if region.owner not in self._put_off)
        best = max((region for region in held_up if region.work >= least_work), key=gain, default=None)
        return best if best and gain(best)[0] > 0 else None
