"""Decides one requirement on a linked graph: a job for its goal, then the passes, and for a violation the walk."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate

from hive_service.plans.passes.fair import Scale
from hive_service.plans.passes.fixpoint import Fixpoint, PartState, PassState
from hive_service.plans.passes.holders import Holders
from hive_service.plans.passes.linking import Linking
from hive_service.plans.passes.solver import Solver
from hive_service.plans.strategy import BadFeedback, Offer, Ticket
from hive_service.wording.text import counted
from protocol.goals import Goal, Pass, Scope
from protocol.graph_jobs import GoalReport, GoalTask, PartSpan, PassReport, PassTask, SizesReport, WalkTask
from protocol.results import Decision
from protocol.segments import BlockRef
from protocol.tasks import DecideReport, Report

# Where memory allows larger parts, each thread of the crew still gets one, unless that would be smaller than this.
_LEAST_PART_STATES = 1 << 19
# The marks of so many passes are needed at once, and one more for each strong condition. They take room from the parts.
_USUAL_PLANES = 3
# Vertices are numbered in 32 bits within a part.
_MOST_PART_VERTICES = 1 << 31


@dataclass
class Proved:
    """As far as accepted feedback has got."""

    serial: int
    requirement: int
    sizes: SizesReport
    scope: Scope = field(default_factory=Scope)
    # Set once larger parts have proved not to fit.
    most_part_chunks: int | None = None
    goal: Goal | None = None
    goal_blocks: list[BlockRef] = field(default_factory=list)
    part_chunks: int = 0
    # The last is under way, unless all are done.
    passes: list[PassState] = field(default_factory=list)


class Proof:
    """A ticket is that of the pass at hand. For the goal and the walk, it has the crew's threads."""

    def __init__(self, graph: Linking, state: Proved) -> None:
        self._graph, self.state = graph, state
        self._chunks = [(region.id, chunk) for region in graph.state.regions for chunk in region.chunks]
        self._is_leased = False
        self.holders = Holders()
        self._solver: Solver | None = None
        self._pass: tuple[Pass, Fixpoint] | None = None
        # The end: a verdict, or else the scope with which to start again.
        self.decision: Decision | None = None
        self.wider: Scope | None = None
        if state.goal is not None:
            self._begin(state.goal)

    @property
    def is_violated(self) -> bool:
        """It is known long before the counterexample."""
        goal = self.state.goal
        return self._solver is not None and self._solver.is_violated and goal is not None and not goal.is_tentative

    @property
    def vertices_left(self) -> int:
        return sum(part.left for part in self._pass[1].state.parts) if self._pass else 0

    def with_smaller_parts(self, serial: int) -> Proved | None:
        state = self.state
        if self._pass is None or state.part_chunks == 1:
            return None
        return Proved(serial, state.requirement, state.sizes, state.scope, state.part_chunks // 2)

    def offer(self, worker: int, threads: int, all_threads: int) -> Offer | None:
        if self._pass is not None:
            return self._offer_parts(*self._pass, worker, threads, all_threads)
        if self._is_leased:
            return None
        self._is_leased = True
        labels = [region.labels for region in self._graph.state.regions if region.labels]
        question = GoalTask(
            requirement=self.state.requirement,
            serial=self.state.serial,
            findings=self._graph.state.findings,
            label_blocks=len(labels),
            scope=self.state.scope,
        )
        if self._solver is None:
            return Offer(question, (all_threads,), key="goal", stored=labels)
        return self._offer_the_walk(self._solver, question, labels)

    def withdraw(self, ticket: Ticket) -> None:
        self._is_leased = False
        if self._pass is not None:
            self._pass[1].withdraw(ticket)

    def accept(self, ticket: Ticket, report: Report, blocks: Sequence[BlockRef]) -> None:
        if isinstance(report, PassReport):
            assert self._pass is not None
            self._pass[1].accept(ticket, report.parts, blocks)
            self.holders.note_kept(ticket[1:] if report.has_kept_edges else ())
            self._go_on()
        elif isinstance(report, GoalReport):
            state = self.state
            state.goal, state.goal_blocks = report.goal, list(blocks)
            state.part_chunks = self._part_chunks(report.goal, ticket[0])
            self._is_leased = False
            self._begin(report.goal)
        else:
            assert isinstance(report, DecideReport)
            self._take_the_walk(report)

    def done(self) -> bool:
        return self.decision is not None or self.wider is not None

    def open_jobs(self) -> int:
        return len(self._pass[1].free_parts()) if self._pass else int(not self._is_leased)

    def favoured(self) -> set[int]:
        return self.holders.keeping(self._pass[1].free_parts()) if self._pass else set()

    def named_blocks(self) -> Iterator[BlockRef]:
        yield from self.state.goal_blocks
        for state in self.state.passes:
            yield from state.named_blocks()

    def _part_chunks(self, goal: Goal, all_threads: int) -> int:
        size, chunks, sizes = self._graph.state.chunk_states, len(self._chunks), self.state.sizes
        strong = max(sum(one.request is not None for one in stratum.conditions) for stratum in goal.strata)
        marks = (_USUAL_PLANES + strong) * _width_of(goal) * chunks * size // sizes.bits_per_vertex
        vertices = max(sizes.part_vertices - marks, sizes.part_vertices // 4)
        fitting = min(
            min(vertices, _MOST_PART_VERTICES) // (size * _width_of(goal)), self.state.most_part_chunks or chunks
        )
        shared = max(-(-chunks // all_threads), _LEAST_PART_STATES // size)
        parts = -(-chunks // max(1, min(fitting, shared)))
        return -(-chunks // parts)

    def _begin(self, goal: Goal) -> None:
        numbers = len(self._chunks) * self._graph.state.chunk_states
        self._solver = Solver(
            goal, Scale(self._graph.states, (numbers - 1).bit_length(), self.state.sizes.mark_bits // numbers)
        )
        self._to_come = self._solver.passes()
        self._go_on()

    def _go_on(self) -> None:
        """To the first pass that is not done. After a restart, that is past those of the state."""
        solver, passes = self._solver, self.state.passes
        assert solver is not None
        while self._pass is None or self._pass[1].done():
            if self._pass is not None:
                solver.tallies.append(self._pass[1].state.tally())
            if (equations := next(self._to_come, None)) is None:
                self._pass = None
                if solver.is_in_doubt and self.state.goal is not None and self.state.goal.larger:
                    self.wider = self.state.goal.larger
                elif not solver.is_violated:
                    self.decision = self._with_notes(self._unrefuted(solver))
                return
            if len(passes) == len(solver.tallies):
                sizes = (sum(states for states, _ in span.chunks) for span, _, _ in self._parts)
                passes.append(PassState([PartState(states * len(equations.rules)) for states in sizes]))
            self._pass = equations, Fixpoint(passes[len(solver.tallies)], equations)

    def _unrefuted(self, solver: Solver) -> Decision:
        goal = self.state.goal
        assert goal is not None
        if solver.is_in_doubt and goal.doubt is not None:
            return Decision(verdict="inconclusive", reason=goal.doubt[1])
        return Decision(verdict="holds", notes=goal.notes_if_it_holds)

    def _with_notes(self, decision: Decision) -> Decision:
        assert self.state.goal is not None
        passes, parts = counted(len(self.state.passes), "pass"), counted(len(self._parts), "part")
        how = f"it was decided in regions, by {passes} over {parts}"
        return decision.model_copy(update={"notes": [*self.state.goal.notes, *decision.notes, how]})

    @cached_property
    def _parts(self) -> list[tuple[PartSpan, list[BlockRef], set[int]]]:
        """Each with its blocks, and the parts that its edges may lead to."""
        size, parts = self.state.part_chunks, []
        for number, first in enumerate(range(0, len(self._chunks), size)):
            own = self._chunks[first : first + size][::-1]
            regions = {region for home, chunk in own for region in (home, *chunk.regions)}
            near = {
                part
                for chunks in map(self._graph.chunks_of, regions)
                for part in range(chunks[0] // size, chunks[-1] // size + 1)
            }
            sizes = [(chunk.states, len(chunk.blocks)) for _, chunk in own]
            span = PartSpan(number, sum(chunk.edges for _, chunk in own), sizes)
            parts.append((span, [block for _, chunk in own for block in chunk.blocks], near))
        return parts

    def _offer_parts(self, equations: Pass, fixpoint: Fixpoint, worker: int, threads: int, crew: int) -> Offer | None:
        """Those that have waited longest come first. Later states mostly decide earlier ones."""

        def urgency(number: int) -> tuple[int, int]:
            seen = fixpoint.state.parts[number].seen
            return -1 if seen is None else seen, -number

        state, share = self.state, min(threads, -(-len(self._parts) * threads // crew))
        if not (numbers := self.holders.take(worker, fixpoint.free_parts(), share, urgency)):
            return None
        assert state.goal is not None
        near = sorted(set().union(*(self._parts[number][2] for number in numbers)))
        origins = {mark.origin for rule in equations.rules for mark in rule.earlier_marks()}
        marks = {
            (origin, number, part.version): part.marks
            for origin in {len(state.passes) - 1, *origins}
            for number in near
            if (part := state.passes[origin].parts[number]).marks
        }
        task = PassTask(
            requirement=state.requirement,
            serial=state.serial,
            linking=self._graph.state.serial,
            numbering=self._graph.numbering,
            part_chunks=state.part_chunks,
            gates=state.goal.gates,
            goal_blocks=len(state.goal_blocks),
            number=len(state.passes) - 1,
            equations=equations,
            is_check=fixpoint.is_checking,
            is_stopped=fixpoint.state.is_stopped,
            parts=[self._parts[number][0] for number in numbers],
            marks=list(marks),
        )
        edges = (block for number in numbers for block in self._parts[number][1])
        stored = [*state.goal_blocks, *marks.values(), *edges]
        return Offer(task, fixpoint.lease(numbers), key=numbers[0], stored=stored)

    def _offer_the_walk(self, solver: Solver, question: GoalTask, labels: list[BlockRef]) -> Offer:
        graph, goal = self._graph, self.state.goal
        assert goal is not None
        stored, firsts = labels, list[int]()
        for region, chunk in zip(graph.state.regions, graph.firsts, strict=False):
            stored += region.blocks
            firsts += accumulate(region.block_states[:-1], initial=chunk * graph.state.chunk_states)
        stored += (block for _, chunk in self._chunks for block in chunk.blocks)
        stored += (block for state in self.state.passes for _, block in state.witnesses)
        task = WalkTask(
            requirement=question.requirement,
            serial=question.serial,
            question=question,
            numbering=graph.numbering,
            stops=solver.stops,
            names=[node.name for node in goal.nodes],
            state_blocks=firsts,
            chunk_blocks=[len(chunk.blocks) for _, chunk in self._chunks],
            witnesses=[(at, chunk) for at, state in enumerate(self.state.passes) for chunk, _ in state.witnesses],
        )
        return Offer(task, (0,), key="walk", stored=stored)

    def _take_the_walk(self, report: DecideReport) -> None:
        if set(report.assumed) > set(self.state.scope.assumed):
            self.wider = Scope(assumed=report.assumed)
        elif report.decision.verdict == "violated" and report.decision.violation is not None:
            self.decision = self._with_notes(report.decision)
        else:
            raise BadFeedback("the walk gives no counterexample")


def _width_of(goal: Goal) -> int:
    return max(len(stratum.nodes) for stratum in goal.strata)
