"""From permutations of names to what `native/symmetry.h` needs to know of the group that they generate."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

# As in `native/machine_api.h`.
MOST_NAMES = 64
MOST_LISTED = 5040


class GroupTooLarge(Exception):
    """Its text says how."""


class Symmetry(NamedTuple):
    # Those of a class lie together. Each has the place of the first of its class.
    names: Sequence[int]
    classes: Sequence[int]
    # Empty if every exchange within the classes is allowed. Else all permutations, as places.
    group: Sequence[Sequence[int]]


def symmetry_of(generators: Sequence[Mapping[int, int]]) -> Symmetry:
    moves = [{name: image for name, image in each.items() if name != image} for each in generators]
    # The exchanges of two names generate all permutations of the names that they connect.
    classes = {name: frozenset([name]) for each in moves for name in each}
    for each in moves:
        if len(each) == 2:
            joined = frozenset().union(*map(classes.__getitem__, each))
            classes |= dict.fromkeys(joined, joined)
    names = sorted(classes, key=lambda name: (min(classes[name]), name))
    if len(names) > MOST_NAMES:
        raise GroupTooLarge(f"it exchanges {len(names)} model values, and the limit is {MOST_NAMES}")
    places = {name: place for place, name in enumerate(names)}
    if all(image in classes[name] for each in moves for name, image in each.items()):
        return Symmetry(names, [places[min(classes[name])] for name in names], ())
    steps = {tuple(places[each.get(name, name)] for name in names) for each in moves}
    group = [tuple(range(len(names)))]
    known = set(group)
    for member in group:
        group += (new := sorted({tuple(step[place] for place in member) for step in steps} - known))
        known.update(new)
        if len(group) > MOST_LISTED:
            raise GroupTooLarge(f"it allows only some permutations of its sets, and more than {MOST_LISTED:,} of those")
    return Symmetry(names, [0] * len(names), group)
