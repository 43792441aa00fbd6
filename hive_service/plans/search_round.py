"""One round of a run: the search under one strategy or several in turn, then its counterexample and its audit."""

from collections.abc import Iterator, Sequence
from itertools import chain

from hive_service.plans.audit import Audit
from hive_service.plans.handoff.strategy import Handoff
from hive_service.plans.path import FurtherPath, Path
from hive_service.plans.sketch import Sketch
from hive_service.plans.strategy import Checkpoint, Strategy
from hive_service.plans.succession import Succession
from protocol.controller import Controller, Searched
from protocol.jobs import Feedback
from protocol.results import Violation, ViolationKey
from protocol.segments import BlockRef, pack_places, unpack_places
from protocol.tasks import CounterexampleReport

# Every phase of a run so far, by number. One that was given up is `None`.
Phases = list[Strategy | None]


class SearchRound:
    """It adds each phase that it begins to the run's `phases`. A run with no observer has only one round."""

    def __init__(self, succession: Succession, controller: Controller, phases: Phases) -> None:
        self._succession, self._controller, self._phases = succession, controller, phases
        self._settings = succession.spec.settings
        self.search = succession.first()
        phases.append(self.search)
        self.path: Path | None = None
        self._further: list[FurtherPath] = []
        # The violations that have, or have had, a phase that rebuilds them.
        self._pursued: set[ViolationKey] = set()
        self.audit: Audit | None = None
        # What it has found, and why it cannot go on.
        self.violation: Violation | None = None
        self.obstacle: str | None = None
        self.sketch = Sketch()
        self._visits: list[BlockRef] = []

    def active_phases(self) -> list[Strategy]:
        if self.is_cut_off():
            return []
        is_searching = self.path is None or self._controller.round_keeps_going
        phases = [self.path, *self._further, self.search if is_searching else None, self.audit]
        return [phase for phase in phases if phase is not None and not phase.done()]

    def is_cut_off(self) -> bool:
        """Whether it has come to an end, other than by visiting all states."""
        if self.obstacle is not None or not self._controller.needs_search():
            return True
        return self.violation is not None and not self._controller.round_keeps_going

    def is_exhaustive(self) -> bool:
        if not self.search.done() or self.search.shortfall() is not None:
            return False
        if self.violation is not None:
            # A search that met a violation stops there unless it keeps going.
            return self._controller.round_keeps_going
        # One whose counterexample is still missing must not pass for a clean one.
        return self.path is None

    def finished_regions(self) -> Handoff | None:
        """The search, if it has left the model's states in regions, and no observer or violation has changed them."""
        standing = self._controller.standing
        is_plain = not standing.round.observed or (standing.traits.watches_itself and self.path is None)
        return self.search if isinstance(self.search, Handoff) and self.search.done() and is_plain else None

    def states_so_far(self) -> int:
        counts = self.search.counts()
        return counts.states if counts else self.sketch.estimate()

    def named_blocks(self) -> Iterator[BlockRef]:
        return chain(self._visits, self.search.named_blocks())

    def named_segments(self) -> set[int]:
        return {block.segment for block in self._visits} | self.search.named_segments()

    def note_findings(self, phase: Strategy, feedback: Feedback, blocks: Sequence[BlockRef]) -> None:
        """For feedback that the phase has accepted."""
        if isinstance(feedback.report, CounterexampleReport) and feedback.report.violation is not None:
            if isinstance(phase, FurtherPath):
                self._controller.keep(feedback.report.violation)
            else:
                self.violation = self.violation or feedback.report.violation
        for violation in feedback.violations:
            self._controller.keep(violation)
            if violation.requirement is not None or not self._controller.keep_going:
                self.violation = self.violation or violation
        if feedback.observations is not None and feedback.observations.violation is not None:
            self._controller.keep(feedback.observations.violation)
        elif feedback.finding is not None and feedback.finding.kind not in ("formula", "ltl"):
            # A worker of an earlier release says no more than this.
            self._controller.keep(Violation.unrebuilt(feedback.finding.kind, feedback.finding.detail))
        if phase is not self.search:
            return
        if self._settings.audit and phase.history is None:
            self._visits += blocks
        if feedback.finding is not None and self.path is None:
            self.path = Path(feedback.finding.kind, *phase.path_job(feedback.finding))
            self._phases.append(self.path)
            self._pursued.add(feedback.finding.key)
        for finding in feedback.listed:
            if finding.key not in self._pursued:
                self._pursued.add(finding.key)
                self._controller.keep(Violation.unrebuilt(finding.kind, finding.detail))
                self._further.append(FurtherPath(finding.kind, *phase.path_job(finding)))
                self._phases.append(self._further[-1])

    def regret(self) -> str | None:
        """Why the search should not go on as it is, if it should not."""
        return None if self.search.done() else self._succession.regret(self.search, self.sketch)

    def give_up_search(self, reason: str) -> str | None:
        """Start afresh in another way, and say in which. If the strategy has none, `reason` cuts the round off."""
        if (successor := self._succession.after(self.search)) is None:
            self.obstacle = reason
            return None
        self._phases[self._phases.index(self.search)] = None
        self.search, change = successor
        self._phases.append(self.search)
        self._visits = []
        return change

    def advance(self) -> Searched:
        """Begin the audit if it is due. The round is at its end once its last phase is done."""
        if self.is_cut_off():
            return Searched.TO_ITS_END
        if not self.search.done() or (self.path is not None and self.violation is None):
            return Searched.PARTLY
        if not all(path.done() for path in self._further):
            return Searched.PARTLY
        if self._settings.audit and self.audit is None:
            self.audit = Audit(self._audited_blocks())
            self._phases.append(self.audit)
        return Searched.TO_ITS_END if self.audit is None or self.audit.done() else Searched.PARTLY

    def shortfall(self) -> str | None:
        """For a round at its end: why it has not visited all states, unless a violation is why."""
        return self.obstacle if self.is_cut_off() else self.search.shortfall()

    def checkpoint(self) -> Checkpoint:
        """Apart from those of its phases."""
        return {
            "visits": pack_places(self._visits),
            "violation": self.violation and self.violation.model_dump(),
            "obstacle": self.obstacle,
            "sketch": self.sketch.registers(),
            "pursued": sorted(self._pursued),
        }

    def resume(self, checkpoint: Checkpoint) -> None:
        self._visits, self.obstacle = unpack_places(checkpoint["visits"]), checkpoint["obstacle"]
        self.violation = checkpoint["violation"] and Violation.model_validate(checkpoint["violation"])
        self.sketch.merge(checkpoint["sketch"])
        self._pursued = {(kind, detail) for kind, detail in checkpoint.get("pursued", ())}

    def phase_at(self, name: str, checkpoint: Checkpoint) -> Strategy:
        """A new phase, for the plan to resume. The search comes before the phases that read its blocks."""
        phase: Strategy
        if name == Path.name:
            phase = self.path = Path.at_checkpoint(checkpoint)
        elif name == FurtherPath.name:
            self._further.append(phase := FurtherPath.at_checkpoint(checkpoint))
        elif name == Audit.name:
            phase = self.audit = Audit(self._audited_blocks())
        else:
            phase = self.search = self._succession.at_checkpoint(name, checkpoint)
        return phase

    def _audited_blocks(self) -> Sequence[BlockRef]:
        return self._visits if self.search.history is None else self.search.history
