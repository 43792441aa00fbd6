"""A modal formula with no alternation, put to the passes. Each clause that any label could lead to is a node.

Data can make those endless, though the model leads only to a few. The nearest are then taken twice. In one copy all
others hold, so it shows only real violations. In the other they fail, so it shows whether they could matter.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from protocol.goals import REFUTED, UNREFUTED, Goal, GoalArc, GoalNode, Scope
from protocol.graph_jobs import GoalTask
from protocol.results import Violation
from worker_client.engine.engine import Engine
from worker_client.engine.states import StateSet
from worker_client.equations import Equations, Label
from worker_client.requirements.games import game
from worker_client.requirements.games.clauses import Clauses
from worker_client.requirements.games.decision import confirmed_violation
from worker_client.requirements.passes.chunks import SPARE_BYTES
from worker_client.requirements.passes.goals import MOST_NODES, GoalBuilder, NodeDraft
from worker_client.requirements.passes.question import Question, Spelled, Trail

# A formula with up to so many nodes is taken whole. Of a larger one, so many at first, and then so many times more.
_WHOLE_NODES, _FIRST_NODES, _GROWTH = 256, 32, 4


class ModalQuestion(Question):
    staying = "NEVER_STAYS"
    has_labels = True

    def __init__(self, engine: Engine, equations: Equations) -> None:
        super().__init__(engine)
        self._equations = equations
        self._clauses = Clauses(equations, is_portable=True)

    def spelled(self, states: StateSet, edges: Any) -> Spelled:
        return Spelled(self.engine.ffi.buffer(edges.moves, 4 * edges.count + SPARE_BYTES), 4)

    def goal(self, task: GoalTask, labels: Sequence[str]) -> tuple[Goal, dict[bytes, bytes]]:
        """A letter has a bit for each set of labels that some clause treats alike."""
        moves, bits = self._knowing(labels), dict[tuple[int, ...], int]()
        most = task.scope.nodes or _FIRST_NODES
        goal, is_whole = self._goal(moves, bits, max(most, _WHOLE_NODES), copies=1)
        if not is_whole:
            bits.clear()
            goal, _ = self._goal(moves, bits, 2 * most, copies=2)
            larger = Scope(nodes=_GROWTH * most) if 2 * _GROWTH * most <= MOST_NODES else None
            reason = f"it does not fit in one process, and in regions its verdict needs over {most:,} subformulas"
            goal = goal.model_copy(update={"doubt": (1, reason), "larger": larger})
        letters = [0] * len(labels)
        for places, bit in bits.items():
            for place in places:
                letters[place] |= 1 << bit
        width = len(bits) // 8 + 1
        alphabet = {label.encode(): one.to_bytes(width, "little") for label, one in zip(labels, letters, strict=True)}
        return goal.model_copy(
            update={"kind": "formula", "notes_if_it_holds": list(self._equations.notes(moves))}
        ), alphabet

    def violation(self, task: GoalTask, labels: Sequence[str], trail: Trail) -> Violation:
        self._knowing(labels)
        nodes, start = [self._equations.node_of(visit.name) for visit in trail.visits], trail.loop_start
        priorities = [self._clauses.clause(node).priority for node in nodes]
        visits = [game.Visit(at, node, trail.visits[at].letter is not None) for at, node in enumerate(nodes)]
        if start is not None:
            # A lasso ends at the top priority of its loop.
            top = max(range(start, len(visits)), key=priorities.__getitem__)
            visits, start = visits + visits[start + 1 : top + 1], top
        states = [visit.state for visit in trail.visits]
        return confirmed_violation(self.engine, states.__getitem__, self._clauses, game.Play(visits, start))

    def _goal(self, moves: list[Label], bits: dict[tuple[int, ...], int], most: int, copies: int) -> tuple[Goal, bool]:
        """With at most so many nodes. Says whether those are all."""
        builder, left_out = GoalBuilder[tuple[int, int]](), set[int]()

        def node_for(number: int, copy: int) -> int:
            if builder.has_room_for((number, copy), most):
                return builder.node((number, copy))
            left_out.add(number)
            return REFUTED if copy else UNREFUTED

        def draft(key: tuple[int, int]) -> NodeDraft:
            (number, copy), clause = key, self._clauses.clause(key[0])
            decided = REFUTED if clause.is_conjunctive else UNREFUTED
            arcs = [GoalArc(None, node_for(child, copy)) for child in clause.children]
            by_target: dict[int, list[int]] = defaultdict(list)
            for place, move in enumerate(moves if clause.modalities and clause.decided_by is None else ()):
                targets = self._clauses.targets(number, move)
                for target in [decided] if targets is None else (node_for(one, copy) for one in targets):
                    by_target[target].append(place)
            for target, places in by_target.items():
                arcs.append(GoalArc(builder.gates.bit(bits.setdefault(tuple(places), len(bits))), target))
            self.engine.tick()
            arcs = arcs if clause.decided_by is None else [GoalArc(None, decided)]
            node = GoalNode(arcs, not clause.is_conjunctive, clause.has_one_way, name=self._equations.key(number))
            return NodeDraft(node, "greatest" if clause.priority % 2 else "least")

        for copy in range(copies):
            builder.node((self._equations.initial(), copy))
        return builder.goal(draft), not left_out

    def _knowing(self, labels: Sequence[str]) -> list[Label]:
        moves = list(map(Label, labels))
        if self._equations.needs_all_moves:
            self._equations.know_all_moves(moves)
        return moves
