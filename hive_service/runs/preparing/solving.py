"""Gives requirements to their solvers in the command's own process."""

from hive_service.runs.preparing.attempt import Attempt
from protocol.results import Decision


def solve_formulas_on_one_graph(attempt: Attempt) -> None:
    """Where that saves searches: if a formula needs the graph anyway, or if there are several.

    Safety formulas stay with the observer if the graph does not fit.
    """
    requirements = attempt.properties.requirements
    formulas = [number for number, requirement in enumerate(requirements) if requirement.logic == "modal"]
    safety = [number for number in formulas if number in attempt.standing.observed]
    if len(safety) == len(formulas) < 2:
        return
    for number in attempt.standing.unsolved:
        attempt.standing = attempt.standing.with_decision(number, _decide(attempt, number))
    for number in safety:
        if attempt.subject.graph.is_outgrown:
            break
        if (decision := _decide(attempt, number)).verdict != "inconclusive":
            attempt.standing = attempt.standing.with_decision(number, decision)
    attempt.take_over_from_the_graph()


def solve(attempt: Attempt, threads: int = 1) -> None:
    """Decide every requirement that the observer does not have."""
    for number in attempt.standing.unsolved:
        attempt.standing = attempt.standing.with_decision(number, _decide(attempt, number, threads))
    attempt.take_over_from_the_graph()


def _decide(attempt: Attempt, number: int, threads: int = 1) -> Decision:
    attempt.limits.phase = f"deciding {attempt.standing.names[number]}"
    return attempt.subject.decide(number, threads)
