"""Gathers what the probe and the workers have observed, for the reason and the notes of a run's result."""

from hive_service.plans.strategy import Checkpoint
from protocol.jobs import Miss, Observations, notes_on
from protocol.reasons import UNREBUILT, with_growth
from protocol.results import Violation
from protocol.runs import RunSpec


class Observed:
    """Nothing here bears on what is covered, so a pulse may add to it as well as feedback."""

    def __init__(self, spec: RunSpec) -> None:
        # One that no accepted report holds, perhaps with no trace. It stands in where a limit ends the run.
        self.violation = spec.probe_violation
        self.violation_seen = False
        self.coverage = spec.coverage
        self._spec = spec
        self._growth: dict[int, str] = {}
        self._misses: dict[int, Miss] = {}
        # For each requirement, the notes on its actions that no worker has seen happen.
        self.idle_actions: list[list[str]] | None = None

    def take(self, worker: int | None, observations: Observations | None, is_current: bool = True) -> None:
        """`worker` is `None` for feedback from the journal, whose account of growth is out of date.

        A violation counts only if the job `is_current`, and so not of a search that has been given up.
        """
        if worker is not None:
            self.forget(worker)
        if observations is None:
            return
        if worker is not None and observations.growth is not None:
            self._growth[worker] = observations.growth
        for branch, miss in enumerate(observations.misses):
            if branch not in self._misses or miss.closeness > self._misses[branch].closeness:
                self._misses[branch] = miss
        if (idle := observations.idle_actions) is not None:
            pairs = zip(self.idle_actions or idle, idle, strict=False)
            self.idle_actions = [[note for note in before if note in now] for before, now in pairs]
        if self.coverage is not None and observations.ran is not None:
            self.coverage = self.coverage.with_marks(observations.ran)
        if is_current:
            self.violation_seen |= observations.violation_seen
            if self.violation is None or not self.violation.rebuilt:
                self.violation = observations.violation or self.violation

    def forget(self, worker: int) -> None:
        self._growth.pop(worker, None)

    def forget_violation(self) -> None:
        self.violation, self.violation_seen = None, False

    def checkpoint(self) -> Checkpoint:
        return {
            "violation": self.violation and self.violation.model_dump(),
            "violation_seen": self.violation_seen,
            "idle_actions": self.idle_actions,
            "ran": self.coverage and self.coverage.ran,
            "misses": [miss.model_dump() for miss in self._misses.values()],
        }

    def resume(self, checkpoint: Checkpoint) -> None:
        self.forget_violation()
        self.take(None, Observations.model_validate(checkpoint))

    def growth(self, explored: int) -> str | None:
        """The latest account. The probe's holds until the run has explored several times as much."""
        if self._growth:
            return next(reversed(self._growth.values()))
        return self._spec.probe_growth if explored <= 4 * self._spec.probe_states else None

    def reason(self, cause: str, violation: Violation | None, explored: int) -> str:
        if self.violation_seen and violation is None:
            cause += f"; {UNREBUILT}"
        return with_growth(cause, self.growth(explored))

    def notes(self, violation: Violation | None) -> list[str]:
        return notes_on(self._misses.values(), violation)
