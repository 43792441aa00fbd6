"""The jobs that decide a requirement in regions, in the order in which a run needs them.

A searched graph gives each state a number. Those of a region follow its order of discovery, and start at a new *chunk*.
A chunk is so many states in a row, whose edges are one block. A *part* is so many chunks in a row.
"""

from typing import Annotated, Literal, NamedTuple

from pydantic import Field

from protocol.goals import Gate, Goal, Pass, Scope, Stop
from protocol.record import Count, Record
from protocol.strategies.handoff import RegionReport, RegionTask
from protocol.tasks import DecideReport, Jobs, Report, Task

LEAST_CHUNK_STATES = 64
Positive = Annotated[int, Field(ge=1, lt=1 << 63)]


class GraphTask(Task):
    # The one at hand. Before there is a goal, any that is decided on this graph.
    requirement: Count
    # Differs whenever what a worker has kept of an earlier job does not fit this one.
    serial: Count


class SizesTask(GraphTask):
    """Ask a worker how much one of its threads can take."""

    kind: Literal["sizes"] = "sizes"


class SizesReport(Report):
    kind: Literal["sizes"] = "sizes"
    chunk_edges: Positive
    # If marks took no room; and how many bits of them take that of one such vertex.
    part_vertices: Positive
    bits_per_vertex: Positive
    # For the marks that are not needed, but save passes.
    mark_bits: Count


class GraphSearchTask(GraphTask):
    """Part of a search for the graph alone, which reports no violation."""

    kind: Literal["graph search"] = "graph search"
    region: RegionTask


class RegionSpan(Record):
    """The job's first stored blocks hold the region."""

    blocks: Count
    states: Count
    first_number: Count


class EdgesTask(GraphTask):
    """Expand a region's states once more, and store their edges."""

    kind: Literal["edges"] = "edges"
    region: Count
    cuts: bytes
    span: RegionSpan
    chunk_states: Positive


class ChunkReport(NamedTuple):
    edges: Count
    # The regions that it has exits to.
    regions: list[Count]


class Findings(Record):
    """What the edges of a whole graph show."""

    # The union of all letters.
    letters: bytes = b""
    # An error in some step or atom.
    fault: str | None = None

    def joined(self, other: "Findings") -> "Findings":
        union = int.from_bytes(self.letters, "little") | int.from_bytes(other.letters, "little")
        letters = union.to_bytes(max(len(self.letters), len(other.letters)), "little")
        return Findings(letters=letters, fault=self.fault or other.fault)


class EdgesReport(Report):
    """Its blocks are, for each chunk, its edges and then its exits to each region. The last has the region's labels."""

    kind: Literal["edges"] = "edges"
    chunks: list[ChunkReport]
    # Of each block of the region.
    block_states: list[Count]
    # The number of the initial state, if that lies here.
    initial: Count | None
    findings: Findings


class NumbersTask(GraphTask):
    """Look up the exits in the stored blocks that follow the region's. Each is answered by a block of numbers."""

    kind: Literal["numbers"] = "numbers"
    span: RegionSpan


class NumbersReport(Report):
    kind: Literal["numbers"] = "numbers"


class GoalTask(GraphTask):
    """Its first `label_blocks` stored blocks have the graph's labels."""

    kind: Literal["goal"] = "goal"
    findings: Findings
    label_blocks: Count
    scope: Scope


class GoalReport(Report):
    """Where edges have labels, its one block gives each its letter."""

    kind: Literal["goal"] = "goal"
    goal: Goal


class ChunkLayout(Record):
    chunk_states: Positive
    chunks: Positive
    initial: Count


class PartSpan(NamedTuple):
    number: Count
    edges: Count
    # For each of its chunks, the last first: its states and its blocks.
    chunks: list[tuple[Count, Count]]


class PassTask(GraphTask):
    """Fire all that can fire in some parts, given the marks so far. Or else check that nothing can.

    Its stored blocks are the goal's, those of `marks`, and those of the parts' chunks.
    """

    kind: Literal["pass"] = "pass"
    # The serial under which the edges were stored.
    linking: Count
    numbering: ChunkLayout
    part_chunks: Positive
    gates: list[Gate]
    goal_blocks: Count
    number: Count
    equations: Pass
    is_check: bool
    # Whether the check is only to count, since the pass has run out of patience.
    is_stopped: bool = False
    parts: list[PartSpan]
    # A pass, a part, and the version of its marks. Nothing has fired in a part that is not listed.
    marks: list[tuple[Count, Count, Count]]


class PartReport(Record):
    """Its blocks are the witnesses of some chunks, and then its new marks if any vertices have `fired`."""

    fired: Count = 0
    witnessed: list[Count] = []
    # The vertices that may still fire, and the parts that have some which they wait for.
    left: Count = 0
    awaited: list[Count] = []
    # Whether it had no room to follow all that fired, so that it needs another job.
    is_cut_short: bool = False
    # From a check, for each unknown: in how many states it has fired, and whether in the initial one.
    counts: list[Count] = []
    at_initial: list[bool] = []


class PassReport(Report):
    kind: Literal["pass"] = "pass"
    parts: list[PartReport]
    has_kept_edges: bool = False


class WalkTask(GraphTask):
    """Follow witnesses to a counterexample. Its stored blocks are labels, states, chunks and witnesses."""

    kind: Literal["walk"] = "walk"
    question: GoalTask
    numbering: ChunkLayout
    stops: list[Stop]
    names: list[str]
    # The number of the first state in each block; the blocks of each chunk; the pass and the chunk of each block.
    state_blocks: list[Count]
    chunk_blocks: list[Count]
    witnesses: list[tuple[Count, Count]]


JOBS: Jobs = {
    SizesTask: SizesReport,
    GraphSearchTask: RegionReport,
    EdgesTask: EdgesReport,
    NumbersTask: NumbersReport,
    GoalTask: GoalReport,
    PassTask: PassReport,
    WalkTask: DecideReport,
}
