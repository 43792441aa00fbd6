"""The strongly connected components of a small graph, such as an automaton."""

from collections.abc import Collection, Hashable, Iterator, Mapping
from typing import TypeVar

Vertex = TypeVar("Vertex", bound=Hashable)


def strong_components(successors: Mapping[Vertex, Collection[Vertex]]) -> Iterator[list[Vertex]]:
    """Each comes after those that it leads to. Successors that are no keys are left out.

    This is Gabow's path-based algorithm, with no recursion.
    """
    unfinished: list[Vertex] = []
    # For each vertex seen, its place in `unfinished`, or `None` once its component is known.
    places: dict[Vertex, int | None] = {}
    # The places at which components may still begin.
    starts: list[int] = []
    path: list[tuple[int, Iterator[Vertex]]] = [(-1, iter(successors))]
    while path:
        place, remaining = path[-1]
        for vertex in remaining:
            if vertex in successors and vertex not in places:
                places[vertex] = len(unfinished)
                starts.append(len(unfinished))
                path.append((len(unfinished), iter(successors[vertex])))
                unfinished.append(vertex)
                break
            if (earlier := places.get(vertex)) is not None:
                while starts[-1] > earlier:
                    starts.pop()
        else:
            path.pop()
            if starts and starts[-1] == place:
                component = unfinished[starts.pop() :]
                del unfinished[place:]
                places.update(dict.fromkeys(component))
                yield component


def cyclic_components(successors: Mapping[Vertex, Collection[Vertex]]) -> Iterator[list[Vertex]]:
    """Those components that hold a cycle."""
    for component in strong_components(successors):
        if len(component) > 1 or component[0] in successors[component[0]]:
            yield component
