"""Jobs and their feedback: one task and one report for each kind of search.

States travel as blocks, which only workers can read. A report names the blocks of its job by position: first
those that were put early, then those in the feedback itself. Where a worker uses the data directory, messages have
`places` for the blocks that lie there (see `segments.py`).
"""

import struct
from collections.abc import Iterable
from typing import Annotated, Literal

from pydantic import Field

from protocol.limits import MAX_NOTE_LENGTH, MAX_NOTES
from protocol.record import Count, Record
from protocol.results import Violation, ViolationKind

# An order-independent digest of a set of states. The empty one names the set that holds just the initial state.
Fingerprint = Annotated[bytes, Field(max_length=32)]
Symbol = Count
Seconds = Annotated[float, Field(ge=0, le=1e12)]
# Region, part and bit. Packed, because each job of a large run carries hundreds of them.
CUT = struct.Struct("<III")


class Finding(Record):
    """A violating state, encoded, whose counterexample is still to be rebuilt."""

    kind: ViolationKind
    state: bytes


class Branch(Record):
    """An entry set, named by one that the worker holds and the way from there: symbols and their entry sets."""

    start: Fingerprint
    steps: list[tuple[Symbol, Fingerprint]] = []


class LayersTask(Record):
    """Search one layer for each branch (`informed`, with merging)."""

    kind: Literal["layers"] = "layers"
    branches: list[Branch]
    # Entry sets that are no longer open.
    forget: list[Fingerprint] = []
    # Report `overflow` for a layer with more states than this.
    limit: Count | None = None
    # Begin no further branch after this many states, so that the Hive hears of the new ones.
    enough: Count = 400_000
    # Whether the worker may leave out entry sets that lie within the layers that it has searched for this subsystem.
    skip_known: bool = False
    # The components that have replaced the run's subsystem, if it was refined. See `Subsystem.of_anything`.
    refined: list[str] = []


class Layer(Record):
    """One that was skipped has no states, no exits and an empty fingerprint."""

    fingerprint: Fingerprint
    states: Count
    exits: list[tuple[Symbol, Fingerprint]]


class LayersReport(Record):
    """One entry per branch, but may stop early. `None` stands for a start that the worker has dropped."""

    kind: Literal["layers"] = "layers"
    layers: list[Layer | None]
    # The branch that the feedback's finding lies in.
    found_in: Count | None = None


class TraceTask(Record):
    """The paper's informed swarm search along one swarm trace (`informed`, with no merging)."""

    kind: Literal["trace"] = "trace"
    trace: list[Symbol]


class TraceReport(Record):
    """The paper's F_i, for each position that the search reached, the one after the last action included."""

    kind: Literal["trace"] = "trace"
    enabled: list[list[Symbol]]


class Cut(Record):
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


class RegionTask(Record):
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
    # They may be later: cut the region if few transitions would cross.
    spare: bool = False


class RegionReport(Record):
    """The job's first blocks are exits, one for each entry of `exits`. Then come the region's new states."""

    kind: Literal["region"] = "region"
    exits: list[tuple[Count, Count]]  # region, states
    # How many of the job's blocks were taken in whole.
    taken: Count
    added: Count
    expanded: Count
    transitions: Count
    deadlocks: Count
    cut: Cut | None = None
    # Regions that the worker no longer holds.
    dropped: list[Count] = []
    # The states that it had to load, and the parts of the job's processor time that went into that and into the cut.
    loaded: Count = 0
    loading_seconds: Seconds = 0.0
    cutting_seconds: Seconds = 0.0


class SwarmTask(Record):
    """One depth-first search of the whole model, with a seeded successor order (`swarm`)."""

    kind: Literal["swarm"] = "swarm"
    seed: Count
    bitstate: bool


class SwarmReport(Record):
    kind: Literal["swarm"] = "swarm"
    # Whether an exact search visited every reachable state. Only then are the counts those of the model.
    complete: bool
    states: Count
    transitions: Count
    deadlocks: Count
    violation: Violation | None = None


class PathTask(Record):
    """Rebuild a counterexample: along a swarm trace, or else backwards through the fetched blocks, newest first."""

    kind: Literal["path"] = "path"
    finding: Finding
    trace: list[Symbol] | None = None
    refined: list[str] = []


class PathReport(Record):
    kind: Literal["path"] = "path"
    violation: Violation


class AuditTask(Record):
    """Count the distinct states in the fetched blocks whose digest is `share` modulo `shares`, a power of two."""

    kind: Literal["audit"] = "audit"
    share: Count
    shares: Annotated[int, Field(ge=1, le=1 << 32)]


class AuditReport(Record):
    kind: Literal["audit"] = "audit"
    states: Count


class Overflow(Record):
    """The job does not fit the memory budget."""

    kind: Literal["overflow"] = "overflow"
    reason: str


class Breakdown(Record):
    """The job cannot be done by any worker: a bad model, a subsystem that does not fit, a damaged block."""

    kind: Literal["breakdown"] = "breakdown"
    error: str
    exit_code: Literal[2, 4]


Task = Annotated[LayersTask | TraceTask | RegionTask | SwarmTask | PathTask | AuditTask, Field(discriminator="kind")]
Report = Annotated[
    LayersReport | TraceReport | RegionReport | SwarmReport | PathReport | AuditReport | Overflow | Breakdown,
    Field(discriminator="kind"),
]


class Cost(Record):
    explored: Count = 0
    # The most states that the job needed at one time.
    largest: Count = 0
    peak_bytes: Count = 0
    seconds: Seconds = 0.0
    processor_seconds: Seconds = 0.0
    # What the data directory takes to answer a small read and a small write.
    latency_seconds: Seconds = 0.0


Note = Annotated[str, Field(max_length=MAX_NOTE_LENGTH)]


class Miss(Record):
    """How near one branch of the `--action` pattern has come to a label. Of several workers', the closest counts."""

    closeness: Annotated[float, Field(ge=0, le=1)]
    # `None` once it has matched one.
    note: Note | None


class Observations(Record):
    """What a search process has seen that covers no state, but that the result should tell."""

    # Which component keeps growing, and in what.
    growth: Note | None = None
    # One for each branch of the pattern, or none if they are as in the last feedback.
    misses: list[Miss] = []
    # For a run that a limit ends before the job's own report is accepted.
    violation_seen: bool = False
    violation: Violation | None = None


class Job(Record):
    type: Literal["job"] = "job"
    lease: Count
    task: Task
    # The least time between two pulses.
    pulse_seconds: Seconds = 0.0
    places: bytes = b""
    blocks: list[bytes] = []


class Pulse(Record):
    """What a long job has cost so far."""

    type: Literal["pulse"] = "pulse"
    lease: Count
    cost: Cost
    observations: Observations | None = None


class Feedback(Record):
    type: Literal["feedback"] = "feedback"
    lease: Count
    report: Report
    cost: Cost = Cost()
    finding: Finding | None = None
    # Registers of the distinct-state sketch that rose: 32-bit little-endian words, `index << 8 | rank`.
    sketch: Annotated[bytes, Field(max_length=1 << 16)] = b""
    # What the worker has learnt of the model since its last feedback, for the result.
    notes: Annotated[list[Note], Field(max_length=MAX_NOTES)] = []
    observations: Observations | None = None
    places: bytes = b""
    blocks: list[bytes] = []


def notes_on(misses: Iterable[Miss], violation: Violation | None) -> list[str]:
    """The notes that a result gets. One that shows a forbidden action needs none."""
    if violation is not None and violation.kind == "action":
        return []
    return [miss.note for miss in misses if miss.note is not None][:MAX_NOTES]
