"""Drives a real plan and real searches in one process, over a network that loses, repeats, delays and reorders.

Given a data directory, most workers use real segments in it, and their writes may be lost, torn, late or repeated.
"""

import contextlib
import os
from collections import deque
from dataclasses import dataclass, field
from itertools import count, cycle

import msgpack

from hive_service.plans.journal import Entry
from hive_service.plans.plan import Plan
from hive_service.server.meter import Meter
from hive_service.server.route import Route
from hive_service.store.data import DataDirectory
from hive_service.store.ledger import Ledger
from protocol.jobs import Job
from protocol.messages import DataAccess, Fetched
from protocol.segments import BlockRef, writer_of
from protocol.strategies.handoff import RegionReport
from worker_client.data.carriers import DirectoryFailed, ThroughDirectory, ThroughHive
from worker_client.engine.blocks import Blocks
from worker_client.engine.variants import COMPLETE
from worker_client.pool.searcher import Searcher
from worker_client.requirements.subject import load_subject
from worker_client.searches.link import Link
from worker_client.text.model_text import source_for

ROOMY = 1 << 40
RUN = "0a1b2c3d"


class Store:
    """Stands for the Hive's run, as far as a `Route` needs one."""

    def __init__(self, directory=None):
        self.blocks, self.ledger, self.segments = [], Ledger(), self
        self.data = directory and DataDirectory(directory)
        if directory:
            self.data.create_folder(RUN)

    def keep(self, blocks):
        self.blocks += blocks
        first = len(self.blocks) - len(blocks)
        return [BlockRef(first + number, len(block)) for number, block in enumerate(blocks)]

    def read(self, refs):
        shared = [ref for ref in refs if ref.segment]
        found = self.data.read(RUN, shared) if shared else {}
        return [found[ref] if ref.segment else self.blocks[ref.offset] for ref in refs]


class Member:
    """A search process together with the Hive's end of its connection. It is its own `Line`."""

    def __init__(self, searcher, store, direct=False, batch=3, meter=None, durable=False):
        self.searcher, self._store, self._batch = searcher, store, batch
        self.route = Route(store, meter or Meter(), store.ledger.admit() if direct else None)
        self.writer, self._early, self._stored = self.route.writer, [], []
        self.carrier = ThroughHive(self._early.append)
        if direct:
            access = DataAccess(path="", writer=self.writer, durable=durable, report_bytes=batch << 8)
            self.carrier = ThroughDirectory(self._early.append, store.data.path, RUN, access)

    def job(self, lease):
        places, attached = self.route.ship(lease.offer.blocks, self._batch << 10)
        blocks = self._store.read(attached)
        return Job(lease=lease.id, task=lease.offer.task, round=lease.round, places=places, blocks=blocks)

    def work(self, job, stored):
        """The messages that it sends: any `Put`s, and the feedback."""
        self._stored = stored
        feedback = self.carrier.finish(self.searcher.run(Link(job, self, self.carrier)))
        messages = [*self._early, feedback]
        self._early.clear()
        return messages

    def receive(self, messages):
        """The feedback, and where its blocks are."""
        refs = [ref for message in messages for ref in self.route.receive(message.places, message.blocks)]
        self.route.settle(refs)
        return messages[-1], refs

    def close(self):
        self.route.leave_the_directory()
        self.carrier.close()
        self.searcher.close()

    def fetch(self, lease, start):
        places, attached = self.route.ship(self._stored[start : start + self._batch], ROOMY)
        return Fetched(lease=lease, places=places, blocks=self._store.read(attached))

    def pulse(self, lease, cost):
        pass

    def listen(self):
        pass


def subject_of(model, properties):
    return load_subject(source_for(model), model.language, properties, COMPLETE)


@dataclass
class Worker:
    subject: object
    member: Member
    inbox: deque = field(default_factory=deque)


def with_made_up_times(feedback):
    """A seed must settle the schedule, so no clock may. At these prices a job is worth a few states."""
    report, seconds = feedback.report, 1e-4 * feedback.cost.explored
    if isinstance(report, RegionReport):
        times = {"loading_seconds": 1e-5 * report.loaded, "cutting_seconds": 1e-4 * bool(report.cut)}
        report, seconds = report.model_copy(update=times), 1e-4 * report.expanded + sum(times.values())
    cost = feedback.cost.model_copy(update={"span_seconds": seconds / feedback.cost.threads, "latency_seconds": 0.0})
    return feedback.model_copy(update={"report": report, "cost": cost})


class Simulation:
    """`faults` is the chance of each kind of trouble at each step. Only with `threads` of 1 does a seed settle it."""

    def __init__(self, spec, random, workers, faults=0.0, subjects=None, room=None, directory=None, threads=(1,)):
        self.spec, self.random, self.faults, self.room = spec, random, faults, room
        self.store, self.plan = Store(directory), Plan(spec)
        # The entries that are known to be on disk, and the last checkpoint with the number of entries before it.
        self.journal, self._committed, self._checkpoint = [], 0, None
        # For each entry, its blocks of visited states.
        self._visited = []
        self.workers, self.in_flight = {}, []
        self.subjects = [] if subjects is None else subjects
        self.reclaimed, self._threads = 0, cycle(threads)
        self._numbers = count()
        for _ in range(workers):
            self._hire()

    def run(self, most_steps=200_000):
        try:
            for _ in range(most_steps):
                for lease in self.plan.dispatch():
                    self.workers[lease.worker].inbox.append(lease)
                if self.plan.outcome is not None:
                    return self.plan.outcome
                self._step()
            raise AssertionError("the run does not end")
        finally:
            for number in list(self.workers):
                self._dismiss(number)

    def _step(self):
        random = self.random
        # Trouble ebbs in a long run, whose restarts would else take quadratic time.
        faults = self.faults * min(1, 50 / (len(self.journal) + 1))
        if random.random() < faults:
            self._lose(random.choice(list(self.workers)))
        elif random.random() < faults / 4:
            self._restart()
        elif random.random() < faults:
            self._checkpoint = len(self.journal), msgpack.packb(self.plan.checkpoint())
            self._committed = len(self.journal)
        elif self.store.data and random.random() < 0.1:
            self.sweep()
        else:
            busy = [number for number, worker in self.workers.items() if worker.inbox]
            assert busy or self.in_flight, "the plan has stalled"
            if busy and (not self.in_flight or random.random() < 0.5):
                self._work(random.choice(busy))
            else:
                self._deliver()

    def sweep(self):
        wanted = self.plan.named_segments()
        assert wanted == {block.segment for block in self.plan.named_blocks()}
        waste = self.store.ledger.write_off(self.store.data.folder(RUN).segments(), wanted)
        if waste:
            self._committed = len(self.journal)
            self.store.data.delete(RUN, waste)
            self.reclaimed += len(waste)

    def _lose(self, number):
        """A lost job or feedback ends as a dead worker does: the lease runs out. What it sent may still arrive."""
        self.plan.leave(number)
        self._dismiss(number)
        self.in_flight = [message for message in self.in_flight if message[0] != number or self.random.random() < 0.5]
        self._hire()

    def _work(self, number):
        worker = self.workers[number]
        lease = worker.inbox.popleft()
        try:
            messages = worker.member.work(worker.member.job(lease), list(lease.offer.stored))
        except DirectoryFailed:
            self.plan.leave(number)
            self._dismiss(number)
            self._hire(direct=False)
            return
        messages[-1] = with_made_up_times(messages[-1])
        self.in_flight += [(number, messages)] * (1 + (self.random.random() < 4 * self.faults))
        if self.random.random() < 2 * self.faults:
            worker.subject.engine.make_room()

    def _deliver(self):
        position = self.random.randrange(len(self.in_flight))
        number, messages = self.in_flight[position]
        if messages[-1].places:
            # Appends are reported in their order, as one connection guarantees.
            position = next(at for at, (sender, _) in enumerate(self.in_flight) if sender == number)
        messages = self.in_flight.pop(position)[1]
        if self.plan.lease(number, messages[-1].lease) is None:
            assert self.plan.feedback(number, messages[-1]) is None
            return
        feedback, refs = self.workers[number].member.receive(messages)
        pieces = dict(getattr(feedback.report, "pieces", ()))
        self._visited.append(self.store.read([ref for at, ref in enumerate(refs) if at not in pieces]))
        self.journal.append(self.plan.feedback(number, feedback, refs))

    def _restart(self):
        """The last few entries were not yet on disk. Lease numbers start afresh, and old messages still arrive."""
        kept = max(self._committed, len(self.journal) - self.random.randrange(3))
        del self.journal[kept:], self._visited[kept:]
        self.plan, start = Plan(self.spec), 0
        if self._checkpoint is not None:
            start, checkpoint = self._checkpoint
            self.plan.resume(msgpack.unpackb(checkpoint))
        for entry in self.journal[start:]:
            self.plan.restore(Entry.model_validate(entry.model_dump()))
        for number in list(self.workers):
            self._dismiss(number)
        self.store.ledger = Ledger()
        self.store.ledger.restore(self.plan.named_blocks())
        if self.store.data:
            self.store.data.check(RUN, self.store.ledger.lengths)
        for _ in range(self.random.randint(1, 4)):
            self._hire()

    def _hire(self, direct=True):
        subject = self.subjects.pop() if self.subjects else subject_of(self.spec.model, self.spec.settings.properties)
        engine = subject.engine
        number, direct = next(self._numbers), direct and self.store.data and self.random.random() < 0.75
        searcher = Searcher(self.spec.assignment(), subject, ROOMY)
        engine.team.resize(next(self._threads), grain=1)
        self.workers[number] = Worker(subject, Member(searcher, self.store, direct))
        if self.room is not None:
            engine.limit_memory(None)
            engine.native.limit = engine.native.used + self.room
        self.plan.join(number, engine.team.size)

    def _dismiss(self, number):
        worker = self.workers.pop(number)
        if worker.member.writer is not None and self.plan.outcome is None and self.faults:
            self._write_on(worker)
        worker.member.close()
        self.subjects.append(worker.subject)

    def _write_on(self, worker):
        """It does not know that its lease has run out, and does a job that another will repeat. Then it dies."""
        member, random, folder = worker.member, self.random, self.store.data.folder(RUN)
        if worker.inbox and random.random() < 0.5:
            lease = worker.inbox.popleft()
            with contextlib.suppress(DirectoryFailed):
                member.work(member.job(lease), list(lease.offer.stored))
        for segment in sorted(folder.segments()):
            if writer_of(segment) == member.writer:
                # What no accepted feedback names may be lost or torn.
                path, safe = folder.path_of(segment), self.store.ledger.lengths.get(segment, 0)
                os.truncate(path, random.randint(safe, path.stat().st_size))
                with path.open("ab") as file:
                    file.write(random.randbytes(random.randrange(3)))

    def visits(self, engine):
        """The states in the accepted feedback's blocks, other than exits, as the model describes them."""
        blocks, width = Blocks(engine.model), engine.width
        data = b"".join(blocks.unpack(block) for visited in self._visited for block in visited)
        return [engine.model.describe(state) for state in {data[i : i + width] for i in range(0, len(data), width)}]
