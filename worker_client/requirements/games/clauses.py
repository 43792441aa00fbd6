"""Joins the nodes of a formula into clauses, so that a game has fewer vertices.

`nu X. [a]X && [b]X && phi` has five nodes, and needs just one vertex in each state. A clause takes in the nodes below
its own that the same player owns and whose priority is no higher, since passing those changes no play's winner.
"""

from collections import Counter
from dataclasses import dataclass, field

from worker_client.equations import FALSE, TRUE, Equations, Labelled, Node, Undecided

# Each clause that takes in a junction repeats its work, and data may make a chain of junctions endless.
_MOST_CLAUSES_PER_JUNCTION = 4
_MOST_JUNCTIONS_PER_CLAUSE = 256


@dataclass
class Clause:
    """Its successors are its children, in the same state, and what its modalities ask of each transition's target."""

    is_conjunctive: bool
    priority: int
    children: list[int] = field(default_factory=list)
    modalities: list[int] = field(default_factory=list)
    # A junction in it that has `decisive` for a child.
    decided_by: int | None = None
    # Whether it is a disjunction of its first child and of local nodes.
    has_one_way: bool = False

    @property
    def decisive(self) -> int:
        """The constant that decides the clause if it is a successor."""
        return FALSE if self.is_conjunctive else TRUE


class Clauses:
    """The methods may raise `Undecided`."""

    def __init__(self, equations: Equations, is_portable: bool = False) -> None:
        """If it `is_portable`, a clause is the same in every process, whichever others have been made before."""
        self.equations, self._is_portable = equations, is_portable
        self._clauses: dict[int, Clause] = {}
        self._times_taken: Counter[int] = Counter()

    def clause(self, number: int) -> Clause:
        if number not in self._clauses:
            self._clauses[number] = self._join(number)
        return self._clauses[number]

    def targets(self, number: int, move: Labelled) -> list[int] | None:
        """What a clause asks of the target of a move, with no constants; `None` if the move decides the clause."""
        clause, after = self._clauses[number], self.equations.after
        targets = dict.fromkeys([after(modality, move) for modality in clause.modalities])
        if clause.decisive in targets:
            return None
        return [target for target in targets if target not in (TRUE, FALSE)]

    def _join(self, number: int) -> Clause:
        priority = self.equations.node(number).priority
        number, node = self._past_aliases(number, priority)
        clause = Clause(node.is_conjunctive, priority)
        if node.children is None:
            clause.modalities.append(number)
            return clause

        junctions = {number: node.children}
        pending = [number]
        while pending:
            junction = pending.pop()
            for child in junctions[junction]:
                if child in (TRUE, FALSE):
                    if child == clause.decisive:
                        clause.decided_by = junction
                elif child in junctions or (taken := self._node_to_take(clause, child)) is None:
                    clause.children.append(child)
                elif taken.children is None:
                    clause.modalities.append(child)
                elif len(junctions) < _MOST_JUNCTIONS_PER_CLAUSE and self._may_take_again(child):
                    junctions[child] = taken.children
                    pending.append(child)
                else:
                    clause.children.append(child)
        clause.children = list(dict.fromkeys(clause.children))
        clause.modalities = list(dict.fromkeys(clause.modalities))
        if not clause.is_conjunctive:
            self._find_one_way(clause, list(junctions.values()))
        return clause

    def _past_aliases(self, number: int, priority: int) -> tuple[int, Node]:
        """A junction with one child means the same whoever owns it, so its child says who owns the clause."""
        node = self.equations.node(number)
        for _ in range(_MOST_JUNCTIONS_PER_CLAUSE):
            if not _is_alias(node):
                break
            assert node.children is not None
            child = node.children[0]
            below = self.equations.node(child)
            if child in (TRUE, FALSE) or below.priority > priority or not self._may_take_again(child):
                break
            number, node = child, below
        return number, node

    def _node_to_take(self, clause: Clause, number: int) -> Node | None:
        try:
            node = self.equations.node(number)
        except Undecided:
            # The rest of the clause may yet decide it.
            return None
        has_same_owner = node.is_conjunctive == clause.is_conjunctive or _is_alias(node)
        return node if has_same_owner and node.priority <= clause.priority else None

    def _may_take_again(self, junction: int) -> bool:
        self._times_taken[junction] += 1
        return self._is_portable or self._times_taken[junction] <= _MOST_CLAUSES_PER_JUNCTION

    def _find_one_way(self, clause: Clause, junctions: list[tuple[int, ...]]) -> None:
        equations = self.equations
        ways = ways_on(equations, clause.children)
        if len(ways) != 1 or ways_on(equations, clause.modalities):
            return
        if all(len(ways_on(equations, children)) <= 1 for children in junctions):
            clause.children.remove(ways[0])
            clause.children.insert(0, ways[0])
            clause.has_one_way = True


def ways_on(equations: Equations, children: list[int] | tuple[int, ...]) -> list[int]:
    """The children that are not known to be local."""
    return [child for child in dict.fromkeys(children) if not is_local(equations, child)]


def is_local(equations: Equations, number: int) -> bool:
    try:
        return number in (TRUE, FALSE) or equations.node(number).is_local
    except Undecided:
        return False


def _is_alias(node: Node) -> bool:
    return node.children is not None and len(node.children) == 1
