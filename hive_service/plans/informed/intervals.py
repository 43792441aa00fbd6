"""The paper's list L: the numbers of the swarm traces that need no more work, as disjoint ranges."""

from collections.abc import Iterator
from random import Random

from sortedcontainers import SortedList

_BLIND_TRIES = 8


class IntervalSet:
    """A subset of [0, total). Ranges are half-open, and those that touch are joined."""

    def __init__(self, total: int) -> None:
        self.total = total
        self._end_of: dict[int, int] = {}
        self._start_of: dict[int, int] = {}
        # Order costs the most and is not always needed, so it is brought up to date on demand: `_stale` has the
        # numbers that `_sorted` wrongly holds or lacks.
        self._sorted: SortedList[int] = SortedList()
        self._stale: set[int] = set()

    def __len__(self) -> int:
        return len(self._end_of)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return iter(sorted(self._end_of.items()))

    def __contains__(self, number: int) -> bool:
        return self.covers(number, number + 1)

    @property
    def full(self) -> bool:
        return self._end_of.get(0) == self.total

    def covers(self, start: int, end: int) -> bool:
        before = next(self._starts().irange(maximum=start, reverse=True), None)
        return before is not None and self._end_of[before] >= end

    def add(self, start: int, end: int) -> None:
        if not 0 <= start <= end <= self.total:
            raise ValueError("the range lies outside the numbering")
        if start == end:
            return
        for other in self._starts().irange(maximum=end, reverse=True):
            if self._end_of[other] < start:
                break
            start, end = min(start, other), max(end, self._take(other))
        self.add_disjoint(start, end)

    def add_disjoint(self, start: int, end: int) -> None:
        """`add` in constant time, for a range within the total of which no number is in the set."""
        if start == end:
            return
        if end in self._end_of:
            end = self._take(end)
        if start in self._start_of:
            start = self._start_of.pop(start)
        else:
            self._stale ^= {start}
        self._end_of[start], self._start_of[end] = end, start

    def pick(self, random: Random) -> int:
        """A random number outside the set, which must not be full: uniform while the set is small, then by gap."""
        for _ in range(_BLIND_TRIES):
            if (number := random.randrange(self.total)) not in self:
                return number
        starts = self._starts()
        while True:
            gap = random.randint(0, len(starts))
            start = self._end_of[starts[gap - 1]] if gap else 0
            end = starts[gap] if gap < len(starts) else self.total
            if start < end:
                return random.randrange(start, end)

    def _take(self, start: int) -> int:
        """Remove the range that begins here, and return its end."""
        end = self._end_of.pop(start)
        del self._start_of[end]
        self._stale ^= {start}
        return end

    def _starts(self) -> "SortedList[int]":
        for start in self._stale:
            if start in self._end_of:
                self._sorted.add(start)
            else:
                self._sorted.remove(start)
        self._stale.clear()
        return self._sorted
