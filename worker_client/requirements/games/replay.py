"""Checks the counterexample to a formula with no game, as far as a single run can show.

The formula *relies* on a node at a position of the run if it must fail when that node fails there. It relies on every
child of a conjunction, on what a box asks of the run's next step, and on a child of a disjunction whose other children
are local and fail. A lasso is a whole proof. So is a path that ends in a local failure. Any other path ends at a node
that fails for a reason beyond the run, and of that we can only see that the last state does not make it hold.
"""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from protocol.errors import InputError
from protocol.results import Violation
from worker_client.engine.engine import Engine
from worker_client.equations import FALSE, TRUE, Equations, Label, Labelled, Undecided
from worker_client.requirements.games.clauses import is_local, ways_on
from worker_client.requirements.games.evidence import failure_of
from worker_client.searches.counterexample import states_along

_FIRST_CLAIMS = 1 << 12
_CLAIMS_PER_TICK = 1 << 10


class _Claim(NamedTuple):
    """That a node holds after so many steps of the run."""

    position: int
    node: int


def replay(engine: Engine, equations: Equations, violation: Violation) -> None:
    """Raises `InputError` where the counterexample disagrees with the model or the formula.

    Equations that need all moves must know them.
    """
    states = states_along(engine, violation.trace)
    loop_start = violation.loop_start
    if loop_start is not None and (loop_start >= len(violation.trace) or states[loop_start] != states[-1]):
        raise InputError("the counterexample's loop does not lead back to the state in which it starts")
    run = _Replay(engine, equations, violation, states)
    # Data can make the claims endless, so more and more of them are tried.
    most = _FIRST_CLAIMS
    while True:
        claims = run.claims(most)
        if run.ends_in_failure(claims) if loop_start is None else run.loops_in_least_fixpoint(claims, loop_start):
            return
        if len(claims) < most:
            raise InputError("the counterexample's steps are possible, but do not refute the formula")
        most *= 4


class _Replay:
    def __init__(self, engine: Engine, equations: Equations, violation: Violation, states: list[bytes]) -> None:
        self._engine, self._equations, self._violation, self._states = engine, equations, violation, states
        self._steps = [Label(step.action) for step in violation.trace]
        self._reliance: dict[_Claim, list[_Claim]] = {}
        self._named: dict[int, bool] = {}

    def claims(self, most: int) -> list[_Claim]:
        """What the formula relies on, nearest first."""
        start = _Claim(0, self._equations.initial())
        return [start, *islice(self._reached_from(start, lambda claim: True), most)]

    def ends_in_failure(self, claims: list[_Claim]) -> bool:
        last = len(self._steps)
        for claim in claims:
            refuted_by_step = claim.position == last - 1 and _Claim(last, FALSE) in self._relied_on(claim)
            if refuted_by_step and self._is_named(claim.node):
                return True
            if claim.position == last and self._is_named(claim.node) and not self._plainly_holds(claim):
                return True
        return False

    def loops_in_least_fixpoint(self, claims: list[_Claim], loop_start: int) -> bool:
        """Whether the node that is named has an odd priority, and relies on itself by way of no higher one."""
        priorities = {claim: self._equations.node(claim.node).priority for claim in claims if self._relied_on(claim)}

        def relies_on_itself(top: _Claim) -> bool:
            return top in self._reached_from(top, lambda claim: priorities.get(claim, math.inf) <= priorities[top])

        tops = (claim for claim, priority in priorities.items() if claim.position >= loop_start and priority % 2)
        return any(self._is_named(top.node) and relies_on_itself(top) for top in tops)

    def _reached_from(self, start: _Claim, is_allowed: Callable[[_Claim], bool]) -> Iterator[_Claim]:
        """`start` itself is among them only if it lies on a cycle."""
        queue, seen = [start], set()
        for count, claim in enumerate(queue, 1):
            for successor in self._relied_on(claim):
                if successor not in seen and is_allowed(successor):
                    seen.add(successor)
                    queue.append(successor)
                    yield successor
            if count % _CLAIMS_PER_TICK == 0:
                self._engine.tick()

    def _relied_on(self, claim: _Claim) -> list[_Claim]:
        if claim not in self._reliance:
            try:
                self._reliance[claim] = self._work_out_reliance(claim)
            except Undecided:
                self._reliance[claim] = []
        return self._reliance[claim]

    def _work_out_reliance(self, claim: _Claim) -> list[_Claim]:
        equations, position = self._equations, claim.position
        node = equations.node(claim.node)
        if node.children is None:
            if not node.is_conjunctive or position == len(self._steps):
                return []
            return [_Claim(self._after(position), equations.after(claim.node, self._steps[position]))]
        if node.is_conjunctive or len(node.children) == 1:
            return [_Claim(position, child) for child in node.children]
        ways = ways_on(equations, node.children)
        return [_Claim(position, ways[0])] if len(ways) == 1 and not self._plainly_holds(claim) else []

    def _after(self, position: int) -> int:
        loop_start = self._violation.loop_start
        return loop_start if loop_start is not None and position + 1 == len(self._steps) else position + 1

    def _is_named(self, node: int) -> bool:
        if node not in self._named:
            self._named[node] = self._violation.detail.startswith(failure_of(self._equations, node))
        return self._named[node]

    def _plainly_holds(self, claim: _Claim) -> bool:
        """Whether the moves that leave the claim's state are enough to make it true."""
        equations = self._equations
        successors = self._engine.expand(self._states[claim.position]).successors
        moves: list[Labelled] = [move for move, _ in successors]
        node = equations.node(claim.node)
        if is_local(equations, claim.node):
            return equations.holds_locally(claim.node, moves)
        if node.children is None:
            answers = [equations.after(claim.node, move) == TRUE for move in moves]
        else:
            answers = [is_local(equations, child) and equations.holds_locally(child, moves) for child in node.children]
        return all(answers) if node.is_conjunctive else any(answers)
