"""Drives a real plan and real searches in one process, over a network that loses, repeats, delays and reorders."""

from collections import deque
from dataclasses import dataclass, field
from itertools import count

from hive_service.plans.plan import Entry, Plan
from hive_service.plans.strategy import BlockRef
from protocol.jobs import Job
from worker_client.engine.blocks import Blocks
from worker_client.searches.searcher import Searcher, engine_for

ROOMY = 1 << 40


class Store:
    def __init__(self):
        self.blocks = []

    def add(self, blocks):
        self.blocks += blocks
        first = len(self.blocks) - len(blocks)
        return [BlockRef(first + number, len(block)) for number, block in enumerate(blocks)]

    def read(self, places):
        return [self.blocks[offset] for offset, _ in places]


class Link:
    def __init__(self, store, lease):
        self._store, self._stored, self.early = store, list(lease.offer.stored), []

    def fetch(self, start):
        return self._store.read(self._stored[start : start + 3])

    def put(self, blocks):
        self.early += blocks

    def pulse(self, cost):
        pass


def run_job(searcher, store, lease):
    """The feedback, and where its blocks were stored."""
    link = Link(store, lease)
    feedback = searcher.run(Job(lease=lease.id, task=lease.offer.task, blocks=store.read(lease.offer.blocks)), link)
    return feedback, store.add(link.early + feedback.blocks)


@dataclass
class Worker:
    engine: object
    searcher: Searcher
    inbox: deque = field(default_factory=deque)


class Simulation:
    """`faults` is the chance of each kind of trouble at each step."""

    def __init__(self, spec, random, workers, faults=0.0, engines=None, room=None):
        self.spec, self.random, self.faults, self.room = spec, random, faults, room
        self.store, self.journal, self.plan = Store(), [], Plan(spec)
        self.workers, self.in_flight = {}, []
        self.engines = [] if engines is None else engines
        self._numbers = count()
        for _ in range(workers):
            self._hire()

    def run(self, most_steps=200_000):
        for _ in range(most_steps):
            for lease in self.plan.dispatch():
                self.workers[lease.worker].inbox.append(lease)
            if self.plan.outcome is not None:
                for number in list(self.workers):
                    self._dismiss(number)
                return self.plan.outcome
            self._step()
        raise AssertionError("the run does not end")

    def _step(self):
        random = self.random
        # Trouble ebbs in a long run, whose restarts would else take quadratic time.
        faults = self.faults * min(1, 50 / (len(self.journal) + 1))
        if random.random() < faults:
            # A lost job or feedback ends as a dead worker does: the lease runs out. What it sent may still arrive.
            number = random.choice(list(self.workers))
            self.plan.leave(number)
            self._dismiss(number)
            self.in_flight = [message for message in self.in_flight if message[0] != number or random.random() < 0.5]
            self._hire()
        elif random.random() < faults / 4:
            self._restart()
        else:
            busy = [number for number, worker in self.workers.items() if worker.inbox]
            assert busy or self.in_flight, "the plan has stalled"
            if busy and (not self.in_flight or random.random() < 0.5):
                self._work(random.choice(busy))
            else:
                self._deliver()

    def _work(self, number):
        worker = self.workers[number]
        message = (number, *run_job(worker.searcher, self.store, worker.inbox.popleft()))
        self.in_flight += [message] * (1 + (self.random.random() < 4 * self.faults))
        if self.random.random() < 2 * self.faults:
            worker.engine.make_room()

    def _deliver(self):
        entry = self.plan.feedback(*self.in_flight.pop(self.random.randrange(len(self.in_flight))))
        if entry is not None:
            self.journal.append(entry)

    def _restart(self):
        """The last few entries were not yet on disk. Lease numbers start afresh, and old messages still arrive."""
        del self.journal[max(0, len(self.journal) - self.random.randrange(3)) :]
        self.plan = Plan(self.spec)
        for entry in self.journal:
            self.plan.restore(Entry.model_validate(entry.model_dump()))
        for number in list(self.workers):
            self._dismiss(number)
        for _ in range(self.random.randint(1, 4)):
            self._hire()

    def _hire(self):
        invariant = self.spec.settings.properties.invariant
        engine = self.engines.pop() if self.engines else engine_for(self.spec.model, invariant)
        number = next(self._numbers)
        self.workers[number] = Worker(engine, Searcher(self.spec.assignment(), engine, ROOMY))
        if self.room is not None:
            engine.limit_memory(None)
            engine.native.limit = engine.native.used + self.room
        self.plan.join(number)

    def _dismiss(self, number):
        worker = self.workers.pop(number)
        worker.searcher.close()
        self.engines.append(worker.engine)

    def visits(self, engine):
        """The states in the accepted feedback's blocks, other than exits, as the model describes them."""
        blocks, width = Blocks(engine.model), engine.width
        places = [p for entry in self.journal for p in entry.blocks[len(getattr(entry.feedback.report, "exits", ())) :]]
        data = b"".join(map(blocks.unpack, self.store.read(places)))
        return [engine.model.describe(state) for state in {data[i : i + width] for i in range(0, len(data), width)}]
