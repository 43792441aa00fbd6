"""Decides an LTL formula, or a model's own automaton, by the search for an accepted run."""

import contextlib

from protocol.results import Decision, Violation
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.equations import Undecided
from worker_client.requirements.cycles.search import CycleSearch
from worker_client.requirements.cycles.shortening import shortened
from worker_client.requirements.ltl.evidence import confirmed_violation, run_of
from worker_client.requirements.ltl.translation import automaton_of
from worker_client.requirements.passes.question import TooLarge
from worker_client.searches import findings
from worker_client.temporal import Automaton, Property

_TOO_LARGE = "the search for a cycle outgrew the memory budget; raise --memory"


def decide(engine: Engine, property: Property, fair: bool = False, threads: int = 1, seed: int = 0) -> Decision:
    """The engine needs the extension `CYCLES`, and the model must have given out the property before it was compiled.

    Seed 0 is the fastest way to a proof, and is followed by seed 1 if it does not fit. Each other seed searches
    depth-first in an order of its own, and so may come upon a violation that lies deep in too large a model.
    The model's assertions are no part of the verdict.
    """
    try:
        if seed == 0:
            with contextlib.suppress(OutOfMemory):
                return _search(engine, property, fair, threads, seed=0)
        return _search(engine, property, fair, threads, seed or 1)
    except Undecided as limit:
        return Decision(verdict="inconclusive", reason=str(limit))
    except OutOfMemory:
        return TooLarge(verdict="inconclusive", reason=_TOO_LARGE)
    except TablesTooLarge:
        return Decision(verdict="inconclusive", reason=_TOO_LARGE)


def _search(engine: Engine, property: Property, fair: bool, threads: int, seed: int) -> Decision:
    automaton = automaton_of(property)
    if fair and _accepts_no_run(engine, automaton, threads, seed):
        return Decision(verdict="holds")
    with CycleSearch(engine, automaton, fair, threads, seed) as search:
        lasso = search.run()
        if lasso is None:
            if fault := search.fault():
                return Decision(verdict="inconclusive", reason=f"some runs end in an error: {fault.detail}")
            return Decision(verdict="holds")
        findings.tell(Violation.unrebuilt("ltl"))
        run = run_of(search, shortened(search, lasso))
    return Decision(verdict="violated", violation=confirmed_violation(engine, property, fair, run))


def _accepts_no_run(engine: Engine, automaton: Automaton, threads: int, seed: int) -> bool:
    """Fairness multiplies the pairs, so it pays to try without. An unfair violation is mostly found at once."""
    with CycleSearch(engine, automaton, False, threads, seed) as search:
        return search.run() is None and search.fault() is None
