"""Turns the regions of a finished search into a graph of numbers. Each region has a job for its edges, and when all
have had theirs, one that numbers the exits which lead into it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate

from hive_service.plans.handoff.strategy import Handoff
from hive_service.plans.strategy import BadFeedback, Offer, Ticket
from protocol.graph_jobs import (
    LEAST_CHUNK_STATES,
    ChunkLayout,
    EdgesReport,
    EdgesTask,
    Findings,
    NumbersTask,
    RegionSpan,
)
from protocol.segments import BlockRef
from protocol.tasks import Report

_OTHER_BLOCKS = "the feedback's blocks are not those that its job asks for"
_SHRINKING = 4
# A walk reads a chunk for each step, so they are small. But each has a block for each region, so there are not many.
_USUAL_CHUNK_EDGES, _ENOUGH_CHUNKS = 1 << 19, 2048


@dataclass
class Chunk:
    states: int
    edges: int
    # Those that it has exits to.
    regions: list[int]
    # Its edges, and then for each of those regions its exits: first as states, and once that is numbered as numbers.
    blocks: list[BlockRef]


@dataclass
class LinkedRegion:
    id: int
    states: int
    blocks: list[BlockRef]
    # Empty until its edges are stored.
    chunks: list[Chunk] = field(default_factory=list)
    block_states: list[int] = field(default_factory=list)
    labels: BlockRef | None = None
    is_numbered: bool = False


@dataclass
class Linked:
    """As far as accepted feedback has got."""

    serial: int
    cuts: bytes
    chunk_states: int
    regions: list[LinkedRegion]
    initial: int | None = None
    findings: Findings = field(default_factory=Findings)

    @classmethod
    def of_search(cls, serial: int, search: Handoff, most_chunk_edges: int) -> "Linked":
        counts = search.counts()
        edges = counts.states + counts.transitions
        chunk_edges = min(most_chunk_edges, max(_USUAL_CHUNK_EDGES, edges // _ENOUGH_CHUNKS))
        states = max(LEAST_CHUNK_STATES, chunk_edges * counts.states // edges)
        regions = [LinkedRegion(one.id, one.states, list(one.blocks)) for one in search.regions if one.states]
        return cls(serial, search.cuts, 1 << states.bit_length() - 1, regions)

    def with_smaller_chunks(self, serial: int) -> "Linked | None":
        if self.chunk_states == LEAST_CHUNK_STATES:
            return None
        regions = [LinkedRegion(one.id, one.states, one.blocks) for one in self.regions]
        return Linked(serial, self.cuts, max(LEAST_CHUNK_STATES, self.chunk_states // _SHRINKING), regions)


class Linking:
    """A ticket is the position of a region."""

    def __init__(self, state: Linked) -> None:
        self.state = state
        self.states = sum(region.states for region in state.regions)
        # The first chunk of each region, and then the number of all.
        self.firsts = [0, *accumulate(-(-region.states // state.chunk_states) for region in state.regions)]
        self._positions = {region.id: position for position, region in enumerate(state.regions)}
        self._leased: set[int] = set()
        self._exits: dict[int, list[tuple[Chunk, int]]] | None = None

    @property
    def numbering(self) -> ChunkLayout:
        assert self.state.initial is not None
        return ChunkLayout(chunk_states=self.state.chunk_states, chunks=self.firsts[-1], initial=self.state.initial)

    @property
    def states_left(self) -> int:
        return sum(region.states for region in self.state.regions if not region.chunks)

    def chunks_of(self, region: int) -> range:
        position = self._positions[region]
        return range(self.firsts[position], self.firsts[position + 1])

    def offer(self, requirement: int) -> Offer | None:
        state = self.state
        free = (position for position in self._due() if position not in self._leased)
        if (position := max(free, key=lambda position: state.regions[position].states, default=None)) is None:
            return None
        self._leased.add(position)
        region, common = state.regions[position], {"requirement": requirement, "serial": state.serial}
        first = self.firsts[position] * state.chunk_states
        span = RegionSpan(blocks=len(region.blocks), states=region.states, first_number=first)
        if region.chunks:
            exits = [chunk.blocks[place] for chunk, place in self._exits_to(region)]
            task = NumbersTask.model_validate({**common, "span": span})
            return Offer(task, (position,), key=position, stored=[*region.blocks, *exits])
        facts = {"region": region.id, "cuts": state.cuts, "span": span, "chunk_states": state.chunk_states}
        return Offer(EdgesTask.model_validate(common | facts), (position,), key=position, stored=region.blocks)

    def withdraw(self, ticket: Ticket) -> None:
        self._leased.discard(ticket[0])

    def accept(self, ticket: Ticket, report: Report, blocks: Sequence[BlockRef]) -> None:
        region = self.state.regions[ticket[0]]
        if isinstance(report, EdgesReport):
            self._take_edges(region, report, blocks)
        elif len(blocks) != len(exits := self._exits_to(region)):
            raise BadFeedback(_OTHER_BLOCKS)
        else:
            for (chunk, place), block in zip(exits, blocks, strict=True):
                chunk.blocks[place] = block
            region.is_numbered = True
        self.withdraw(ticket)

    def done(self) -> bool:
        return not self._due()

    def open_jobs(self) -> int:
        return len(set(self._due()) - self._leased)

    def named_blocks(self) -> Iterator[BlockRef]:
        for region in self.state.regions:
            yield from region.blocks
            yield from filter(None, [region.labels])
            for chunk in region.chunks:
                yield from chunk.blocks

    def _due(self) -> list[int]:
        regions = list(enumerate(self.state.regions))
        unlisted = [position for position, region in regions if not region.chunks]
        return unlisted or [at for at, region in regions if not region.is_numbered and self._exits_to(region)]

    def _exits_to(self, region: LinkedRegion) -> list[tuple[Chunk, int]]:
        """Once all edges are stored: each chunk with the place among its blocks."""
        if self._exits is None:
            self._exits = {one.id: [] for one in self.state.regions}
            for chunk in (chunk for one in self.state.regions for chunk in one.chunks):
                for place, target in enumerate(chunk.regions, 1):
                    self._exits[target].append((chunk, place))
        return self._exits[region.id]

    def _take_edges(self, region: LinkedRegion, report: EdgesReport, blocks: Sequence[BlockRef]) -> None:
        state, size = self.state, self.state.chunk_states
        ends = [0, *accumulate(1 + len(chunk.regions) for chunk in report.chunks)]
        if len(report.chunks) != len(self.chunks_of(region.id)) or len(blocks) != ends[-1] + 1:
            raise BadFeedback(_OTHER_BLOCKS)
        if len(report.block_states) != len(region.blocks) or sum(report.block_states) != region.states:
            raise BadFeedback("the feedback counts other states than the region has")
        if any(target not in self._positions for chunk in report.chunks for target in chunk.regions):
            raise BadFeedback("the feedback has exits to a region that has no states")
        region.chunks = [
            Chunk(min(size, region.states - at * size), edges, targets, list(blocks[ends[at] : ends[at + 1]]))
            for at, (edges, targets) in enumerate(report.chunks)
        ]
        region.block_states, region.labels = report.block_states, blocks[-1]
        state.findings = state.findings.joined(report.findings)
        if report.initial is not None:
            state.initial = report.initial
