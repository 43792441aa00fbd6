"""What the Hive knows of one region."""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

from hive_service.plans.strategy import Checkpoint
from protocol.segments import BlockRef, pack_places, unpack_places
from protocol.status import SpanKind


class KnownCopy(NamedTuple):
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

    # The rest is the schedule's, and has no bearing on what is covered.
    # The worker that has its lease, and the one that has its latest copy.
    holder: int | None = None
    owner: int | None = None
    copies: dict[int, KnownCopy] = field(default_factory=dict)
    # The schedule's count of refusals when the region was made or last offered.
    refusals: int = 0
    # The seconds that its present owner has worked on it while another worker was idle.
    alone: float = 0.0
    # The schedule's count of leases when it last had one.
    turn: int = 0

    @property
    def work(self) -> int:
        return self.pending + self.waiting + self.initial

    @property
    def kind(self) -> SpanKind:
        if self.holder is not None:
            return "leased"
        return "open" if self.work else "explored"

    def take_entries(self, blocks: int) -> int:
        """Take so many blocks off the front of the queue, and give the number of their states."""
        states = sum(self.queue.popleft()[1] for _ in range(blocks))
        self.waiting -= states
        self.mixed = max(0, self.mixed - blocks)
        return states

    def missing_from(self, worker: int) -> int:
        """The states that the worker would have to load."""
        copy = self.copies.get(worker)
        return self.states - (copy.states if copy else 0)

    def checkpoint(self) -> Checkpoint:
        return {
            "id": self.id,
            "states": self.states,
            "pending": self.pending,
            "blocks": pack_places(self.blocks),
            "entries": pack_places(block for block, _ in self.queue),
            "entry_states": [count for _, count in self.queue],
            "mixed": self.mixed,
            "initial": self.initial,
        }

    @classmethod
    def of_checkpoint(cls, checkpoint: Checkpoint) -> "Region":
        return cls(
            id=checkpoint["id"],
            states=checkpoint["states"],
            pending=checkpoint["pending"],
            blocks=unpack_places(checkpoint["blocks"]),
            queue=deque(zip(unpack_places(checkpoint["entries"]), checkpoint["entry_states"], strict=True)),
            waiting=sum(checkpoint["entry_states"]),
            mixed=checkpoint["mixed"],
            initial=checkpoint["initial"],
        )
