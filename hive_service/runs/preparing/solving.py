"""Gives requirements to their solvers in the command's own process."""

import contextlib
import time
from collections.abc import Iterator, Sequence

from hive_service.runs.preparing.attempt import Attempt
from protocol.controller import Searched
from protocol.results import Decision
from worker_client.requirements.shared_graph import RoundEnded
from worker_client.searches import findings
from worker_client.searches.explore import TimeUp, explore

# Under a time limit, the observer searches for this share of it before the solvers begin.
_OBSERVERS_SHARE = 1 / 8


class Solvers:
    def __init__(self, attempt: Attempt, threads: int = 1, seed: int = 0, has_a_hive: bool = False) -> None:
        """With `has_a_hive`, what is too large for this process is left to regions."""
        self._attempt, self._threads, self._seed, self._has_a_hive = attempt, threads, seed, has_a_hive
        self._observers_turn_ends: float | None = None

    def solve_formulas_on_one_graph(self) -> None:
        """Where that saves searches: if a formula needs the graph anyway, or if there are several.

        A safety formula that this does not decide stays with the observer.
        """
        controller = self._attempt.controller
        requirements = controller.properties.requirements
        formulas = [number for number, requirement in enumerate(requirements) if requirement.logic == "modal"]
        formulas = [
            number for number in formulas if number in self._untried() or number in controller.standing.observed
        ]
        safety = [number for number in formulas if number in controller.standing.observed]
        if len(safety) == len(formulas) < 2:
            return
        for number, decision in self._decisions(formulas):
            if decision.verdict != "inconclusive" or number not in safety:
                self._take(number, decision)
        self._attempt.take_over_from_the_solvers()

    def solve(self) -> None:
        """Decide every requirement that the observer does not have, unless its turn first leads to a new round."""
        controller = self._attempt.controller
        if self._is_the_observers_turn():
            self._attempt.search(self._search_for_its_turn, otherwise=Searched.PARTLY)
            if controller.searched is Searched.NOTHING:
                return
        self._observers_turn_ends = None
        with contextlib.suppress(RoundEnded):
            for number, decision in self._decisions(self._untried()):
                self._take(number, decision)
                if controller.is_ended():
                    break
        self._attempt.take_over_from_the_solvers()

    def _untried(self) -> list[int]:
        standing = self._attempt.controller.standing
        return standing.untried if self._has_a_hive else standing.unsolved

    def _take(self, number: int, decision: Decision) -> None:
        controller = self._attempt.controller
        is_for_regions = self._has_a_hive and self._attempt.subject.is_too_large(decision)
        if not (is_for_regions and controller.take_too_large(number)):
            controller.take_decision(number, decision)

    def _is_the_observers_turn(self) -> bool:
        """A solver may take all the time that there is, where a short search would decide the safety requirements."""
        controller, deadline = self._attempt.controller, self._attempt.limits.deadline
        if deadline is None or not controller.standing.observed or not controller.is_search_due():
            return False
        if controller.standing.traits.watches_itself:
            # The solver's own search watches them.
            return False
        now = time.monotonic()
        self._observers_turn_ends = self._observers_turn_ends or now + (deadline - now) * _OBSERVERS_SHARE
        return True

    def _search_for_its_turn(self, keep_going: bool) -> None:
        attempt = self._attempt
        attempt.limits.phase = "searching"
        exploration = explore(
            attempt.engine,
            deadlocks=attempt.properties.deadlock,
            action=attempt.properties.action,
            keep_going=keep_going,
            deadline=self._observers_turn_ends,
            on_start=attempt.follow,
            lists=attempt.controller.lists_violations,
        )
        if not exploration.exhaustive:
            exploration.states.close()

    def _decisions(self, numbers: Sequence[int]) -> Iterator[tuple[int, Decision]]:
        """Under a time limit, one that has had half of the time that is left waits until the others have had a turn."""
        waiting: list[int] = []
        deadline = self._attempt.limits.deadline
        for number in numbers:
            is_last = number == numbers[-1] and not waiting
            turn_ends = None if deadline is None or is_last else (time.monotonic() + deadline) / 2
            if (decision := self._decide(number, turn_ends)) is None:
                waiting.append(number)
            else:
                yield number, decision
        for number in waiting:
            decision = self._decide(number, turn_ends=None)
            assert decision is not None
            yield number, decision

    def _decide(self, number: int, turn_ends: float | None) -> Decision | None:
        """`None` if its turn has ended first. The graph so far is kept."""
        attempt, engine = self._attempt, self._attempt.engine
        outer_tick = engine.tick

        def is_turn_over() -> bool:
            return turn_ends is not None and time.monotonic() > turn_ends

        def tick() -> None:
            outer_tick()
            if is_turn_over():
                raise TimeUp

        controller = attempt.controller
        name = controller.standing.names[number]
        stops = controller.properties.own and not controller.keep_going
        attempt.limits.phase = f"deciding {name}"
        engine.tick = tick
        try:
            with findings.deciding(name):
                decision = attempt.subject.decide(number, self._threads, self._seed, controller.round, stops)
        except TimeUp:
            return None
        finally:
            engine.tick = outer_tick
        return None if decision.verdict == "inconclusive" and is_turn_over() else decision
