"""A rule says which components move together, and with what result. A family is many rules that differ only in who."""

from collections.abc import Sequence
from typing import NamedTuple

from worker_client.languages.algebra.data.terms import Sort
from worker_client.languages.algebra.network.viability import Names
from worker_client.languages.algebra.processes.sequential import Shape

# One action of a rule: the component, and the position in its multi-action.
Slot = tuple[int, int]


class Outcome(NamedTuple):
    """An action of the resulting label. Its data is that of `slot`."""

    name: str
    slot: Slot
    sorts: tuple[Sort, ...]


class Member(NamedTuple):
    """A component that can play one part of a family."""

    component: int
    # The least component that may then play the next part.
    next: int


# Rising in both fields.
Pool = tuple[Member, ...]


class Rule(NamedTuple):
    parts: tuple[tuple[int, Shape], ...]
    visible: tuple[Outcome, ...]
    hidden: tuple[Outcome, ...] = ()
    # Groups of actions that communicate, and so must have equal data.
    same: tuple[tuple[Slot, ...], ...] = ()
    # Groups that would have communicated if their data were equal.
    apart: tuple[tuple[Slot, ...], ...] = ()
    # A family has a pool for each part. The other fields then show its rule with the highest components.
    pools: tuple[Pool, ...] = ()
    # Pairs of actions of equal sorts that lack a further party of those sorts. They only decide a note.
    unmatched: tuple[tuple[Slot, ...], ...] = ()

    def names(self) -> Names:
        return tuple(sorted([outcome.name for outcome in self.visible]))

    def beside(self, other: "Rule") -> "Rule":
        return Rule(
            self.parts + other.parts,
            self.visible + other.visible,
            self.hidden + other.hidden,
            self.same + other.same,
            self.apart + other.apart,
            self.pools + other.pools,
            self.unmatched + other.unmatched,
        )

    def played_by(self, components: Sequence[int]) -> "Rule":
        """The same rule with other components, one for each part, and no pools."""
        new = {old: component for (old, _), component in zip(self.parts, components, strict=True)}

        def moved(outcomes: tuple[Outcome, ...]) -> tuple[Outcome, ...]:
            return tuple([Outcome(name, (new[old], place), sorts) for name, (old, place), sorts in outcomes])

        def regrouped(groups: tuple[tuple[Slot, ...], ...]) -> tuple[tuple[Slot, ...], ...]:
            return tuple([tuple([(new[old], place) for old, place in group]) for group in groups])

        parts = tuple([(new[old], shape) for old, shape in self.parts])
        same, apart, unmatched = map(regrouped, (self.same, self.apart, self.unmatched))
        return Rule(parts, moved(self.visible), moved(self.hidden), same, apart, unmatched=unmatched)

    def with_silent(self, steps: Sequence["Rule"]) -> "Rule":
        """Together with silent steps of other components."""
        rule = self
        for step in steps:
            rule = rule.beside(step)
        return rule._replace(parts=tuple(sorted(rule.parts, key=lambda part: part[0]))) if steps else rule


# What silent steps accompany when nothing else happens.
NOTHING = Rule((), ())
