"""The paper's list L: the numbers of the swarm traces that need no more work, as disjoint ranges."""

from collections.abc import Iterator
from random import Random

from sortedcontainers import SortedList

_BLIND_TRIES = 8


class IntervalSet:
    """A subset of [0, total). Ranges are half-open, and those that touch are joined."""

    def __init__(self, total: int) -> None:
        self.total = total
        self._starts: SortedList[int] = SortedList()
        self._end_of: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self._starts)

    def __iter__(self) -> Iterator[tuple[int, int]]:
        return ((start, self._end_of[start]) for start in self._starts)

    def __contains__(self, number: int) -> bool:
        return self.covers(number, number + 1)

    @property
    def full(self) -> bool:
        return self._end_of.get(0) == self.total

    def covers(self, start: int, end: int) -> bool:
        before = next(self._starts.irange(maximum=start, reverse=True), None)
        return before is not None and self._end_of[before] >= end

    def add(self, start: int, end: int) -> None:
        if not 0 <= start <= end <= self.total:
            raise ValueError("the range lies outside the numbering")
        if start == end:
            return
        touched = []
        for other in self._starts.irange(maximum=end, reverse=True):
            if self._end_of[other] < start:
                break
            touched.append(other)
        if touched:
            start, end = min(start, touched[-1]), max(end, self._end_of[touched[0]])
        for other in touched:
            if other != start:
                self._starts.remove(other)
                del self._end_of[other]
        if start not in self._end_of:
            self._starts.add(start)
        self._end_of[start] = end

    def pick(self, random: Random) -> int:
        """A random number outside the set, which must not be full: uniform while the set is small, then by gap."""
        for _ in range(_BLIND_TRIES):
            if (number := random.randrange(self.total)) not in self:
                return number
        while True:
            gap = random.randint(0, len(self._starts))
            start = self._end_of[self._starts[gap - 1]] if gap else 0
            end = self._starts[gap] if gap < len(self._starts) else self.total
            if start < end:
                return random.randrange(start, end)
