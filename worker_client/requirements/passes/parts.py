"""Does a job of a pass: solves some parts, or checks them, each on a thread. It keeps what later jobs can use."""

from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from itertools import accumulate, islice, zip_longest
from typing import Any, NamedTuple

import msgpack
import zstandard

from protocol.errors import RunError
from protocol.graph_jobs import PartReport, PartSpan, PassReport, PassTask
from protocol.segments import Use
from worker_client.engine.engine import OutOfMemory
from worker_client.machine.memory import release_free_memory
from worker_client.requirements.passes.chunks import EdgeChunk, library
from worker_client.requirements.passes.marks import Marks, marks_block, untouched_memory
from worker_client.requirements.passes.rules import NativeRules, planes_of
from worker_client.searches.work import Work

# Three words and two bits, and the bits on their way to and from a block.
VERTEX_BYTES = 13
LINK_BYTES = 8
# Links are numbered in 32 bits.
_MOST_LINKS = (1 << 32) - 2
# Of the memory that marks and vertices leave: the most for links. Chunks are kept in the rest, but for some slack.
_LINK_SHARE = 0.7
_USED_SHARE = 0.85
# Between so many, the threads wait for each other and the job listens to the Hive.
_MOST_RUN_CHUNKS = 32
_REFUSED = "internal error: the checker refuses the marks of a pass, so there is no verdict"


class _Span(NamedTuple):
    """Of a chunk."""

    start: int
    states: int
    # Those of its blocks, among the job's stored ones.
    positions: range


class _Part:
    def __init__(self, task: PassTask, span: PartSpan, position: int, rules: NativeRules, links: int) -> None:
        ffi, size = library().ffi, task.numbering.chunk_states
        self.number, first = span.number, span.number * task.part_chunks
        ends = list(accumulate((blocks for _, blocks in span.chunks), initial=position))
        self.chunks = [
            _Span((first + len(span.chunks) - 1 - at) * size, states, range(ends[at], ends[at + 1]))
            for at, (states, _) in enumerate(span.chunks)
        ]
        self.end_position = ends[-1]
        self.witnessed: list[int] = []
        self.witnesses: list[bytes] = []
        vertices = 0 if task.is_check else rules.count * task.part_chunks * size
        sizes = {
            **dict.fromkeys(("fired", "hopeless"), ("uint64_t", vertices // 64)),
            **dict.fromkeys(("needed", "watchers", "order"), ("uint32_t", vertices)),
            "links": ("link_t", links),
            "awaited": ("uint8_t", task.numbering.chunks),
        }
        self.arrays = {
            name: ffi.from_buffer(f"{kind}[]", untouched_memory(count * ffi.sizeof(kind), is_dense=True))
            for name, (kind, count) in sizes.items()
        }
        facts = {
            "rules": rules.native,
            "rule_count": rules.count,
            "link_room": links,
            "chunk_bits": size.bit_length() - 1,
        }
        self.native = ffi.new(
            "part_t *", {"start": first * size, "size": task.part_chunks * size, **facts, **self.arrays}
        )

    def counted(self, count: Callable[[Any, int, int], int]) -> dict[_Span, int]:
        """The chunks for which the count is not 0."""
        return {chunk: found for chunk in self.chunks if (found := count(self.native, chunk.start, chunk.states))}


class PassSolver:
    def __init__(self) -> None:
        self._marks: Marks | None = None
        # By their first states. Each pass goes round all of them, so those that are kept stay.
        self._chunks: dict[int, EdgeChunk] = {}
        self._chunk_bytes = self._chunk_room = 0
        # Of the chunks that the job at hand has read.
        self._has_kept_all = True
        # The serials that those are of, and the goal's letter for each label.
        self._serials = (-1, -1)
        self._alphabet: dict[bytes, bytes] | None = None

    def drop_one(self) -> bool:
        had_any = bool(self._chunks or self._marks)
        self._chunks, self._chunk_bytes, self._marks = {}, 0, None
        return had_any

    def run(self, work: Work, task: PassTask) -> PassReport:
        self._enter(work, task)
        marks, links = self._make_room(work, task)
        outdated = marks.outdated(task)
        blocks = work.stored_at([task.goal_blocks + position for position in outdated])
        listed = zip(outdated, blocks, strict=True)
        while batch := list(islice(listed, work.engine.team.size)):
            work.engine.team.map(lambda one: marks.take(task, *one), batch)
        rules, parts, position = NativeRules(task, marks), [], task.goal_blocks + len(task.marks)
        most_terms = sum(len(rule.terms) for rule in task.equations.rules)
        for span in task.parts:
            needed = most_terms * (span.edges + task.part_chunks * task.numbering.chunk_states)
            parts.append(_Part(task, span, position, rules, min(links, needed, _MOST_LINKS)))
            position = parts[-1].end_position
        sweep = _Sweep(work, task, rules, parts, self._read, self._chunks)
        self._has_kept_all = True
        reports = _check(sweep, marks) if task.is_check else _solve(sweep)
        return PassReport(parts=reports, has_kept_edges=self._has_kept_all)

    def _enter(self, work: Work, task: PassTask) -> None:
        if self._serials == (task.linking, task.serial):
            return
        if task.goal_blocks or self._serials[0] != task.linking:
            self.drop_one()
        self._alphabet = msgpack.unpackb(*work.stored_at([0])) if task.goal_blocks else None
        self._serials, self._marks = (task.linking, task.serial), None

    def _make_room(self, work: Work, task: PassTask) -> tuple[Marks, int]:
        """The marks to bring up to date, and the links that each part may have."""
        engine, size = work.engine, task.part_chunks * task.numbering.chunk_states
        vertex_bytes = len(task.parts) * len(task.equations.rules) * size * VERTEX_BYTES

        def spare_with(marks: Marks) -> float:
            self._marks = marks
            marks.keep_only(planes_of(task))
            free = engine.free_bytes() + self._chunk_bytes
            return _USED_SHARE * free - vertex_bytes - marks.growth(task, marks.outdated(task))

        if (spare := spare_with(marks := self._marks or Marks(task))) < vertex_bytes / 4:
            release_free_memory()
            if (spare := spare_with(marks)) <= 0:
                # Those of parts that this job has no edges to are in the way.
                marks.keep_only(set())
                spare = spare_with(marks)
        if spare <= 0:
            raise OutOfMemory
        self._chunk_room = int((1 - _LINK_SHARE) * spare)
        while self._chunk_bytes > self._chunk_room:
            self._chunk_bytes -= self._chunks.popitem()[1].size
        return marks, 0 if task.is_check else int(_LINK_SHARE * spare) // (LINK_BYTES * len(task.parts))

    def _read(self, work: Work, steps: Sequence[Sequence[_Span]]) -> Iterator[list[EdgeChunk]]:
        """The chunks of each step."""
        missing = [[span for span in step if span.start not in self._chunks] for step in steps]
        blocks = work.stored_at([position for step in missing for span in step for position in span.positions])
        for step, spans in zip(steps, missing, strict=True):
            stored = [(span.start, list(islice(blocks, len(span.positions)))) for span in spans]
            chunks = work.engine.team.map(lambda one: EdgeChunk(*one, self._alphabet), stored)
            new = {span.start: chunk for span, chunk in zip(spans, chunks, strict=True)}
            for start, chunk in new.items():
                if self._chunk_bytes + chunk.size <= self._chunk_room:
                    self._chunks[start] = chunk
                    self._chunk_bytes += chunk.size
                else:
                    self._has_kept_all = False
            yield [new.get(span.start) or self._chunks[span.start] for span in step]


class _Sweep(NamedTuple):
    work: Work
    task: PassTask
    rules: NativeRules
    parts: list[_Part]
    read: Callable[[Work, Sequence[Sequence[_Span]]], Iterator[list[EdgeChunk]]]
    kept: Container[int]

    def counted(self, count: Callable[[Any, int, int], int]) -> list[dict[_Span, int]]:
        return self.work.engine.team.map(lambda part: part.counted(count), self.parts)

    def visit(self, wanted: Sequence[dict[_Span, int]], visit: Callable[[_Part, EdgeChunk], object]) -> None:
        """The parts go through their wanted chunks in step, a run of them at a time."""
        task = self.task
        steps = [
            [(part, run) for part, run in zip(self.parts, runs, strict=True) if run]
            for runs in zip_longest(*map(self._runs_of, wanted))
        ]
        chunks = self.read(self.work, [[span for _, run in step for span in run] for step in steps])

        def visit_guarded(pair: tuple[_Part, list[EdgeChunk]]) -> None:
            for chunk in pair[1]:
                chunk.guard((task.serial, task.number), task.gates, self.rules.guards)
                visit(pair[0], chunk)

        for step, read in zip(steps, map(iter, chunks), strict=True):
            self.work.engine.team.map(visit_guarded, [(part, list(islice(read, len(run)))) for part, run in step])
            self.work.tick()

    def _runs_of(self, spans: Iterable[_Span]) -> list[list[_Span]]:
        """Only the first chunk of a run may have to be read."""
        runs: list[list[_Span]] = []
        for span in spans:
            if not runs or span.start not in self.kept or len(runs[-1]) == _MOST_RUN_CHUNKS:
                runs.append([])
            runs[-1].append(span)
        return runs


def _solve(sweep: _Sweep) -> list[PartReport]:
    ffi, c, task = library().ffi, library().functions, sweep.task

    def check_order(part: _Part, chunk: EdgeChunk) -> None:
        size = sweep.rules.count * chunk.native.states
        witnesses = ffi.new("uint32_t[]", size) if task.equations.keeps_witnesses else ffi.NULL
        if not c.part_follows_order(part.native, chunk.native, witnesses):
            raise RunError(_REFUSED)
        if witnesses:
            part.witnessed.append(chunk.native.start // task.numbering.chunk_states)
            part.witnesses.append(zstandard.compress(ffi.buffer(witnesses), 1))

    open_vertices = sweep.counted(c.part_open)
    sweep.visit(open_vertices, lambda part, chunk: c.part_solve(part.native, chunk.native))
    fired = sweep.counted(c.part_newly_fired)
    if task.equations.is_order_checked:
        sweep.work.engine.team.map(c.part_number_the_order, [part.native for part in sweep.parts])
        sweep.visit(fired, check_order)
    reports = []
    for part, before, since in zip(sweep.parts, open_vertices, fired, strict=True):
        marks = [marks_block(task, part.number, memoryview(ffi.buffer(part.arrays["fired"])))] if since else []
        for block in (*part.witnesses, *marks):
            sweep.work.send_block(block, Use.EXITS)
        awaited, step = ffi.buffer(part.arrays["awaited"])[:], task.part_chunks
        left = sum(before.values()) - sum(since.values())
        report = PartReport(
            fired=sum(since.values()),
            witnessed=part.witnessed,
            left=left,
            awaited=[
                first // step for first in range(0, len(awaited), step) if left and 1 in awaited[first : first + step]
            ],
            is_cut_short=bool(since and left and part.native.is_cut_short),
        )
        reports.append(report)
    return reports


def _check(sweep: _Sweep, marks: Marks) -> list[PartReport]:
    c, task = library().functions, sweep.task

    def check_closure(part: _Part, chunk: EdgeChunk) -> None:
        if not c.part_is_closed(part.native, chunk.native):
            raise RunError(_REFUSED)

    def report_on(part: _Part) -> PartReport:
        planes = (marks.of_part((task.number, unknown), part.number) for unknown in range(sweep.rules.count))
        bits, place = [int.from_bytes(plane, "little") for plane in planes], task.numbering.initial - part.native.start
        at_initial = [place >= 0 and bool(one >> place & 1) for one in bits]
        return PartReport(counts=[one.bit_count() for one in bits], at_initial=at_initial)

    if not task.is_stopped:
        sweep.visit(sweep.counted(c.part_unfired), check_closure)
    return list(map(report_on, sweep.parts))
