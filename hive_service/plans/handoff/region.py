"""What the Hive knows of one region."""

from array import array
from dataclasses import dataclass, field
from typing import NamedTuple

from hive_service.plans.strategy import Checkpoint
from protocol.segments import PLACE, BlockRef, Places, pack_places, unpack_places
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
    # Entries from other regions, oldest first: their packed places, and for each the share of its states that is
    # expected to lie here.
    entries: bytearray = field(default_factory=bytearray)
    entry_states: "array[int]" = field(default_factory=lambda: array("Q"))
    # The entries up to this position include some that were addressed to a region since cut.
    mixed: int = 0
    initial: bool = False
    # Its pending states, its entry states, and the initial one.
    work: int = 0

    # The rest is the schedule's, and has no bearing on what is covered.
    # The worker that has its lease, and the one that has its latest copy.
    holder: int | None = None
    owner: int | None = None
    copies: dict[int, KnownCopy] = field(default_factory=dict)
    # The schedule's count of refusals when the region was made or last offered.
    refusals: int = 0
    # The seconds for which it has been searched while another worker was idle.
    alone: float = 0.0
    # The schedule's count of leases when it last had one.
    turn: int = 0
    # The schedule wants to hear of it once it has so much work.
    alarm: float = 0

    def __post_init__(self) -> None:
        self.work = self.pending + sum(self.entry_states) + self.initial

    @property
    def kind(self) -> SpanKind:
        if self.holder is not None:
            return "leased"
        return "open" if self.work else "explored"

    def first_entries(self, most: int | None = None) -> Places:
        return Places(bytes(self.entries[: None if most is None else most * PLACE.size]))

    def take_entries(self, blocks: int) -> int:
        """Take so many blocks off the front of the queue, and give the number of their states."""
        states = sum(self.entry_states[:blocks])
        del self.entry_states[:blocks], self.entries[: blocks * PLACE.size]
        self.work -= states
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
            "entries": bytes(self.entries),
            "entry_states": self.entry_states.tolist(),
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
            entries=bytearray(checkpoint["entries"]),
            entry_states=array("Q", checkpoint["entry_states"]),
            mixed=checkpoint["mixed"],
            initial=checkpoint["initial"],
        )
