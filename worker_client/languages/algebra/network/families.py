"""Keeps the rules of a wide parallel composition as families, whose number does not grow with its width.

In a ring of n nodes, any `give` may meet any `take` as far as names can tell: n * (n - 1) rules, but two families, one
for each order. A family's parts are played from left to right by different operands of `||`, so it stands for exactly
the rules that would have been listed. A search makes a rule only once its components offer the actions.
"""

from bisect import bisect_right
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import product

from worker_client.languages.algebra.network.rules import NOTHING, Member, Rule
from worker_client.languages.algebra.network.viability import Names


def pooled(operands: Sequence[tuple[list[Rule], int]]) -> list[Rule]:
    """What one operand alone can do. Each comes with its families, and with the first component after it."""
    alike: dict[Rule, set[Member]] = {}
    found = []
    for families, end in operands:
        for family in families:
            last = [Member(member.component, end) for member in family.pools[-1]]
            if len(family.parts) == 1:
                alike.setdefault(family.played_by([0]), set()).update(last)
            else:
                found.append(family._replace(pools=(*family.pools[:-1], tuple(last))))
    for rule, members in alike.items():
        found.append(rule.played_by([max(members).component])._replace(pools=(tuple(sorted(members)),)))
    return found


def sequences(
    units: list[Rule], may_meet: Callable[[Names, Names], bool], join: Callable[[Rule, Rule], list[Rule]]
) -> Iterator[Rule]:
    """The units, and all that comes of joining a unit to a family further to the right."""
    by_names: dict[Names, list[Rule]] = {}
    for unit in units:
        by_names.setdefault(unit.names(), []).append(unit)
    partners: dict[Names, list[Rule]] = {}
    found = list(units)
    yield from units
    for family in found:
        names = family.names()
        if names not in partners:
            partners[names] = [unit for own, some in by_names.items() if may_meet(own, names) for unit in some]
        for unit in partners[names]:
            if (placed := _before(unit, family.parts[0][0])) is not None:
                longer = join(placed, family)
                found += longer
                yield from longer


def _before(unit: Rule, component: int) -> Rule | None:
    """The unit, shown with its highest components that leave room for this one."""
    pool = unit.pools[-1]
    fitting = bisect_right(pool, component, key=lambda member: member.next)
    if not fitting:
        return None
    # Several parts lie within one operand, so all their members fit or none does.
    return unit if len(unit.parts) > 1 else unit.played_by([pool[fitting - 1].component])._replace(pools=unit.pools)


def rules_seen_by(chosen: Collection[int], rules: Sequence[Rule], silent: Sequence[Rule]) -> Iterator[Rule]:
    """At least one rule for each way in which some components can take part in a step."""
    own = {component: [step for step in silent if step.parts[0][0] == component] for component in chosen}
    for family in [*rules, NOTHING]:
        for rule in _casts(family, chosen) if family.pools else [family]:
            busy = {component for component, _ in rule.parts}
            options = [[None, *steps] for component, steps in own.items() if steps and component not in busy]
            for steps in product(*options):
                yield rule.with_silent([step for step in steps if step])


def _casts(family: Rule, chosen: Collection[int]) -> Iterator[Rule]:
    """Where a component that is not chosen plays a part, the first that can leaves most room for the others."""
    pending: list[tuple[tuple[int, ...], int]] = [((), 0)]
    while pending:
        cast, least = pending.pop()
        if len(cast) == len(family.parts):
            yield family.played_by(cast)
            continue
        fitting = [member for member in family.pools[len(cast)] if least <= member[0] <= family.parts[len(cast)][0]]
        others = [member for member in fitting if member.component not in chosen]
        for member in [*others[:1], *[member for member in fitting if member.component in chosen]]:
            pending.append(((*cast, member.component), member.next))
