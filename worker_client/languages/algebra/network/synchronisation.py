"""Works out, from the tree of operators, which components can move together and with what result.

This looks only at action names and sorts. What depends on data is left in each rule as equalities and inequalities.
Combinations are built from the leaves up, and dropped as soon as no completion could pass the operators above.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import cache
from itertools import combinations, product
from typing import NamedTuple

from worker_client.languages.algebra.ceilings import MAX_RULES
from worker_client.languages.algebra.data.sorts import Sort
from worker_client.languages.algebra.network.components import Tree
from worker_client.languages.algebra.processes.sequential import Shape
from worker_client.languages.algebra.specification import Operator, Parallel, Specification

# One action of a rule: the component, and the position in its multi-action.
Slot = tuple[int, int]
_Names = tuple[str, ...]
# Whether a sorted multiset of names is part of one that passes the operators above.
_Viable = Callable[[_Names], bool]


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

    def names(self) -> _Names:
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

    def rules_of(node: Tree, viable: _Viable) -> list[Rule]:
        if isinstance(node, int):
            found = [
                Rule(((node, shape),), tuple(Outcome(a.name, (node, i), a.sorts) for i, a in enumerate(shape.actions)))
                for shape in shapes[node]
            ]
        elif isinstance(node.process, Operator):
            operator = node.process
            inner = rules_of(node.parts[0], cache(_viable_under(operator, viable)))
            found = []
            for rule in inner:
                for result in _through(operator, rule):
                    found.append(result)
                    check_size(operator, len(found))
        elif specification.communications is not None:
            found = []
            for part in reversed(node.parts):
                own = rules_of(part, lambda names: True)
                found = own + found + _communicating(own, found, specification.communications)
                check_size(node.process, len(found))
        else:
            return combined(node.process, [rules_of(part, viable) for part in node.parts], viable)
        return [rule for rule in found if viable(rule.names())]

    def combined(process: Parallel, parts: list[list[Rule]], viable: _Viable) -> list[Rule]:
        so_far: dict[_Names, list[Rule]] = {}
        total = 0
        for rules in parts:
            own: dict[_Names, list[Rule]] = {}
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

    return rules_of(tree, lambda names: True)


def _viable_under(operator: Operator, outer: _Viable) -> _Viable:
    entries = operator.entries
    if operator.kind == "allow":
        allowed = [Counter(names) for names in entries if outer(names)]
        containing: dict[str, list[Counter[str]]] = {}
        for multiset in allowed:
            for name in multiset:
                containing.setdefault(name, []).append(multiset)
        return lambda names: (
            not names
            or any(
                all(names.count(name) <= multiset[name] for name in names) for multiset in containing.get(names[0], ())
            )
        )
    if operator.kind == "block":
        return lambda names: not any((name,) in entries for name in names) and outer(names)
    if operator.kind == "hide":
        return lambda names: outer(tuple(name for name in names if (name,) not in entries))
    if operator.kind == "rename":
        return lambda names: outer(tuple(sorted(entries.get((name,), name) for name in names)))
    party_of = {name: parties for parties in entries for name in parties}

    def viable(names: _Names) -> bool:
        # For each communication, guess how often it takes place; partners may still join.
        guesses: list[list[list[str]]] = [[[name for name in names if name not in party_of]]]
        for parties in dict.fromkeys(party_of[name] for name in names if name in party_of):
            left, times = [name for name in names if name in parties], 0
            guesses.append([list(left)])
            while left:
                for name in parties:
                    if name in left:
                        left.remove(name)
                times += 1
                guesses[-1].append(left + [entries[parties]] * times)
        return _some_choice(guesses, [], outer)

    return viable


def _some_choice(guesses: list[list[list[str]]], chosen: list[str], viable: _Viable) -> bool:
    if not guesses:
        return True
    for guess in guesses[0]:
        if viable(tuple(sorted(chosen + guess))) and _some_choice(guesses[1:], chosen + guess, viable):
            return True
    return False


def _through(operator: Operator, rule: Rule) -> Iterator[Rule]:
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
        present = {outcome.name for outcome in visible}
        possible = {parties: result for parties, result in entries.items() if present.issuperset(parties)}
        for groups, alone in _groupings(visible, possible):
            missed = [group for i, first in enumerate(alone) for group in _groups(first, alone[i + 1 :], possible)]
            if all(group[0].sorts for group in missed):
                results = [group[0]._replace(name=possible[_names(group)]) for group in groups]
                yield rule._replace(
                    visible=(*alone, *results),
                    same=rule.same + _slots([group for group in groups if group[0].sorts]),
                    apart=rule.apart + _slots(missed),
                )


_Group = tuple[Outcome, ...]


def _groupings(outcomes: _Group, entries: dict[_Names, str]) -> Iterator[tuple[list[_Group], _Group]]:
    """Every way to pick disjoint communications, with the actions that are left."""
    if not outcomes or not entries:
        yield [], outcomes
        return
    first, rest = outcomes[0], outcomes[1:]
    found = _groups(first, rest, entries)
    # Without data, a communication that can take place does, and it does not matter who is paired with whom.
    for group in found if first.sorts else found[:1]:
        for groups, alone in _groupings(tuple(outcome for outcome in rest if outcome not in group), entries):
            yield [group, *groups], alone
    if first.sorts or not found:
        for groups, alone in _groupings(rest, entries):
            yield groups, (first, *alone)


def _groups(first: Outcome, others: _Group, entries: dict[_Names, str]) -> list[_Group]:
    """The communications of `first` with some of the others."""
    return [
        (first, *partners)
        for parties in entries
        if first.name in parties
        for partners in combinations(
            [o for o in others if o.name in parties and o.sorts == first.sorts], len(parties) - 1
        )
        if _names((first, *partners)) == parties
    ]


def _names(group: _Group) -> _Names:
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
