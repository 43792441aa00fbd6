"""Gives requirements to their solvers in the command's own process."""

import time
from collections.abc import Iterator, Sequence

from hive_service.runs.preparing.attempt import Attempt
from protocol.results import Decision
from worker_client.searches import findings
from worker_client.searches.explore import TimeUp, explore

# Under a time limit, the observer searches for this share of it before the solvers begin.
_OBSERVERS_SHARE = 1 / 8


def solve_formulas_on_one_graph(attempt: Attempt) -> None:
    """Where that saves searches: if a formula needs the graph anyway, or if there are several.

    A safety formula that this does not decide stays with the observer.
    """
    requirements = attempt.properties.requirements
    formulas = [number for number, requirement in enumerate(requirements) if requirement.logic == "modal"]
    safety = [number for number in formulas if number in attempt.standing.observed]
    if len(safety) == len(formulas) < 2:
        return
    for number, decision in _decisions(attempt, formulas, threads=1):
        if decision.verdict != "inconclusive" or number not in safety:
            attempt.standing = attempt.standing.with_decision(number, decision)
    attempt.take_over_from_the_graph()


def solve(attempt: Attempt, threads: int = 1) -> None:
    """Decide every requirement that the observer does not have."""
    _let_the_observer_go_first(attempt)
    if attempt.is_ended():
        return
    for number, decision in _decisions(attempt, attempt.standing.unsolved, threads):
        attempt.standing = attempt.standing.with_decision(number, decision)
    attempt.take_over_from_the_graph()


def _let_the_observer_go_first(attempt: Attempt) -> None:
    """A solver may take all the time that there is, where a short search would decide the safety requirements."""
    if attempt.limits.deadline is None or not attempt.standing.unsolved:
        return
    now = time.monotonic()
    turn_ends = now + (attempt.limits.deadline - now) * _OBSERVERS_SHARE
    engine, properties = attempt.subject.engine, attempt.properties

    def search(keep_going: bool) -> None:
        exploration = explore(
            engine,
            deadlocks=properties.deadlock,
            action=properties.action,
            keep_going=keep_going,
            deadline=turn_ends,
            on_start=attempt.follow,
        )
        if not exploration.exhaustive:
            exploration.states.close()

    attempt.limits.phase = "searching"
    is_round_due = True
    while is_round_due and attempt.standing.observed and not attempt.is_settled():
        is_round_due = attempt.search_round(search)


def _decisions(attempt: Attempt, numbers: Sequence[int], threads: int) -> Iterator[tuple[int, Decision]]:
    """Under a time limit, one that has had half of the time that is left waits until the others have had their turn."""
    waiting: list[int] = []
    deadline = attempt.limits.deadline
    for number in numbers:
        is_last = number == numbers[-1] and not waiting
        turn_ends = None if deadline is None or is_last else (time.monotonic() + deadline) / 2
        if (decision := _decide(attempt, number, threads, turn_ends)) is None:
            waiting.append(number)
        else:
            yield number, decision
    for number in waiting:
        decision = _decide(attempt, number, threads, turn_ends=None)
        assert decision is not None
        yield number, decision


def _decide(attempt: Attempt, number: int, threads: int, turn_ends: float | None) -> Decision | None:
    """`None` if its turn has ended first. The graph so far is kept."""
    engine = attempt.subject.engine
    outer_tick = engine.tick

    def is_turn_over() -> bool:
        return turn_ends is not None and time.monotonic() > turn_ends

    def tick() -> None:
        outer_tick()
        if is_turn_over():
            raise TimeUp

    name = attempt.standing.names[number]
    attempt.limits.phase = f"deciding {name}"
    engine.tick = tick
    try:
        with findings.deciding(name):
            decision = attempt.subject.decide(number, threads, attempt.seed)
    except TimeUp:
        return None
    finally:
        engine.tick = outer_tick
    return None if decision.verdict == "inconclusive" and is_turn_over() else decision
