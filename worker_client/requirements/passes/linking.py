"""The jobs that turn a region into chunks of edges, and that number the exits which lead into it."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice, pairwise
from typing import Any

import msgpack

from protocol.errors import RunError
from protocol.graph_jobs import ChunkReport, EdgesReport, EdgesTask, Findings, NumbersReport, NumbersTask, RegionSpan
from protocol.segments import Use
from worker_client.engine.engine import Engine
from worker_client.engine.states import StateSet
from worker_client.equations import Undecided
from worker_client.model import Run
from worker_client.requirements.passes.chunks import edge_block, exit_block, placed_letters
from worker_client.requirements.passes.question import Question
from worker_client.searches.handoff.halving import Halving
from worker_client.searches.work import Work

# A state's number within its region leaves one bit of a word.
_MOST_REGION_STATES = 1 << 31
# A model's store is emptied once it leaves only one part in so many of the memory that was free beside the region.
_LAST_SHARE = 4
_NOT_CLOSED = "a step leads to a state that the search has not found, as it may with a view that does not fit"


class _Edges:
    """Those of one chunk, on their way to its blocks."""

    def __init__(self, engine: Engine, start: int, states: int, staying: str) -> None:
        ffi = engine.ffi
        self._held = ffi.new("uint32_t[]", states + 1), ffi.new("uint32_t[]", states)
        fields = [start, states, 0, getattr(engine.kernel, staying), *self._held]
        self.native = ffi.gc(ffi.new("edges_t *", fields), engine.kernel.hive_edges_free)
        self.exits: list[tuple[int, Run]] = []
        self.places: Run = b""
        self.letters, self.width, self.fault = b"", 1, 0


class EdgeLister:
    """For one job."""

    def __init__(self, work: Work, task: EdgesTask, question: Question) -> None:
        self._work, self._task, self._question, self._engine = work, task, question, work.engine
        self._halving = Halving(work.engine, work.settings)
        self._halving.learn(task.cuts)
        self._halving.home.set_home(task.region)
        self._chunks: list[ChunkReport] = []
        self._labels: set[str] = set()
        self._findings = Findings()

    def run(self) -> EdgesReport:
        """The values of its exits may fill a model's store, in which case the region is loaded again."""
        task, engine, size = self._task, self._engine, self._task.chunk_states
        while True:
            with StateSet(engine) as states:
                block_states, initial = _load(self._work, task.span, states), states.find(engine.initial)
                free = engine.free_bytes()
                while (start := len(self._chunks) * size) < len(states):
                    stop = min(len(states), start + size * engine.team.size)
                    self._store(states, [(first, min(size, stop - first)) for first in range(start, stop, size)])
                    if stop < len(states) and engine.stored_bytes and engine.free_bytes() < free // _LAST_SHARE:
                        break
                else:
                    break
            engine.empty_store()
        self._work.send_block(msgpack.packb(sorted(self._labels)), Use.VISITED)
        number = None if initial is None else task.span.first_number + initial
        return EdgesReport(chunks=self._chunks, block_states=block_states, initial=number, findings=self._findings)

    def _store(self, states: StateSet, spans: Sequence[tuple[int, int]]) -> None:
        engine, work = self._engine, self._work
        chunks = [_Edges(engine, start, count, self._question.staying) for start, count in spans]
        self._expand(states, chunks)
        self._question.learn_moves()
        engine.team.map(partial(self._finish, states), chunks)
        for chunk in chunks:
            self._learn_letters(chunk)
        exits = iter(work.blocks.pack_all([run for chunk in chunks for _, run in chunk.exits]))
        for chunk, block in zip(chunks, engine.team.map(self._block_of, chunks), strict=True):
            work.send_block(block, Use.VISITED)
            work.send_packed(islice(exits, len(chunk.exits)), Use.EXITS)
            self._chunks.append(ChunkReport(chunk.native.count, [region for region, _ in chunk.exits]))
        work.tick()

    def _expand(self, states: StateSet, chunks: Sequence[_Edges]) -> None:
        engine, kernel = self._engine, self._engine.kernel

        def expand_all(native: Any) -> int:
            expand = partial(kernel.hive_edges, native, states.native, self._halving.home.native)
            statuses = engine.team.map(expand, [one.native for one in chunks if one.native.done < one.native.states])
            return next(
                (int(one) for one in (kernel.FOUND, kernel.FULL, kernel.MISSING) if one in statuses), kernel.DONE
            )

        engine.allow_for_the_store()
        if engine.call(expand_all) == kernel.FOUND:
            raise Undecided(_NOT_CLOSED)
        engine.native.expansions += sum(chunk.native.states for chunk in chunks)

    def _finish(self, states: StateSet, chunk: _Edges) -> None:
        engine, native, regions = self._engine, chunk.native, 2 * len(self._halving.halves) + 1
        letters, chunk.width, chunk.fault = self._question.spelled(states, native)
        chunk.places, chunk.letters = placed_letters(letters, native.count, chunk.width)
        ends, exits = (
            engine.ffi.new("uint32_t[]", regions),
            engine.new_buffer("char[]", native.exit_count * engine.width),
        )
        engine.kernel.hive_edges_sort_exits(native, ends, regions, exits)
        spans, data = pairwise([0, *(end * engine.width for end in ends)]), memoryview(engine.ffi.buffer(exits))
        chunk.exits = [(region, data[start:end]) for region, (start, end) in enumerate(spans) if end > start]

    def _learn_letters(self, chunk: _Edges) -> None:
        """The numbers of moves hold only in this process, so they are stored as labels."""
        model, letters, width = self._engine.model, chunk.letters, chunk.width
        if self._question.has_labels:
            moves = model.moves()
            labels = [moves[number].label for number in memoryview(letters).cast("I")]
            self._labels.update(labels)
            encoded = [label.encode() for label in labels]
            chunk.width = 1 + max(map(len, encoded), default=0)
            chunk.letters = b"".join(label.ljust(chunk.width, b"\0") for label in encoded)
        else:
            fault = model.fault(chunk.fault).detail if chunk.fault else None
            self._findings = self._findings.joined(Findings(letters=_union_of(letters, width), fault=fault))

    def _block_of(self, chunk: _Edges) -> bytes:
        ffi, native, letters, width = self._engine.ffi, chunk.native, chunk.letters, chunk.width
        first = memoryview(ffi.buffer(native.first, 4 * (native.states + 1)))
        targets = memoryview(ffi.buffer(native.targets, 4 * native.count)) if native.count else b""
        start = self._task.span.first_number
        return edge_block(start + native.start, start, native.exit_count, first, targets, chunk.places, letters, width)


def number_exits(work: Work, task: NumbersTask) -> NumbersReport:
    engine, ffi = work.engine, work.engine.ffi

    def numbered(exits: Run) -> bytes:
        count = len(exits) // engine.width
        numbers = engine.new_buffer("uint32_t[]", count)
        if not find(states.native, ffi.from_buffer(exits), count, numbers):
            raise Undecided(_NOT_CLOSED)
        return exit_block(ffi.buffer(numbers), count, task.span.first_number)

    find = engine.kernel.hive_set_numbers
    with StateSet(engine) as states:
        _load(work, task.span, states)
        for runs in work.stored_batches(task.span.blocks):
            for block in engine.team.map(numbered, runs):
                work.send_block(block, Use.VISITED)
    return NumbersReport()


def labels_in(blocks: Iterator[bytes]) -> list[str]:
    return sorted({label for block in blocks for label in msgpack.unpackb(block)})


def _load(work: Work, span: RegionSpan, states: StateSet) -> list[int]:
    """Gives the number of states in each block."""
    if span.states >= _MOST_REGION_STATES:
        raise Undecided(f"a region has over {_MOST_REGION_STATES:,} states; lower --memory")
    states.expect(span.states)
    sizes = []
    for runs in work.stored_batches(0, span.blocks):
        states.append(*runs)
        sizes += [len(run) // work.engine.width for run in runs]
    if len(states) != span.states:
        raise RunError(f"the stored blocks are damaged: a region has {len(states)} states, not {span.states}")
    return sizes


def _union_of(letters: bytes, width: int) -> bytes:
    union = bytearray(width)
    for place in range(width):
        for byte in set(letters[place::width]):
            union[place] |= byte
    return bytes(union)
