"""What a run's jobs have cost together."""

from dataclasses import dataclass

from protocol.jobs import Cost


@dataclass
class Totals:
    """A checkpoint holds the fields in this order."""

    explored: int = 0
    jobs: int = 0
    largest: int = 0
    peak_bytes: int = 0

    def charge(self, cost: Cost | None) -> None:
        if cost is not None:
            self.explored += cost.explored
            self.largest = max(self.largest, cost.largest)
            self.peak_bytes = max(self.peak_bytes, cost.peak_bytes)
