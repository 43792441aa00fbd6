"""Says which passes decide a goal, and which more give its counterexample. It sees only what each pass has come to."""

from collections.abc import Generator, Iterator

from hive_service.plans.passes.fair import FairCycles, Scale, Solved
from hive_service.plans.passes.fixpoint import PassTally
from protocol.goals import REFUTED, EdgeTerm, Goal, GoalArc, Pass, PassMark, Rule, Stop, Stratum, Veto, Way


class Solver:
    """Add the tally of each of its `passes` to `tallies`, and then ask for the next."""

    def __init__(self, goal: Goal, scale: Scale) -> None:
        self._goal, self._scale = goal, scale
        self.tallies: list[PassTally] = []
        self.is_violated = self.is_in_doubt = False
        # For the walk to a counterexample. The first are those of the nodes.
        self.stops = [Stop(node) for node in range(len(goal.nodes))]
        # A node is refuted in the states that have all its marks. One that is refuted in none has no entry.
        self._refuted: dict[int, list[PassMark]] = {REFUTED: []}
        self._fair: dict[int, FairCycles] = {}

    def passes(self) -> Iterator[Pass]:
        strata = self._goal.strata
        for position, stratum in enumerate(strata):
            yield from self._solve_fair(position, stratum) if stratum.cycles == "fair" else self._solve(stratum)
            if self._is_refuted_at_first(0):
                self.is_violated = True
                for earlier in range(position + 1):
                    yield from self._explain(earlier, strata[earlier])
                return
        self.is_in_doubt = self._goal.doubt is not None and self._is_refuted_at_first(self._goal.doubt[0])

    def _is_refuted_at_first(self, node: int) -> bool:
        marks = self._refuted.get(node)
        return marks is not None and all(self.tallies[one.origin].at_initial[one.unknown] == one.value for one in marks)

    def _run(self, equations: Pass) -> Generator[Pass, None, Solved]:
        yield equations
        return Solved(len(self.tallies) - 1, sum(self.tallies[-1].counts), self.tallies[-1].is_stopped)

    def _solve(self, stratum: Stratum) -> Iterator[Pass]:
        """A greatest fixpoint is found as the least one of the vertices that are not refuted."""
        is_least, rules = stratum.cycles == "least", []
        unknowns = {node: unknown for unknown, node in enumerate(stratum.nodes)}
        for node in (self._goal.nodes[number] for number in stratum.nodes):
            terms = [term for arc in node.arcs for term in self._terms(arc, unknowns, node.needs_all)]
            terms.sort(key=lambda term: term.unknown is not None)
            rules.append(Rule(terms, node.needs_all == is_least, []))
        if is_least and not any(rule.needs_all or any(term.unknown is None for term in rule.terms) for rule in rules):
            return
        origin = (yield from self._run(Pass(rules))).origin
        for (number, unknown), fired in zip(unknowns.items(), self.tallies[origin].counts, strict=True):
            if fired != (0 if is_least else self._scale.states):
                self._refuted[number] = [PassMark(origin, unknown, is_least)]

    def _terms(self, arc: GoalArc, unknowns: dict[int, int], needs_all: bool) -> list[EdgeTerm]:
        """An arc out of the stratum decides where it leads to a refuted vertex, or with `needs_all` to any other."""
        if arc.target in unknowns:
            return [EdgeTerm(arc.guard, unknowns[arc.target], [])]
        if (marks := self._refuted.get(arc.target)) is None:
            return [EdgeTerm(arc.guard, None, [])] * needs_all
        if needs_all:
            return [EdgeTerm(arc.guard, None, [Veto(target=mark)]) for mark in marks]
        return [EdgeTerm(arc.guard, None, [Veto(target=mark.negated()) for mark in marks])]

    def _solve_fair(self, position: int, stratum: Stratum) -> Iterator[Pass]:
        def matters() -> Generator[Pass, None, bool]:
            """Whether the root would be refuted by the vertices that are left, with no help from another stratum."""
            kept, self._refuted = self._refuted, {node: cycles.live(node) for node in stratum.nodes}
            for later in self._goal.strata[position + 1 :]:
                if later.cycles != "fair":
                    yield from self._solve(later)
                if 0 in later.nodes:
                    break
            is_refuted, self._refuted = self._is_refuted_at_first(0), kept
            return is_refuted

        cycles = FairCycles(self._goal, stratum, self._scale, self._run)
        yield from cycles.passes(matters)
        if cycles.size:
            self._fair[position] = cycles
            self._refuted |= {node: cycles.live(node) for node in stratum.nodes}

    def _explain(self, position: int, stratum: Stratum) -> Iterator[Pass]:
        """Where cycles refute, any refuted successor will do. Elsewhere the walk must find its way out."""
        if position in self._fair:
            yield from self._fair[position].explain(self.stops)
            return
        ways = {node: self._ways_on(node) for node in stratum.nodes if node in self._refuted}
        followed = [node for node, arcs in ways.items() if arcs]
        unknowns = {node: unknown for unknown, node in enumerate(followed) if stratum.cycles == "least"}
        rules = [
            Rule([self._terms(arc, unknowns, False)[0] for arc in ways[node]], False, self._refuted[node])
            for node in followed
        ]
        if rules:
            origin = (yield from self._run(Pass(rules, keeps_witnesses=True))).origin
            for unknown, node in enumerate(followed):
                onward = (Way(guard is not None, None if to == REFUTED else to) for guard, to in ways[node])
                self.stops[node] = Stop(node, (origin, unknown), tuple(onward))

    def _ways_on(self, number: int) -> list[GoalArc]:
        """Those that may end the counterexample soonest come first."""
        node, strata = self._goal.nodes[number], self._goal.strata
        arcs = node.arcs[: node.has_one_way] if node.needs_all else node.arcs
        own = next(stratum.nodes for stratum in strata if number in stratum.nodes)
        arcs = [arc for arc in arcs if arc.target in self._refuted]
        return sorted(arcs, key=lambda arc: (arc.target != REFUTED, arc.target in own))
