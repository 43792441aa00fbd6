"""Runs the jobs of `protocol/graph_jobs.py` in one search process."""

import contextlib
from collections.abc import Callable

import msgpack

from protocol.graph_jobs import (
    LEAST_CHUNK_STATES,
    EdgesTask,
    GoalReport,
    GoalTask,
    GraphSearchTask,
    GraphTask,
    NumbersTask,
    PassTask,
    SizesReport,
    WalkTask,
)
from protocol.results import Decision, Violation
from protocol.runs import Assignment
from protocol.segments import Use
from protocol.tasks import DecideReport, Report, Undecidable
from worker_client.engine.blocks import Blocks
from worker_client.engine.engine import Engine
from worker_client.equations import Undecided
from worker_client.machine.memory import release_free_memory
from worker_client.requirements.passes.linking import EdgeLister, labels_in, number_exits
from worker_client.requirements.passes.parts import LINK_BYTES, VERTEX_BYTES, PassSolver
from worker_client.requirements.passes.question import Question
from worker_client.requirements.passes.walk import WitnessWalk
from worker_client.searches.handoff.regions import RegionSearch, forced_region_states
from worker_client.searches.work import Work

_MOST_CHUNK_EDGES = 1 << 22
# While it is listed, an edge takes about so much, and an exit twice its state more.
_LISTED_EDGE_BYTES = 24
# The share of the memory that is planned for marks and parts, with so many links for each vertex.
_PARTS_SHARE = 0.75
_LINKS_PER_VERTEX = 1
_CUTS_SHARE = 0.25
# Where the size of regions is forced, a part has at most so many times as many vertices.
_FORCED_PART_FACTOR = 6
# A store that takes more than one part in so many of the budget is emptied for a job that has no use for it.
_IDLE_STORE_SHARE = 16


class GraphJobs:
    def __init__(self, assignment: Assignment, question_of: Callable[[int], Question]) -> None:
        self._assignment, self._question_of = assignment, question_of
        self._search: tuple[int, RegionSearch] | None = None
        self._solver = PassSolver()

    def drop_one(self) -> bool:
        return (self._search is not None and self._search[1].drop_one()) or self._solver.drop_one()

    def run(self, work: Work, task: GraphTask) -> Report:
        """`work` has the run's own engine, which holds no states."""
        question, own = self._question_of(task.requirement), work.engine
        if self._search is not None and (not isinstance(task, GraphSearchTask) or task.serial != self._search[0]):
            while self._search[1].drop_one():
                pass
            self._search = None
        if not isinstance(task, GraphSearchTask) and own.stored_bytes > own.budget // _IDLE_STORE_SHARE:
            own.empty_store()
        if isinstance(task, PassTask):
            return self._solver.run(work, task)
        with contextlib.ExitStack() as stack:
            if (engine := question.engine) is not own:
                stack.enter_context(engine.in_place_of(own))
                stack.enter_context(engine.team.of(own.team.size))
                work = work.on(engine, Blocks(engine.model, engine.team.map))
            stack.enter_context(question.in_force())
            try:
                return self._run_on_the_model(work, task, question)
            except Undecided as limit:
                return Undecidable(reason=str(limit))

    def _run_on_the_model(self, work: Work, task: GraphTask, question: Question) -> Report:
        if not isinstance(task, GoalTask):
            self._solver.drop_one()
        match task:
            case GraphSearchTask():
                self._search = self._search or (task.serial, RegionSearch(work.engine, self._assignment))
                work.watches = False
                return self._search[1].run(work, task.region)
            case EdgesTask():
                return EdgeLister(work, task, question).run()
            case NumbersTask():
                return number_exits(work, task)
            case GoalTask():
                goal, alphabet = question.goal(task, labels_in(work.stored_at(range(task.label_blocks))))
                if alphabet is not None:
                    work.send_block(msgpack.packb(alphabet), Use.VISITED)
                return GoalReport(goal=goal)
            case WalkTask():
                labels = labels_in(work.stored_at(range(task.question.label_blocks)))
                found = question.violation(task.question, labels, WitnessWalk(work, task).trail())
                if isinstance(found, Violation):
                    return DecideReport(decision=Decision(verdict="violated", violation=found))
                return DecideReport(decision=Decision(verdict="inconclusive"), assumed=found)
        return _sizes_for(work.engine)


def _sizes_for(engine: Engine) -> SizesReport:
    """Chunks are listed in the engine's reserve, since a region may take all the rest."""
    release_free_memory()
    threads = engine.team.size
    edges = min(_MOST_CHUNK_EDGES, engine.reserve // (threads * (_LISTED_EDGE_BYTES + 2 * engine.width)))
    free = engine.free_bytes()
    vertex_bytes = threads * (VERTEX_BYTES + _LINKS_PER_VERTEX * LINK_BYTES)
    vertices = int(_PARTS_SHARE * free) // vertex_bytes
    if (forced := forced_region_states()) is not None:
        edges, vertices = min(edges, forced), min(vertices, _FORCED_PART_FACTOR * forced)
    return SizesReport(
        chunk_edges=max(LEAST_CHUNK_STATES, edges),
        part_vertices=max(1, vertices),
        bits_per_vertex=8 * vertex_bytes,
        mark_bits=int(8 * _CUTS_SHARE * free),
    )
