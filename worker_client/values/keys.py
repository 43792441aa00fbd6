"""What the value of a node depends on, as finely as is cheap to look up: the keys by which it is remembered.

A *path* is a variable and then some steps into its value. `log[n].term` depends on one path, which has far fewer values
than all of `log`. A path that cannot be followed has no value, and whatever uses it then fails and is not remembered.
"""

from collections.abc import Iterable

from worker_client.values.expressions import Program, Term, variables_of

# As in `native/machine_api.h`: a step's kind, and its two operands.
_AT_CONSTANT, _AT_VARIABLE, _DOMAIN, _LENGTH, _SIFT = range(5)
Step = tuple[int, int, int]
Path = tuple[int, tuple[Step, ...]]
Paths = frozenset[Path]

MOST_KEYS = 14
_MOST_STEPS = 3
# From so many paths through one part of a variable on, that part is the cheaper key.
_MANY_SIBLINGS = 3
_NONE: Paths = frozenset()


class Dependencies:
    def __init__(self, program: Program) -> None:
        self._program = program
        self._known: dict[Term, Paths] = {}

    def of(self, node: Term) -> Paths:
        if not node.free:
            return _NONE
        if (paths := self._known.get(node)) is None:
            paths = self._known[node] = self._find(node)
        return paths

    def keys(self, paths: Paths) -> list[Path] | None:
        """The fewest of which none lies within another; `None` if there are too many."""
        for most_steps in range(_MOST_STEPS, -1, -1):
            while (coarser := _coarser(paths, most_steps)) != paths:
                paths = coarser
            if len(paths) <= MOST_KEYS:
                return sorted(paths)
        return None

    def _find(self, node: Term) -> Paths:
        if (path := _path_of(node)) is not None:
            return frozenset([path])
        paths = _NONE.union(*map(self.of, node.kids))
        if node.routine is not None:
            paths |= whole(variables_of(self._program.resolved(node.routine.free)))
        elif node.op in ("ASSIGN", "KEEP", "IS_SET"):
            paths |= whole(node.numbers)
        return without(paths, node.binds) if node.binds else paths


def whole(variables: Iterable[int]) -> Paths:
    return frozenset((variable, ()) for variable in variables)


def without(paths: Paths, bound: Iterable[int]) -> Paths:
    """As they are seen from outside the binder of these variables."""
    bound, result = set(bound), set()
    for variable, steps in paths:
        stops = (place for place, (kind, key, _) in enumerate(steps) if kind == _AT_VARIABLE and key in bound)
        result |= _cut(variable, steps, 0 if variable in bound else next(stops, len(steps)))
    return frozenset(path for path in result if path[0] not in bound)


def words_of(keys: Iterable[Path]) -> list[int]:
    """For `native/memo.h`."""
    return [
        word for variable, steps in keys for word in (variable, len(steps), *(one for step in steps for one in step))
    ]


def _cut(variable: int, steps: tuple[Step, ...], kept: int) -> set[Path]:
    """The variables in the steps that go are then needed for themselves."""
    return {(variable, steps[:kept]), *((key, ()) for kind, key, _ in steps[kept:] if kind == _AT_VARIABLE)}


def _coarser(paths: Paths, most_steps: int) -> Paths:
    siblings: dict[Path, int] = {}
    for variable, steps in paths:
        if len(steps) > 1:
            siblings[variable, steps[:-1]] = siblings.get((variable, steps[:-1]), 0) + 1
    result: set[Path] = set()
    for variable, steps in paths:
        parts = ((length, (variable, steps[:length])) for length in range(min(len(steps), most_steps)))
        covering = (length for length, part in parts if part in paths or siblings.get(part, 0) >= _MANY_SIBLINGS)
        result |= _cut(variable, steps, next(covering, most_steps))
    return frozenset(result)


def _path_of(node: Term) -> Path | None:
    if node.op == "READ":
        return node.numbers[0], ()
    if node.op == "LAZY":
        return _path_of(node.kids[0])
    step: Step | None = None
    if node.op == "APPLY" and node.kids[1].op in ("CONSTANT", "READ"):
        step = _AT_CONSTANT if node.kids[1].op == "CONSTANT" else _AT_VARIABLE, node.kids[1].numbers[0], 0
    elif node.op in ("DOMAIN", "LENGTH"):
        step = _DOMAIN if node.op == "DOMAIN" else _LENGTH, 0, 0
    elif node.op == "SIFT":
        step = _SIFT, node.numbers[0], node.numbers[1]
    inner = _path_of(node.kids[0]) if step else None
    return (inner[0], (*inner[1], step)) if inner and step else None
