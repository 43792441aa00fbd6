"""A Büchi automaton while it is being built and reduced, and the limits on its size."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from worker_client.equations import Undecided

MAX_STATES = 4_000
MAX_EDGES = 50_000


class Arc(NamedTuple):
    # Numbers of conditions in normal form, which must all be true.
    conditions: frozenset[int]
    # A state, or `VIOLATED`.
    target: int


@dataclass(frozen=True)
class DraftAutomaton:
    """State 0 is the initial one."""

    arcs: list[list[Arc]]
    accepting: frozenset[int]

    def successors(self) -> dict[int, list[int]]:
        return {state: [arc.target for arc in arcs] for state, arcs in enumerate(self.arcs)}


def check_size(states: int, edges: int) -> None:
    if states > MAX_STATES:
        raise too_large(f"has more than {MAX_STATES:,} states")
    if edges > MAX_EDGES:
        raise too_large(f"has more than {MAX_EDGES:,} edges")


def too_large(how: str) -> Undecided:
    return Undecided(f"the property's automaton {how}; use several smaller formulas")


def in_order(arcs: Iterable[Arc]) -> list[Arc]:
    """The distinct arcs, in an order that is the same in every process."""
    return sorted(set(arcs), key=lambda arc: (arc.target, sorted(arc.conditions)))
