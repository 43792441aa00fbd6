"""Takes one graph at a time through its stages: the sizes, a search, the linking, and a proof for each requirement."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

from pydantic import TypeAdapter

from hive_service.plans.handoff.strategy import Handoff
from hive_service.plans.passes.linking import Linked, Linking
from hive_service.plans.passes.proof import Proof, Proved
from hive_service.plans.strategy import Checkpoint, Holder, Offer, Strategy, Ticket
from protocol.controller import Controller
from protocol.graph_jobs import GraphSearchTask, SizesReport, SizesTask
from protocol.jobs import Feedback
from protocol.results import Decision, Violation
from protocol.segments import BlockRef
from protocol.standing import RUNS_GRAPH
from protocol.status import PassProgress
from protocol.strategies.handoff import RegionTask


@dataclass
class _Stored:
    serial: int
    opened: tuple[int, SizesReport] | None
    search: Checkpoint | None
    graph: Linked | None
    proof: Proved | None


class InRegions(Strategy):
    """A ticket starts with the serial of its stage. Feedback of a stage that has been given up changes nothing."""

    name = "in regions"

    def __init__(self, controller: Controller, finished_search: Callable[[], Handoff | None]) -> None:
        """`finished_search` gives the run's own, if it has left all of the model's states in regions."""
        self._controller, self._finished_search = controller, finished_search
        self._serial = 0
        self._is_asking = False
        # The first requirement of the graph at hand.
        self._opened: tuple[int, SizesReport] | None = None
        self._search: Handoff | None = None
        self._graph: Linking | None = None
        self._proof: Proof | None = None

    def offer(self, worker: int, idle: bool, crew: int) -> Offer | None:
        return self.offer_to_team(worker, idle, crew, 1, crew)

    def offer_to_team(self, worker: int, idle: bool, crew: int, threads: int, all_threads: int) -> Offer | None:
        offer = None
        if self._opened is None:
            if idle and not self._is_asking and (spread := self._controller.standing.spread):
                self._is_asking = True
                offer = Offer(SizesTask(requirement=spread[0], serial=self._serial), (spread[0],), key=None)
        elif self._search is not None:
            if offer := self._search.offer(worker, idle, crew):
                assert isinstance(offer.task, RegionTask)
                task = GraphSearchTask(requirement=self._opened[0], serial=self._serial, region=offer.task)
                offer = replace(offer, task=task)
        elif idle and self._proof is not None:
            offer = self._proof.offer(worker, threads, all_threads)
        elif idle and self._graph is not None:
            offer = self._graph.offer(self._opened[0])
        return offer and replace(offer, ticket=(self._serial, *offer.ticket), key=(self._serial, offer.key))

    def withdraw(self, ticket: Ticket) -> None:
        if ticket[0] == self._serial:
            self._is_asking = False
            if stage := self._stage:
                stage.withdraw(ticket[1:])

    def accept(self, ticket: Ticket, feedback: Feedback, blocks: Sequence[BlockRef], holder: Holder | None) -> None:
        if ticket[0] != self._serial:
            return
        if (stage := self._stage) is None:
            assert isinstance(feedback.report, SizesReport)
            self._open(ticket[1], feedback.report)
        elif isinstance(stage, Handoff):
            stage.accept(ticket[1:], feedback, blocks, holder)
        else:
            stage.accept(ticket[1:], feedback.report, blocks)
        self._move_on()

    def give_up(self, ticket: Ticket, reason: str, may_shrink: bool) -> None:
        """A job cannot be done. If that is for want of memory, smaller ones may serve."""
        if ticket[0] != self._serial:
            return
        self._serial += 1
        undecided = Decision(verdict="inconclusive", reason=reason)
        if self._graph is not None and self._proof is not None:
            if may_shrink and (smaller := self._proof.with_smaller_parts(self._serial)):
                self._proof = Proof(self._graph, smaller)
            else:
                self._conclude(self._proof, undecided)
        elif self._graph is not None and may_shrink and (linked := self._graph.state.with_smaller_chunks(self._serial)):
            self._graph = Linking(linked)
        else:
            for number in self._peers_of(self._opened[0] if self._opened else ticket[1]):
                self._controller.take_decision(number, undecided)
            self._close()

    def drop(self, requirement: int) -> None:
        """A solver in one process has decided it after all."""
        if self._opened is None or not self._peers_of(self._opened[0]):
            self._serial += 1
            self._close()
        elif self._proof is not None and self._proof.state.requirement == requirement:
            self._serial += 1
            self._prove_the_next()

    def done(self) -> bool:
        return not self._controller.standing.spread

    def open_jobs(self) -> int:
        return stage.open_jobs() if (stage := self._stage) else 0

    def forget(self, worker: int) -> None:
        if self._search is not None:
            self._search.forget(worker)
        if self._proof is not None:
            self._proof.holders.forget(worker)

    def favoured(self) -> set[int]:
        return stage.favoured() if (stage := self._search or self._proof) else set()

    def note_hive_time(self, seconds: float) -> None:
        if self._search is not None:
            self._search.note_hive_time(seconds)

    def named_blocks(self) -> Iterator[BlockRef]:
        for stage in (self._search, self._graph, self._proof):
            yield from stage.named_blocks() if stage else ()

    def progress(self) -> PassProgress | None:
        if self._opened is None:
            return None
        names = self._controller.standing.names
        if self._proof is not None:
            state = self._proof.state
            left = self._proof.vertices_left
            return PassProgress(requirement=names[state.requirement], number=len(state.passes), vertices_left=left)
        if self._graph is not None:
            return PassProgress(requirement=names[self._opened[0]], vertices_left=self._graph.states_left)
        return None

    def checkpoint(self) -> Checkpoint:
        search, graph, proof = self._search, self._graph, self._proof
        stored = _Stored(
            self._serial,
            self._opened,
            search.checkpoint() if search else None,
            graph.state if graph else None,
            proof.state if proof else None,
        )
        return dict(_adapter().dump_python(stored))

    def resume(self, checkpoint: Checkpoint) -> None:
        stored: _Stored = _adapter().validate_python(checkpoint)
        self._serial, self._opened = stored.serial, stored.opened
        if stored.search is not None:
            self._search = Handoff(())
            self._search.resume(stored.search)
        if stored.graph is not None:
            self._graph = Linking(stored.graph)
            self._proof = Proof(self._graph, stored.proof) if stored.proof else None

    @property
    def _stage(self) -> Handoff | Linking | Proof | None:
        return self._search or self._proof or self._graph

    def _peers_of(self, requirement: int) -> list[int]:
        """The open requirements that have its graph."""
        standing = self._controller.standing
        return [number for number in standing.spread if standing.graphs[number] == standing.graphs[requirement]]

    def _open(self, requirement: int, sizes: SizesReport) -> None:
        is_the_runs = self._controller.standing.graphs[requirement] == RUNS_GRAPH
        self._opened, self._serial = (requirement, sizes), self._serial + 1
        self._search = (self._finished_search() if is_the_runs else None) or Handoff(())

    def _close(self) -> None:
        self._opened = self._search = self._graph = self._proof = None
        self._is_asking = False

    def _move_on(self) -> None:
        while (stage := self._stage) is not None and self._opened is not None:
            if isinstance(stage, Proof) and stage.is_violated and stage.state.goal is not None:
                name = self._controller.standing.names[stage.state.requirement]
                self._controller.keep(Violation.unrebuilt(stage.state.goal.kind, requirement=name))
            if not stage.done():
                return
            self._serial += 1
            if isinstance(stage, Handoff):
                linked = Linked.of_search(self._serial, stage, self._opened[1].chunk_edges)
                self._search, self._graph = None, Linking(linked)
            elif isinstance(stage, Linking):
                self._prove_the_next()
            elif stage.decision is not None:
                self._conclude(stage, stage.decision)
            else:
                assert self._graph is not None and stage.wider is not None
                again = Proved(self._serial, stage.state.requirement, stage.state.sizes, stage.wider)
                self._proof = Proof(self._graph, again)

    def _conclude(self, proof: Proof, decision: Decision) -> None:
        self._controller.take_decision(proof.state.requirement, decision)
        self._prove_the_next()

    def _prove_the_next(self) -> None:
        assert self._opened is not None and self._graph is not None
        first, sizes = self._opened
        if peers := self._peers_of(first):
            self._proof = Proof(self._graph, Proved(self._serial, peers[0], sizes))
        else:
            self._close()


@cache
def _adapter() -> TypeAdapter[Any]:
    return TypeAdapter(_Stored)
