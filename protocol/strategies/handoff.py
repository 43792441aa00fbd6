"""The jobs of `handoff`."""

import struct
from typing import Annotated, Literal

from pydantic import Field

from protocol.record import Count, Record
from protocol.tasks import Jobs, Report, Seconds, Task

# Region, part and bit. Packed, because each job of a large run carries hundreds of them.
CUT = struct.Struct("<III")


class Bisection(Record):
    """Halves a region by one bit of the digest of one part of the state."""

    part: Annotated[int, Field(ge=0, lt=1 << 32)]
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
    limit: Count
    # Workers are short of work: cut the region if that gives them some.
    divide: bool = False


class RegionReport(Report):
    """The job's first blocks are exits, one for each entry of `exits`. Then come the region's new states."""

    kind: Literal["region"] = "region"
    exits: list[tuple[Count, Count]]  # region, states
    # How many of the job's blocks were taken in whole.
    taken: Count
    added: Count
    expanded: Count
    transitions: Count
    deadlocks: Count
    cut: Bisection | None = None
    # Regions that the worker no longer holds.
    dropped: list[Count] = []
    # The states that it had to load, and the parts of the job's processor time that went into that and into the cut.
    loaded: Count = 0
    loading_seconds: Seconds = 0.0
    cutting_seconds: Seconds = 0.0


JOBS: Jobs = {RegionTask: RegionReport}
