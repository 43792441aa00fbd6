from doubling.strategies import PrefixTask
from hive_service.plans.strategy import Counts, Offer, Strategy
from hive_service.plans.succession import Succession


class Doubling(Strategy):
    name = "doubling"

    def __init__(self):
        self._most, self._counts, self._is_leased = 1, None, False

    def offer(self, worker, idle, crew):
        if self._is_leased:
            return None
        self._is_leased = True
        return Offer(PrefixTask(most=self._most), ticket=(), key=self._most)

    def withdraw(self, ticket):
        self._is_leased = False

    def accept(self, ticket, feedback, blocks, holder):
        self._most, self._counts, self._is_leased = 2 * self._most, feedback.report.counts, False

    def done(self):
        return self._counts is not None

    def counts(self):
        return self._counts and Counts(*self._counts)

    def open_jobs(self):
        return int(not self.done())

    def checkpoint(self):
        return {"most": self._most, "counts": self._counts}

    def resume(self, checkpoint):
        self._most, self._counts = checkpoint["most"], checkpoint["counts"]


class DoublingSuccession(Succession):
    def first(self):
        return Doubling()


SUCCESSION = DoublingSuccession
