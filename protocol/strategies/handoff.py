"""The jobs of `handoff`."""

import struct
from typing import Annotated, Literal

from pydantic import Field

from protocol.record import Count, Record
from protocol.tasks import Jobs, Report, Seconds, Task

# Region, part and bit. Packed, because each job of a large run carries hundreds of them.
CUT = struct.Struct("<III")
# A block of exits in the index of its piece: their region, their number, and the size of the block.
EXITS = struct.Struct("<III")

_Word = Annotated[int, Field(ge=0, lt=1 << 32)]


class Bisection(Record):
    """Halves a region by one bit of the digest of one part of the state."""

    part: _Word
    bit: Annotated[int, Field(ge=0, lt=64)]
    # The states and the pending states of each half.
    states: tuple[Count, Count]
    pending: tuple[Count, Count]
    # The job's last blocks hold all states of the region anew. This says which half each is of.
    rewritten: list[Literal[0, 1]]
    # Whether the worker has kept a copy of the first half.
    kept: bool = False
    # The components that the part lies in.
    components: list[str] = []


class RegionTask(Task):
    """Take the job's blocks into a region, and expand what it has not seen (`handoff`).

    The region's own blocks can be fetched. They list its states in the order of discovery, and all but the last
    `pending` states have been expanded.
    """

    kind: Literal["region"] = "region"
    region: Count
    # Every cut so far, as `CUT` records. Cut number k makes the regions 2k + 1 and 2k + 2.
    # `None` where they are those of the worker's previous region job.
    cuts: bytes | None
    states: Count
    pending: Count
    blocks: Count
    # The first `mixed` of the job's own blocks were addressed to a region since cut, and hold others' states too.
    mixed: Count = 0
    # The lease of this worker's last accepted job on the region, and how many blocks the region had after it.
    held: tuple[Count, Count] | None = None
    # Whether the initial state is among the entries.
    initial: bool = False
    # Expansions for each of the worker's threads.
    limit: Count
    # Workers are short of work: cut the region if that gives them some.
    divide: bool = False


class RegionReport(Report):
    """The job's places are of pieces of exits and of the region's new states, in any order, and then of a cut's halves.

    A piece is blocks that lie end to end, each behind its own checksum, and has one place that spans them all.
    """

    kind: Literal["region"] = "region"
    # For each piece: its position among the job's places, and `EXITS` records for its blocks.
    pieces: list[tuple[Count, bytes]] = []
    # Journals of releases 0.1.0 and 0.2.0 have a region and a number of states for each of the first places instead.
    exits: list[tuple[_Word, _Word]] = []
    # How many of the job's blocks were taken in whole.
    taken: Count
    added: Count
    expanded: Count
    transitions: Count
    deadlocks: Count
    cut_steps: Count = 0
    cut: Bisection | None = None
    # Regions that the worker no longer holds.
    dropped: list[Count] = []
    # The states that it had to load, and the parts of the job's span that went into that and into the cut.
    loaded: Count = 0
    loading_seconds: Seconds = 0.0
    cutting_seconds: Seconds = 0.0


JOBS: Jobs = {RegionTask: RegionReport}
