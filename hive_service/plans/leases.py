"""Who holds which job, who waits for one, and which jobs have killed their workers."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass

from hive_service.plans.strategy import Offer
from protocol.jobs import Cost
from protocol.standing import Round

# A job ends the run when this many workers have died on it.
MAX_CRASHES = 5

# Given a worker and whether it is idle: the number of the phase that has work for it, and that work.
Offers = Callable[[int, bool], tuple[int, Offer] | None]


@dataclass
class Lease:
    id: int
    worker: int
    phase: int
    offer: Offer
    # What the job has cost so far, by its last pulse.
    cost: Cost | None = None
    answered: bool = False
    round: Round | None = None


class Leases:
    def __init__(self) -> None:
        self.count = 0
        # Those of each worker, and their sum.
        self.threads: dict[int, int] = {}
        self.all_threads = 0
        self._next_id = 1
        self._by_worker: dict[int, dict[int, Lease]] = {}
        # Workers with no lease, longest waiting first, and workers that an event may have made room or work for.
        self._idle: dict[int, None] = {}
        self._stirred: set[int] = set()
        self._crashes: Counter[Hashable] = Counter()

    @property
    def workers(self) -> int:
        return len(self._by_worker)

    def join(self, worker: int, threads: int) -> None:
        self._by_worker[worker], self.threads[worker] = {}, threads
        self.all_threads += threads
        self._idle[worker] = None

    def leave(self, worker: int) -> list[Lease]:
        """The leases that it held, oldest first."""
        leases = list(self._by_worker.pop(worker, {}).values())
        self._idle.pop(worker, None)
        self.all_threads -= self.threads.pop(worker, 0)
        self.count -= len(leases)
        return leases

    def find(self, worker: int, lease: int) -> Lease | None:
        return self._by_worker.get(worker, {}).get(lease)

    def running(self) -> list[Lease]:
        return [lease for held in self._by_worker.values() for lease in held.values() if not lease.answered]

    def close(self, lease: Lease) -> None:
        """Its feedback has been applied."""
        held = self._by_worker[lease.worker]
        del held[lease.id]
        self.count -= 1
        self._crashes.pop((lease.phase, lease.offer.key), None)
        self._stirred.add(lease.worker)
        if not held:
            self._idle[lease.worker] = None

    def blame(self, lease: Lease) -> int:
        """Its worker has died on it. Returns how many in a row have died on the same work."""
        work = (lease.phase, lease.offer.key)
        self._crashes[work] += 1
        return self._crashes[work]

    def grant(self, offers: Offers, favoured: set[int], depth: int) -> list[Lease]:
        """New leases, up to `depth` for each worker. It costs little however many workers are idle."""
        granted: list[Lease] = []
        stirred = sorted((self._stirred | favoured) & self._by_worker.keys())
        self._stirred = set()
        for worker in stirred:
            if worker in self._idle:
                self._grant_one(offers, worker, granted)
        # The work that is left is for anyone, so the first refusal holds for all.
        while self._idle:
            worker = next(iter(self._idle))
            if not self._grant_one(offers, worker, granted):
                self._idle[worker] = self._idle.pop(worker)
                break
        for worker in [*stirred, *(lease.worker for lease in granted)]:
            if 0 < len(self._by_worker[worker]) < depth:
                self._grant_one(offers, worker, granted)
        return granted

    def _grant_one(self, offers: Offers, worker: int, granted: list[Lease]) -> bool:
        held = self._by_worker[worker]
        if (found := offers(worker, not held)) is None:
            return False
        lease = Lease(self._next_id, worker, *found)
        held[lease.id] = lease
        self._next_id += 1
        self.count += 1
        self._idle.pop(worker, None)
        granted.append(lease)
        return True
