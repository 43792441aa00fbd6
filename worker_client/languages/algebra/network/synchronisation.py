"""Works out, from the tree of operators, which components can move together and with what result.

This looks only at action names and sorts. What depends on data is left in each rule as equalities and inequalities.
Combinations are built from the leaves up, and dropped as soon as no completion could pass the operators above.
Where there are too many to list, they are kept as `families`.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, islice, product
from typing import NamedTuple

from worker_client.languages.algebra.ceilings import MAX_RULES
from worker_client.languages.algebra.network.components import Node, Tree
from worker_client.languages.algebra.network.families import pooled, sequences
from worker_client.languages.algebra.network.rules import Member, Outcome, Rule, Slot
from worker_client.languages.algebra.network.viability import Names, Viable, anything, viable_under
from worker_client.languages.algebra.processes.sequential import Shape
from worker_client.languages.algebra.specification import Operator, Parallel, Specification
from worker_client.text.source import ModelError

# A search finds listed rules faster than those of families, unless many components make very many of them.
_WIDE = 32
_MOST_LISTED_IF_WIDE = 10_000
# Each state looks at every family.
_MOST_FAMILIES = 10_000


class Synchronisation(NamedTuple):
    rules: list[Rule]
    # Only beside families: the steps of one component with no visible action. No operator stops these, so any of them
    # can happen together, and with any rule of other components. `rules` leaves all that out.
    silent: list[Rule]


class _TooMany(Exception):
    def __init__(self, node: Node) -> None:
        self.node = node


def synchronisation_of(specification: Specification, tree: Tree, shapes: list[list[Shape]]) -> Synchronisation:
    """`shapes` has the multi-actions that occur in each component's text."""
    with suppress(_TooMany):
        most = _MOST_LISTED_IF_WIDE if len(shapes) >= _WIDE else MAX_RULES
        return Synchronisation(_Lister(specification, shapes, most).rules_of(tree, anything), [])
    with suppress(_TooMany):
        pooler = _Pooler(specification, shapes, _MOST_FAMILIES)
        rules = pooler.rules_of(tree, anything)
        if not pooler.silent:
            rules = [rule if any(len(pool) > 1 for pool in rule.pools) else rule._replace(pools=()) for rule in rules]
        return Synchronisation(rules, pooler.silent)
    try:
        return Synchronisation(_Lister(specification, shapes, MAX_RULES).rules_of(tree, anything), [])
    except _TooMany as excess:
        raise too_many_ways(specification, tree, excess.node) from None


def too_many_ways(specification: Specification, tree: Tree, node: Node | None = None) -> ModelError:
    """The refusal of a node's rules, or with no node, of those that one state has."""
    path = _path(tree, node or max(_compositions(tree), key=lambda node: len(list(_operands(node.parts)))))
    operators = [above.process.kind for above in path if isinstance(above.process, Operator)]
    if specification.communications is not None:
        advice = "let fewer of their actions communicate, or use fewer components"
    elif "allow" not in operators:
        advice = "put an allow around them, inside any hide, that lists the multi-actions you mean"
    elif "hide" in operators[operators.index("allow") :] or _hides(path[-1]):
        advice = "hidden actions pass an allow in any combination, so list them in it, and move the hide outside it"
    else:
        advice = "let the allow list fewer or shorter multi-actions"
        if node is None:
            advice += ", and give any tau a name that is hidden outside it, since taus pass in any combination"
    cause = f"these components can act together in more than {MAX_RULES:,} ways{'' if node else ' in one state'}"
    return specification.source.error(path[-1].process.offset, f"{cause}; {advice}")


def _compositions(tree: Tree) -> Iterator[Node]:
    if isinstance(tree, Node):
        if isinstance(tree.process, Parallel):
            yield tree
        for part in tree.parts:
            yield from _compositions(part)


def _path(tree: Tree, goal: Node) -> list[Node]:
    """Empty if the goal is not in the tree."""
    if isinstance(tree, int):
        return []
    below = [node for part in tree.parts for node in _path(part, goal)]
    return [tree, *below] if below or tree is goal else []


def _hides(tree: Tree) -> bool:
    if isinstance(tree, int):
        return False
    return (isinstance(tree.process, Operator) and tree.process.kind == "hide") or any(map(_hides, tree.parts))


def _components(tree: Tree) -> range:
    first = last = tree
    while isinstance(first, Node):
        first = first.parts[0]
    while isinstance(last, Node):
        last = last.parts[-1]
    return range(first, last + 1)


class _Lister:
    """Lists every rule."""

    def __init__(self, specification: Specification, shapes: list[list[Shape]], most: int) -> None:
        self._communications, self._shapes, self._most = specification.communications, shapes, most

    def rules_of(self, node: Tree, viable: Viable) -> list[Rule]:
        if isinstance(node, int):
            found = [self._alone(node, shape) for shape in self._shapes[node]]
        elif isinstance(node.process, Operator):
            inner = self.rules_of(node.parts[0], viable_under(node.process, viable))
            found = self._limited(node, (result for rule in inner for result in _through(node.process, rule, viable)))
        elif self._communications is not None:
            found = self._merged(node, self._communications)
        else:
            return self._combined(node, viable)
        return [rule for rule in found if viable(rule.names())]

    def _alone(self, component: int, shape: Shape) -> Rule:
        visible = [Outcome(name, (component, place), sorts) for place, (name, sorts) in enumerate(shape.actions)]
        return Rule(((component, shape),), tuple(visible))

    def _merged(self, node: Node, table: dict[tuple[str, str], str]) -> list[Rule]:
        found: list[Rule] = []
        for part in reversed(node.parts):
            own = self.rules_of(part, anything)
            found = own + found + _communicating(own, found, table)
            self._check_size(node, len(found))
        return found

    def _combined(self, node: Node, viable: Viable) -> list[Rule]:
        so_far: dict[Names, list[Rule]] = {}
        total = 0
        for part in node.parts:
            own: dict[Names, list[Rule]] = {}
            for rule in self.rules_of(part, viable):
                own.setdefault(rule.names(), []).append(rule)
            new = list(own.items())
            for (left, earlier), (right, later) in product(so_far.items(), own.items()):
                names = tuple(sorted(left + right))
                if viable(names):
                    total += len(earlier) * len(later)
                    self._check_size(node, total)
                    new.append((names, [one.beside(other) for one in earlier for other in later]))
            for names, more in new:
                so_far.setdefault(names, []).extend(more)
        return [rule for rules in so_far.values() for rule in rules]

    def _limited(self, node: Node, rules: Iterator[Rule]) -> list[Rule]:
        found = list(islice(rules, self._most + 1))
        self._check_size(node, len(found))
        return found

    def _check_size(self, node: Node, count: int) -> None:
        if count > self._most:
            raise _TooMany(node)


class _Pooler(_Lister):
    """Makes every rule a family, and sets the silent steps apart."""

    def __init__(self, specification: Specification, shapes: list[list[Shape]], most: int) -> None:
        super().__init__(specification, shapes, most)
        self.silent: list[Rule] = []

    def _alone(self, component: int, shape: Shape) -> Rule:
        return super()._alone(component, shape)._replace(pools=((Member(component, component + 1),),))

    def _merged(self, node: Node, table: dict[tuple[str, str], str]) -> list[Rule]:
        # Communication need not be associative, so only a composition that groups to the right is taken apart.
        parts = list(node.parts)
        while isinstance(last := parts[-1], Node) and isinstance(last.process, Parallel):
            parts[-1:] = last.parts
        units = pooled([(self.rules_of(part, anything), _components(part).stop) for part in parts])
        families = sequences(units, lambda a, b: a + b in table, lambda a, b: _communicating([a], [b], table))
        return self._limited(node, families)

    def _combined(self, node: Node, viable: Viable) -> list[Rule]:
        operands = []
        for part in _operands(node.parts):
            families, components = self.rules_of(part, viable), _components(part)
            if len(components) == 1:
                self.silent += [family._replace(pools=()) for family in families if not family.visible]
                families = [family for family in families if family.visible]
            operands.append((families, components.stop))
        joined = sequences(pooled(operands), lambda a, b: viable(tuple(sorted(a + b))), lambda a, b: [a.beside(b)])
        return self._limited(node, joined)


def _operands(parts: Sequence[Tree]) -> Iterator[Tree]:
    for part in parts:
        if isinstance(part, Node) and isinstance(part.process, Parallel):
            yield from _operands(part.parts)
        else:
            yield part


def _through(operator: Operator, rule: Rule, viable: Viable) -> Iterator[Rule]:
    entries, visible = operator.entries, rule.visible
    if operator.kind == "allow":
        if not visible or rule.names() in entries:
            yield rule
    elif operator.kind == "block":
        if not any((outcome.name,) in entries for outcome in visible):
            yield rule
    elif operator.kind == "hide":
        yield rule._replace(
            visible=tuple(outcome for outcome in visible if (outcome.name,) not in entries),
            hidden=rule.hidden + tuple(outcome for outcome in visible if (outcome.name,) in entries),
        )
    elif operator.kind == "rename":
        yield rule._replace(visible=tuple(o._replace(name=entries.get((o.name,), o.name)) for o in visible))
    else:
        yield from _through_comm(entries, rule, viable)


_Group = tuple[Outcome, ...]


def _through_comm(entries: dict[Names, str], rule: Rule, viable: Viable) -> Iterator[Rule]:
    present = {outcome.name for outcome in rule.visible}
    possible = {parties: result for parties, result in entries.items() if present.issuperset(parties)}
    for groups, alone in _groupings(rule.visible, possible, viable):
        # Actions that could communicate stay apart only if their data differ, so they must have some.
        missed = [group for place, first in enumerate(alone) for group in _groups(first, alone[place + 1 :], possible)]
        if not all(group[0].sorts for group in missed):
            continue
        results = [group[0]._replace(name=possible[_names(group)]) for group in groups]
        with_data = [group for group in groups if group[0].sorts]
        same, apart = rule.same + _slots(with_data), rule.apart + _slots(missed)
        unmatched = rule.unmatched + _slots(_unmatched(alone, possible))
        yield rule._replace(visible=(*alone, *results), same=same, apart=apart, unmatched=unmatched)


def _unmatched(alone: _Group, entries: dict[Names, str]) -> list[_Group]:
    """The pairs of equal sorts in those communications of three or more whose parties have different sorts."""
    pairs: list[_Group] = []
    for parties in (parties for parties in entries if len(parties) > 2):
        for group in combinations([outcome for outcome in alone if outcome.name in parties], len(parties)):
            if _names(group) == parties and any(outcome.sorts != group[0].sorts for outcome in group):
                pairs += [(one, other) for one, other in combinations(group, 2) if one.sorts == other.sorts]
    return pairs


def _groupings(outcomes: _Group, entries: dict[Names, str], viable: Viable) -> Iterator[tuple[list[_Group], _Group]]:
    """Every way to pick disjoint communications, with the actions that are left, each of which must be viable."""
    if not outcomes or not entries:
        yield [], outcomes
        return
    first, rest = outcomes[0], outcomes[1:]
    found = _groups(first, rest, entries)
    # Without data, a communication that can take place does, and it does not matter who is paired with whom.
    for group in found if first.sorts else found[:1]:
        others = tuple(outcome for outcome in rest if outcome not in group)
        for groups, alone in _groupings(others, entries, viable):
            yield [group, *groups], alone
    if (first.sorts or not found) and viable((first.name,)):
        for groups, alone in _groupings(rest, entries, viable):
            yield groups, (first, *alone)


def _groups(first: Outcome, others: _Group, entries: dict[Names, str]) -> list[_Group]:
    """The communications of `first` with some of the others."""
    found = []
    for parties in entries:
        if first.name in parties:
            candidates = [other for other in others if other.name in parties and other.sorts == first.sorts]
            groups = [(first, *partners) for partners in combinations(candidates, len(parties) - 1)]
            found += [group for group in groups if _names(group) == parties]
    return found


def _names(group: _Group) -> Names:
    return tuple(sorted(outcome.name for outcome in group))


def _slots(groups: list[_Group]) -> tuple[tuple[Slot, ...], ...]:
    return tuple(tuple(outcome.slot for outcome in group) for group in groups)


def _communicating(left: list[Rule], right: list[Rule], table: dict[tuple[str, str], str]) -> list[Rule]:
    """µCRL: two actions happen together only as their communication, which may communicate again."""
    found = []
    for one, other in product(left, right):
        for a, b in zip(one.visible, other.visible, strict=False):
            if (a.name, b.name) in table and a.sorts == b.sorts:
                same = (*one.same, *other.same, (a.slot, b.slot))
                result = (a._replace(name=table[a.name, b.name]),)
                found.append(Rule(one.parts + other.parts, result, same=same, pools=one.pools + other.pools))
    return found
