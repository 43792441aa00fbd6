"""Works out, from the tree of operators, which components can move together and with what result.

This looks only at action names and sorts. What depends on data is left in each rule as equalities and inequalities.
Combinations are built from the leaves up, and dropped as soon as no completion could pass the operators above.
"""

from collections.abc import Iterator
from itertools import combinations, product
from typing import NamedTuple

from worker_client.languages.algebra.ceilings import MAX_RULES
from worker_client.languages.algebra.data.terms import Sort
from worker_client.languages.algebra.network.components import Tree
from worker_client.languages.algebra.network.viability import Names, Viable, anything, viable_under
from worker_client.languages.algebra.processes.sequential import Shape
from worker_client.languages.algebra.specification import Operator, Parallel, Specification

# One action of a rule: the component, and the position in its multi-action.
Slot = tuple[int, int]


class Outcome(NamedTuple):
    """An action of the resulting label. Its data is that of `slot`."""

    name: str
    slot: Slot
    sorts: tuple[Sort, ...]


class Rule(NamedTuple):
    parts: tuple[tuple[int, Shape], ...]
    visible: tuple[Outcome, ...]
    hidden: tuple[Outcome, ...] = ()
    # Groups of actions that communicate, and so must have equal data.
    same: tuple[tuple[Slot, ...], ...] = ()
    # Groups that would have communicated if their data were equal.
    apart: tuple[tuple[Slot, ...], ...] = ()

    def names(self) -> Names:
        return tuple(sorted([outcome.name for outcome in self.visible]))

    def beside(self, other: "Rule") -> "Rule":
        return Rule(
            self.parts + other.parts,
            self.visible + other.visible,
            self.hidden + other.hidden,
            self.same + other.same,
            self.apart + other.apart,
        )


def synchronisation_rules(specification: Specification, tree: Tree, shapes: list[list[Shape]]) -> list[Rule]:
    """`shapes` has the multi-actions that occur in each component's text."""

    def rules_of(node: Tree, viable: Viable) -> list[Rule]:
        if isinstance(node, int):
            found = [_alone(node, shape) for shape in shapes[node]]
        elif isinstance(node.process, Operator):
            operator = node.process
            inner = rules_of(node.parts[0], viable_under(operator, viable))
            found = []
            for rule in inner:
                for result in _through(operator, rule, viable):
                    found.append(result)
                    check_size(operator, len(found))
        elif specification.communications is not None:
            found = []
            for part in reversed(node.parts):
                own = rules_of(part, anything)
                found = own + found + _communicating(own, found, specification.communications)
                check_size(node.process, len(found))
        else:
            return combined(node.process, [rules_of(part, viable) for part in node.parts], viable)
        return [rule for rule in found if viable(rule.names())]

    def combined(process: Parallel, parts: list[list[Rule]], viable: Viable) -> list[Rule]:
        so_far: dict[Names, list[Rule]] = {}
        total = 0
        for rules in parts:
            own: dict[Names, list[Rule]] = {}
            for rule in rules:
                own.setdefault(rule.names(), []).append(rule)
            new = list(own.items())
            for (left, earlier), (right, later) in product(so_far.items(), own.items()):
                names = tuple(sorted(left + right))
                if viable(names):
                    total += len(earlier) * len(later)
                    check_size(process, total)
                    new.append((names, [one.beside(other) for one in earlier for other in later]))
            for names, more in new:
                so_far.setdefault(names, []).extend(more)
        return [rule for rules in so_far.values() for rule in rules]

    def check_size(process: Parallel | Operator, count: int) -> None:
        if count > MAX_RULES:
            raise specification.source.error(
                process.offset,
                f"these components can act together in more than {MAX_RULES:,} ways;"
                " put an allow around them, inside any hide, that lists the multi-actions you mean",
            )

    return rules_of(tree, anything)


def _alone(component: int, shape: Shape) -> Rule:
    visible = [Outcome(action.name, (component, place), action.sorts) for place, action in enumerate(shape.actions)]
    return Rule(((component, shape),), tuple(visible))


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
        yield rule._replace(visible=(*alone, *results), same=same, apart=apart)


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
                found.append(Rule(one.parts + other.parts, (a._replace(name=table[a.name, b.name]),), same=same))
    return found
