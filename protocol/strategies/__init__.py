"""The names of the strategies, and the way from a name to its three parts.

| Part | In the tree | In a package from elsewhere |
| its tasks and reports | `protocol.strategies.NAME` | `NAME.strategies` |
| the Hive's side | `hive_service.plans.NAME` | `NAME.plans` |
| the worker's side | `worker_client.searches.NAME` | `NAME.searches` |

Each side asks for its own part only. The command line imports this module for the names, so it imports no part itself.
"""

import os
from importlib import import_module
from types import ModuleType
from typing import Literal

from protocol.errors import InputError

# Which open swarm trace an informed run offers next.
Selection = Literal["random", "shortest", "longest"]

# A worker that is short of memory asks their searches for some in this order.
_BUILT_IN = ("informed", "handoff", "swarm")
# Names further packages, with commas between them. Search processes inherit it.
_VARIABLE = "HIVE_STRATEGIES"


def names() -> tuple[str, ...]:
    listed = (name.strip() for name in os.environ.get(_VARIABLE, "").split(","))
    return tuple(dict.fromkeys([*_BUILT_IN, *filter(None, listed)]))


def part_of(name: str, package: str) -> ModuleType:
    """`package` is the one that holds this part of the built-in strategies."""
    if name in _BUILT_IN:
        return import_module(f"{package}.{name}")
    module = f"{name}.{package.rpartition('.')[2]}"
    try:
        return import_module(module)
    except ImportError as error:
        raise InputError(f"{_VARIABLE} names {name}, but {module} cannot be imported: {error}") from None
