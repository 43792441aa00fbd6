"""The regions that a worker keeps in memory between jobs, and which of them goes when room is needed."""

from collections.abc import Mapping
from dataclasses import dataclass

from worker_client.engine.engine import Engine
from worker_client.engine.states import StateSet

# Region, part and bit.
CutKey = tuple[int, int, int]


@dataclass
class Copy:
    states: StateSet
    region: int
    # The number of the job that loaded it, as this worker counts them.
    loaded_at: int
    # The cut whose first half this is, until a job names that half.
    cut: CutKey | None = None


class Copies:
    """A run that does not fit goes round its regions, so the copy that was used longest ago is the next to be needed.

    Most copies therefore stay, while the other regions take turns in the room that is left. A copy loses its place
    once it has been unused for a whole round: for longer than the region that is being loaded.
    """

    def __init__(self, engine: Engine, first_halves: Mapping[CutKey, int]) -> None:
        self._engine, self._first_halves = engine, first_halves
        # By the lease of the job that left them, the least recently used first.
        self._by_lease: dict[int, Copy] = {}
        self._dropped: list[int] = []
        self._jobs = 0
        # The last job on each region, and the previous one on the region that was loaded last.
        self._used_at: dict[int, int] = {}
        self._round_began_at = 0

    def take(self, region: int, lease: int | None, ended: list[int]) -> Copy:
        """The copy that the job of this lease left, or an empty one. It cannot be dropped until `keep` has it.

        Other copies of the region are out of date, and so are those of regions that a cut has `ended`.
        """
        self._jobs += 1
        copy = None if lease is None else self._by_lease.pop(lease, None)
        self._discard({region, *ended})
        if copy is None:
            copy = Copy(StateSet(self._engine), region, self._jobs)
            self._round_began_at = self._used_at.get(region, 0)
        copy.region, copy.cut = region, None
        self._used_at[region] = self._jobs
        return copy

    def keep(self, lease: int, copy: Copy) -> None:
        self._by_lease[lease] = copy

    def drop_one(self) -> bool:
        copies = self._by_lease
        if not copies:
            return False
        lease = next(iter(copies))
        if self._used_at[copies[lease].region] > self._round_began_at:
            lease = max(copies, key=lambda lease: copies[lease].loaded_at)
        copy = copies.pop(lease)
        copy.states.close()
        if (region := self._region_of(copy)) is not None:
            self._dropped.append(region)
        return True

    def report_dropped(self, at_hand: int) -> list[int]:
        """The regions that were dropped since the last call, but for the one that has been loaded again."""
        dropped, self._dropped = self._dropped, []
        return [region for region in dropped if region != at_hand]

    def _region_of(self, copy: Copy) -> int | None:
        """The number that the Hive knows the copy by, if the worker has heard it yet."""
        return copy.region if copy.cut is None else self._first_halves.get(copy.cut)

    def _discard(self, regions: set[int]) -> None:
        for lease, copy in list(self._by_lease.items()):
            if self._region_of(copy) in regions:
                self._by_lease.pop(lease).states.close()
