"""What the Hive knows of one region, and when cutting or moving it is worth the cost."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from hive_service.plans.strategy import BlockRef
from protocol.status import SpanKind

# A cut or a move stalls a region for as long as it takes to expand these shares of its states. Nobody knows how much
# work is to come, so either is worth it at the latest once the region has kept others idle for that long.
_CUT_COST = 0.5
_MOVE_COST = 0.25
_SMALL_REGION = 50_000
# States that wait in a region are taken to stand for this many times as much work.
_FOLLOWING = 5


class Copy(NamedTuple):
    """What a worker holds of a region."""

    lease: int
    blocks: int
    states: int


@dataclass(eq=False)
class Region:
    id: int
    states: int = 0
    pending: int = 0
    blocks: list[BlockRef] = field(default_factory=list)
    # Entries from other regions, oldest first, each with the share of its states that is expected to lie here.
    queue: deque[tuple[BlockRef, int]] = field(default_factory=deque)
    waiting: int = 0
    # The entries up to this position include some that were addressed to a region since cut.
    mixed: int = 0
    initial: bool = False
    leased: bool = False
    # The strategy's count of refusals when the region was made or last offered.
    refusals: int = 0
    # The size from which its worker is next asked for a spare region.
    ripe: int = 0
    # The states that its present owner has expanded in it while another worker was idle.
    alone: int = 0
    owner: int | None = None
    copies: dict[int, Copy] = field(default_factory=dict)

    @property
    def work(self) -> int:
        return self.pending + self.waiting + self.initial

    @property
    def kind(self) -> SpanKind:
        return "leased" if self.leased else "open" if self.work else "explored"

    @property
    def repays_a_cut(self) -> bool:
        """Whether idle workers, who would have to wait for a cut, should."""
        return self.states <= _SMALL_REGION or self.alone >= _CUT_COST * self.states

    def fullness(self) -> tuple[int, int]:
        return self.work, self.id

    def gain_of_move(self, work: int, states_to_load: int) -> float:
        """In expansions, if `work` would else have to wait."""
        return _FOLLOWING * work + self.alone - _MOVE_COST * states_to_load
