"""Components that run the same processes are of one *kind*, and have slots or tables together.

A set of kinds is a bit mask, as in `Properties.slots`.
"""

import os
from collections.abc import Sequence

from protocol.errors import InputError
from worker_client.languages.algebra.network.system import System
from worker_client.languages.algebra.processes.control_flow import definitions_under

# So many kinds have a bit each. The others share them.
_BITS = 62
EVERY_KIND = (1 << _BITS) - 1
_VARIABLE = "HIVE_SLOTS"


def forced_slots() -> int | None:
    """What the user has asked for, if anything."""
    word = os.environ.get(_VARIABLE, "")
    if word not in ("", "always", "never"):
        raise InputError(f"{_VARIABLE} is {word!r}; it may be 'always' or 'never'")
    return {"always": EVERY_KIND, "never": 0}.get(word)


def kinds_of(system: System) -> list[tuple[int, list[int]]]:
    """The bit of each, and its components."""
    kinds: dict[object, list[int]] = {}
    by_root = {root: frozenset(definitions_under([root])) or root for root in dict.fromkeys(system.roots)}
    for component, root in enumerate(system.roots):
        kinds.setdefault(by_root[root], []).append(component)
    return [(1 << number % _BITS, components) for number, components in enumerate(kinds.values())]


def slots_for(system: System, components: Sequence[int]) -> int:
    return sum({bit for bit, kind in kinds_of(system) if set(kind) & set(components)})
