"""Makes a lasso short, with breadth-first searches of a bounded size."""

import contextlib
from collections.abc import Iterator

from worker_client.engine.engine import OutOfMemory, TablesTooLarge
from worker_client.requirements.cycles.search import CycleSearch, Lasso

# One breadth-first search expands at most so many pairs, and those for one path at most the second figure.
_SEARCH_PAIRS = 30_000
_PATH_PAIRS = 600_000
# So many accepting pairs are tried as the start of another loop.
_OTHER_LOOPS = 8


def shortened(search: CycleSearch, lasso: Lasso) -> Lasso:
    with contextlib.suppress(OutOfMemory, TablesTooLarge):
        for other in _alternatives(search, lasso):
            lasso = min(lasso, other, key=lambda one: one.length)
    return lasso


def _alternatives(search: CycleSearch, lasso: Lasso) -> Iterator[Lasso]:
    if not lasso.loop:
        yield Lasso(_straightened(search, lasso.stem, lasso.stem[-1:]), [])
        return
    loop = _rotated(lasso.loop, next(pair for pair in lasso.loop if search.accepts(pair)))
    best = _with_stem(search, _straightened(search, loop, loop[:1]))
    yield best
    # A depth-first search may have gone far before it closed a loop that it could have closed on the way.
    candidates = [pair for pair in [*best.stem[:-1], *best.loop[:-1]] if search.accepts(pair)]
    for pair in candidates[:: len(candidates) // _OTHER_LOOPS + 1]:
        if other := search.approach(pair, [pair], _SEARCH_PAIRS):
            yield _with_stem(search, other)
        search.engine.tick()


def _with_stem(search: CycleSearch, loop: list[int]) -> Lasso:
    on_loop = set(loop)
    origin = search.origin(min(loop))
    entry = next(place for place, pair in enumerate(origin) if pair in on_loop)
    stem = _straightened(search, origin[: entry + 1], loop)
    return Lasso(stem, _rotated(loop, stem[-1]))


def _rotated(loop: list[int], first: int) -> list[int]:
    place = loop.index(first)
    return [*loop[place:-1], *loop[: place + 1]]


def _straightened(search: CycleSearch, path: list[int], goals: list[int]) -> list[int]:
    """A path from the same first pair to any of the goals, among which the last pair is."""
    done: list[int] = []
    for _ in range(_PATH_PAIRS // _SEARCH_PAIRS):
        if len(path) <= 2:
            break
        if rest := search.approach(path[0], goals, _SEARCH_PAIRS):
            return [*done, *rest]
        way, place = search.shortcut(path[:-1])
        done, path = [*done, *way[:-1]], path[place:]
        search.engine.tick()
    return [*done, *path]
