"""Which worker has had each part last. One that has kept a part's edges does its next job many times as fast."""

from collections import Counter
from collections.abc import Callable, Iterable, Set


class Holders:
    def __init__(self) -> None:
        self._workers: dict[int, int] = {}
        self._kept: set[int] = set()

    def take(self, worker: int, free: Set[int], share: int, urgency: Callable[[int], tuple[int, int]]) -> list[int]:
        """Up to `share` parts, its own first. Those that another has kept are left to it, if they fit a job."""
        backlog, taken = Counter(self._workers[part] for part in free & self._kept), list[int]()
        for part in sorted(free, key=lambda part: (self._workers.get(part, worker) != worker, urgency(part))):
            if len(taken) == share:
                break
            if part in self._kept and (holder := self._workers[part]) != worker:
                if backlog[holder] <= share:
                    continue
                backlog[holder] -= 1
            taken.append(part)
        self._workers |= dict.fromkeys(taken, worker)
        self._kept.difference_update(taken)
        return taken

    def note_kept(self, parts: Iterable[int]) -> None:
        self._kept |= self._workers.keys() & parts

    def keeping(self, parts: Set[int]) -> set[int]:
        return {self._workers[part] for part in parts & self._kept}

    def forget(self, worker: int) -> None:
        self._workers = {part: holder for part, holder in self._workers.items() if holder != worker}
        self._kept &= self._workers.keys()
