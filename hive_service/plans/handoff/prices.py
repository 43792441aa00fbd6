"""What the steps of a hand-off cost, in seconds, as its recent jobs have measured."""

from protocol.jobs import Cost
from protocol.strategies.handoff import RegionReport

# Each measurement leaves this much weight to those before it.
_MEMORY = 0.97
# A state that waits in a region is taken to lead to at most this many expansions there.
_FOLLOWING = 5
# However slow the storage is to answer, a job's search is taken to be at least this share of its time.
_LEAST_SEARCHING_SHARE = 0.1
# The Hive should be busy at most one part in this many, since jobs queue for it long before it is full.
_HIVE_HEADROOM = 3
# Until it has been measured: the time of an expansion, and the number of states that this guess counts for.
FIRST_EXPANSION_SECONDS = 1e-6
FIRST_GUESS_STATES = 1000


def searching_seconds(cost: Cost, report: RegionReport) -> float:
    return max(0.0, cost.span_seconds - report.loading_seconds - report.cutting_seconds)


class Rate:
    """Seconds per unit. The first guess weighs as much as a measurement of `units`."""

    def __init__(self, guess: float, units: float) -> None:
        self.value = guess
        self._seconds, self._units = guess * units, units

    def measure(self, seconds: float, units: float) -> None:
        if seconds > 0 and units > 0:
            self._seconds = _MEMORY * self._seconds + seconds
            self._units = _MEMORY * self._units + units
            self.value = self._seconds / self._units


class Prices:
    def __init__(self) -> None:
        # For one thread to expand a state, and for a worker to do all that a waiting state leads to in its region.
        self.expansion = Rate(FIRST_EXPANSION_SECONDS, FIRST_GUESS_STATES)
        self.waiting_state = Rate(FIRST_EXPANSION_SECONDS, FIRST_GUESS_STATES)
        # Per state of the region.
        self.loading = Rate(FIRST_EXPANSION_SECONDS / 20, FIRST_GUESS_STATES)
        self.cutting = Rate(FIRST_EXPANSION_SECONDS / 10, FIRST_GUESS_STATES)
        # Per job: the wait for the storage to answer, and the Hive's own time.
        self.latency = Rate(1e-4, 1)
        self.hive = Rate(4e-4, 10)
        # The time of all searches so far.
        self.spent = 0.0

    def job(self, busy: int) -> float:
        """A second of the Hive's is dear: once it has none to spare, each one keeps all `busy` workers waiting."""
        return self.latency.value + _HIVE_HEADROOM * self.hive.value * busy

    def learn(self, cost: Cost, report: RegionReport, entries: int) -> None:
        """`entries` is the number of waiting states that the job took in."""
        searching = searching_seconds(cost, report)
        self.spent += searching
        self.expansion.measure(searching * cost.threads, report.expanded)
        # Else the small jobs at the end of a run would make every waiting state look dear.
        beyond_latency = max(searching * _LEAST_SEARCHING_SHARE, searching - cost.latency_seconds)
        self.waiting_state.measure(beyond_latency, max(entries, report.expanded / _FOLLOWING))
        self.loading.measure(report.loading_seconds, report.loaded)
        self.cutting.measure(report.cutting_seconds, sum(report.cut.states) if report.cut else 0)
        self.latency.measure(cost.latency_seconds, 1)

    def learn_hive_time(self, seconds: float) -> None:
        # Now and then a feedback takes the blame for a checkpoint, a collection or an import.
        self.hive.measure(min(seconds, 4 * self.hive.value), 1)
