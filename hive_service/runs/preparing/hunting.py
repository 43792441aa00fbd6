"""Gives the hunt its turns beside whatever the command's own process is searching."""

import contextlib
import time
from collections.abc import Iterator

from hive_service.runs.preparing.attempt import Attempt
from protocol.results import Violation
from worker_client.searches import findings
from worker_client.searches.hunt import Hunt

# The breadth-first search may be about to find a shorter trace than one of so few steps. It gets so long for that.
_NEAR_STEPS = 100
_PATIENCE_SECONDS = 2.0


class _Caught(Exception):
    """Ends the search at hand, which leaves the engine fit for more."""


class Hunting:
    def __init__(self, attempt: Attempt, seed: int, is_wanted: bool) -> None:
        """For an attempt whose model is loaded."""
        self._attempt = attempt
        self._hunt = Hunt(attempt.engine, attempt.properties, seed, attempt.limits.started) if is_wanted else None
        # One that is kept for the result, and from when on it steers the run.
        self._held: tuple[Violation, float] | None = None

    @contextlib.contextmanager
    def beside(self) -> Iterator[None]:
        """The block ends early if the hunt finds what ends the round. The controller then has that."""
        engine = self._attempt.engine
        outer_tick, is_busy = engine.tick, False

        def tick() -> None:
            nonlocal is_busy
            if not is_busy:
                outer_tick()
                is_busy = True
                try:
                    self._look()
                finally:
                    is_busy = False

        engine.tick = tick
        try:
            yield
        except _Caught:
            assert self._held is not None
            self._attempt.controller.take_violation(self._held[0])
            self._held = None
        finally:
            engine.tick = outer_tick

    def _look(self) -> None:
        if self._hunt is None or self._has_found_its_own():
            return
        controller = self._attempt.controller
        if self._held is not None and self._held[0] not in controller.standing.found:
            self._held = None
        wants_own = controller.lists_violations or controller.standing.own_violation is None
        is_wanted = wants_own or bool(controller.round.observed)
        if self._held is None and is_wanted and self._hunt.is_due() and (violation := self._hunt.take_turn(wants_own)):
            findings.tell(violation)
            if violation.requirement is not None or not controller.keep_going:
                self._held = violation, time.monotonic() + _PATIENCE_SECONDS * (len(violation.trace) <= _NEAR_STEPS)
        if self._held is not None and time.monotonic() >= self._held[1]:
            raise _Caught

    def _has_found_its_own(self) -> bool:
        """Whether the search at hand is rebuilding a counterexample, or has one with which it will stop."""
        exploration, controller = self._attempt.exploration, self._attempt.controller
        if exploration is not None and exploration.is_stopping:
            return True
        return not all(violation.rebuilt for violation in controller.standing.found)
