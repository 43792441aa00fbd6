"""Holzmann's swarm verification, the paper's baseline: independent searches that differ only in their seed."""

from collections.abc import Sequence
from dataclasses import astuple
from itertools import takewhile

from hive_service.plans.strategy import BadFeedback, Checkpoint, Counts, Holder, Offer, Strategy, Ticket
from protocol.jobs import Feedback
from protocol.segments import BlockRef
from protocol.strategies.swarm import SwarmReport, SwarmTask

_SEED_STRIDE = 1_000_003


class Swarm(Strategy):
    """A job has a search for each thread of its worker, as far as there are any left.

    A ticket is the number of the first, whether they are bitstate searches, the size that the swarm had then, and how
    many the job has. Tickets of releases up to 0.2.0 lack the last.
    """

    name = "swarm"

    def __init__(self, seed: int, bitstate: bool, searches: int | None) -> None:
        self._seed, self._bitstate = seed, bitstate
        self._fixed = searches is not None
        self._wanted = searches or 1
        self._leased: set[int] = set()
        self._finished: set[int] = set()
        self._lowest_open = self._lowest_free = 0
        self._counts: Counts | None = None

    def offer(self, worker: int, idle: bool, crew: int) -> Offer | None:
        return self.offer_to_team(worker, idle, crew, 1, crew)

    def offer_to_team(self, worker: int, idle: bool, crew: int, threads: int, all_threads: int) -> Offer | None:
        while not self._is_free(self._lowest_free):
            self._lowest_free += 1
        first = self._lowest_free
        wanted = self._wanted if self._fixed else max(self._wanted, all_threads)
        if not idle or first >= wanted:
            return None
        numbers = list(takewhile(self._is_free, range(first, min(first + threads, wanted))))
        self._leased.update(numbers)
        seed, count = (self._seed * _SEED_STRIDE + first) % (1 << 63), len(numbers)
        task = SwarmTask(seed=seed, bitstate=self._bitstate, searches=count)
        return Offer(task, (first, int(self._bitstate), wanted, count), key=first, searches=count)

    def withdraw(self, ticket: Ticket) -> None:
        self._leased.difference_update(_numbers(ticket))
        self._lowest_free = min(self._lowest_free, ticket[0])

    def accept(self, ticket: Ticket, feedback: Feedback, blocks: Sequence[BlockRef], holder: Holder | None) -> None:
        report, (bitstate, wanted) = feedback.report, ticket[1:3]
        assert isinstance(report, SwarmReport)
        if feedback.finding or (report.complete and bitstate):
            raise BadFeedback("a swarm search sends whole counterexamples, and is complete only if it is exact")
        self._leased.difference_update(_numbers(ticket))
        self._finished.update(_numbers(ticket))
        while self._lowest_open in self._finished:
            self._lowest_open += 1
        self._wanted = max(self._wanted, wanted)
        if report.complete:
            self._counts = Counts(report.states, report.transitions, report.deadlocks, report.cut_steps)

    def done(self) -> bool:
        return self._counts is not None or (self._lowest_open >= self._wanted and not self._leased)

    def open_jobs(self) -> int:
        return 0 if self.done() else max(0, self._wanted - len(self._finished) - len(self._leased))

    def shortfall(self) -> str | None:
        if self._counts is not None:
            return None
        if self._bitstate:
            return "a bitstate search can miss states; use another strategy for a proof"
        return "no search of the swarm could hold all states; raise --memory, or use --strategy handoff or --bitstate"

    def counts(self) -> Counts | None:
        return self._counts

    def checkpoint(self) -> Checkpoint:
        return {
            "wanted": self._wanted,
            "lowest_open": self._lowest_open,
            "finished": [number for number in self._finished if number > self._lowest_open],
            "counts": self._counts and astuple(self._counts),
        }

    def resume(self, checkpoint: Checkpoint) -> None:
        self._wanted, self._lowest_open = checkpoint["wanted"], checkpoint["lowest_open"]
        self._finished = {*range(self._lowest_open), *checkpoint["finished"]}
        self._counts = checkpoint["counts"] and Counts(*checkpoint["counts"])

    def _is_free(self, number: int) -> bool:
        return number not in self._leased and number not in self._finished


def _numbers(ticket: Ticket) -> range:
    return range(ticket[0], ticket[0] + (ticket[3] if len(ticket) > 3 else 1))
