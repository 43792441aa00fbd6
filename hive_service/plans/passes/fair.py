"""The passes that find the vertices of a stratum from which a fair cycle can be reached.

This is OWCTY (Černá and Pelánek, 2003) against the direction of the edges, with Streett conditions as in Emerson and
Lei (1987). In turn it removes the vertices that have no successor left, and those that reach no response of a
condition. For a strong condition, only their requests are removed.

The reaches alone would do, so a removal that gains little is stopped, and the next gets more patience.

A chain of components loses only one of them in each such pass. So after a while, other passes cut edges: each vertex
gets the least number that it reaches, bit by bit, and an edge between two with different bits lies on no cycle. Numbers
rise along a chain, which therefore falls apart in as many passes as a number has bits.
"""

from collections.abc import Callable, Generator, Iterator
from functools import partial
from itertools import cycle, islice
from typing import NamedTuple

from protocol.goals import ALWAYS, NUMBER_BITS, EdgeTerm, Goal, Pass, PassMark, Rule, Stop, Stratum, Streett, Veto, Way


class Solved(NamedTuple):
    """A pass, and how many vertices have fired in it."""

    origin: int
    fired: int
    is_stopped: bool


Solve = Callable[[Pass], Generator[Pass, None, Solved]]
# Passes that say whether they have changed anything.
Changing = Generator[Pass, None, bool]

# For so many changes, and one more for each condition, no edges are cut. Then each is followed by so many bits.
_CHANGES_BEFORE_CUTTING = 8
_BITS_PER_CHANGE = 4
# The patience of the first removal, and its factor after each that is stopped.
_FIRST_PATIENCE, _PATIENCE_FACTOR = 2, 8
# After such a one, a condition may be doing that work step by step. So its turn ends after so many changes.
_CHANGES_IN_A_SHORT_TURN = 3


class Scale(NamedTuple):
    states: int
    number_bits: int
    # The most cuts, times the nodes, that workers have room for. Each takes a bit for each state.
    most_planes: int


class FairCycles:
    def __init__(self, goal: Goal, stratum: Stratum, scale: Scale, solve: Solve) -> None:
        self._goal, self._nodes, self._solve = goal, stratum.nodes, solve
        self._unknowns = {node: unknown for unknown, node in enumerate(stratum.nodes)}
        self._unfair_to_stay = stratum.unfair_to_stay
        # `None` stands for acceptance.
        self._conditions: list[Streett | None] = list(stratum.conditions)
        has_weak = any(condition.request is None for condition in stratum.conditions)
        if not has_weak or not all(goal.nodes[node].is_accepting for node in stratum.nodes):
            self._conditions.insert(0, None)
        self._bits, self._most_cuts = reversed(range(scale.number_bits)), scale.most_planes // len(stratum.nodes)
        self.size = scale.states * len(stratum.nodes)
        self._patience, self._is_removal_stopped = _FIRST_PATIENCE, False
        # The vertices that are left have these values in these passes.
        self._live: list[tuple[int, bool]] = []
        # For each strong condition: the last pass that reached its responses, and how many vertices did.
        self._reaching: dict[Streett, tuple[int, int]] = {}
        # The passes that have cut edges, and what keeps a vertex from having the least number that it reaches.
        self._cuts: list[int] = []
        self._not_least: list[tuple[int | None, int]] = []

    def live(self, node: int) -> list[PassMark]:
        return [PassMark(origin, self._unknowns[node], value) for origin, value in self._live]

    def passes(self, matters: Callable[[], Generator[Pass, None, bool]]) -> Iterator[Pass]:
        """They end once none would change anything.

        Vertices count whether or not a run comes to them. So it asks, ever more rarely, whether one that is left does.
        """
        turns: list[Callable[[], Changing]] = [self._remove, *(partial(self._reach, one) for one in self._conditions)]
        settled: set[int] = set()
        changes = busy_turns = 0
        for place, turn in cycle(enumerate(turns)):
            before = changes
            while self.size and place not in settled:
                if not (yield from turn()):
                    settled.add(place)
                    break
                # A removal leaves nothing for a second one.
                changes, settled = changes + 1, set() if place else {place}
                if self._is_removal_stopped:
                    if changes - before == _CHANGES_IN_A_SHORT_TURN:
                        break
                elif changes > _CHANGES_BEFORE_CUTTING + len(turns) and (yield from self._cut_some()):
                    settled = set()
            if not self.size or len(settled) == len(turns):
                return
            busy_turns += changes > before
            if changes > before and busy_turns.bit_count() == 1 and not (yield from matters()):
                self.size = 0
                return

    def explain(self, stops: list[Stop]) -> Iterator[Pass]:
        """The walk has a leg to a response of each condition, round and round. It skips one that it cannot reach."""
        legs = [list(self._nodes)]
        for _ in self._conditions[1:]:
            legs.append(list(range(len(stops), len(stops) + len(self._nodes))))
            stops += map(Stop, self._nodes)
        for condition, leg, following in zip(self._conditions, legs, [*legs[1:], legs[0]], strict=True):
            reach = self._reach_of(condition)._replace(is_order_checked=True, keeps_witnesses=True)
            origin = (yield from self._solve(reach)).origin
            for unknown, node in enumerate(self._nodes):
                targets = [self._unknowns[arc.target] for arc in self._goal.nodes[node].arcs]
                answers = [following[target] for target in targets] * self._responds(node, condition)
                ways = tuple(Way(True, stop) for stop in [*answers, *(leg[target] for target in targets)])
                is_strong = condition is not None and condition.request is not None
                stops[leg[unknown]] = Stop(node, (origin, unknown), ways, following[unknown] if is_strong else None)

    def _remove(self) -> Changing:
        """A vertex that is left with only a loop which no fair run stays on has no successor either."""
        rules = []
        for unknown, node in enumerate(self._nodes):
            idle = self._unfair_to_stay if self._goal.nodes[node].is_accepting else ALWAYS
            steps = self._steps(node)
            for step in (step for step in steps if step.unknown == unknown and idle is not None):
                step.vetoes.append(Veto(idle or ALWAYS, of_loops=True))
            rules.append(Rule(steps, True, self.live(node)))
        origin, removed, self._is_removal_stopped = yield from self._solve(Pass(rules, patience=self._patience))
        self._patience *= _PATIENCE_FACTOR**self._is_removal_stopped
        if removed:
            self._live.append((origin, False))
            self.size -= removed
        return removed > 0

    def _reach(self, condition: Streett | None) -> Changing:
        origin, reached, _ = yield from self._solve(self._reach_of(condition))
        if condition is None or condition.request is None:
            before, self.size, self._live = self.size, reached, [(origin, True)]
            return reached < before
        if condition not in self._reaching and reached == self.size:
            return False
        has_changed = reached < self._reaching.get(condition, (0, self.size))[1]
        self._reaching[condition] = origin, reached
        return has_changed

    def _cut_some(self) -> Changing:
        has_cut = False
        for bit in islice(self._bits, _BITS_PER_CHANGE):
            if self.size and len(self._cuts) < self._most_cuts:
                has_cut |= yield from self._cut(bit)
        return has_cut

    def _cut(self, bit: int) -> Changing:
        rules = []
        for unknown, node in enumerate(self._nodes):
            vetoes = [Veto(source=PassMark(NUMBER_BITS, bit))]
            for origin, higher in self._not_least:
                vetoes.append(
                    Veto(ALWAYS, None if origin is None else PassMark(origin, unknown), PassMark(NUMBER_BITS, higher))
                )
            rules.append(Rule([EdgeTerm(None, None, vetoes), *self._steps(node)], False, self.live(node)))
        origin, reached, _ = yield from self._solve(Pass(rules, is_order_checked=False))
        if reached:
            self._not_least.append((origin if reached < self.size else None, bit))
        if 0 < reached < self.size:
            self._cuts.append(origin)
        return 0 < reached < self.size

    def _reach_of(self, condition: Streett | None) -> Pass:
        rules = []
        for node in self._nodes:
            steps = self._steps(node)
            silent = [] if condition is None else [Veto(condition.silence)]
            answers = [EdgeTerm(step.guard, None, [*silent, *step.vetoes]) for step in steps]
            rules.append(Rule([*answers * self._responds(node, condition), *steps], False, self.live(node)))
        return Pass(rules, is_order_checked=False)

    def _responds(self, node: int, condition: Streett | None) -> bool:
        return condition is not None or self._goal.nodes[node].is_accepting

    def _steps(self, node: int) -> list[EdgeTerm]:
        """Along the edges that are left."""
        source, terms = self._unknowns[node], []
        for guard, target_node in self._goal.nodes[node].arcs:
            target = self._unknowns[target_node]
            vetoes = [Veto(target=mark.negated()) for mark in self.live(target_node)]
            for condition, (origin, _) in self._reaching.items():
                assert condition.request is not None
                vetoes.append(Veto(condition.request, PassMark(origin, source, False)))
            vetoes += [Veto(ALWAYS, PassMark(origin, source), PassMark(origin, target, False)) for origin in self._cuts]
            terms.append(EdgeTerm(guard, target, vetoes))
        return terms
