"""Strongly connected components, against their definition."""

from random import Random

from worker_client.strong_components import cyclic_components, strong_components


def reachable(successors, start):
    seen, pending = set(), list(successors[start])
    while pending:
        if (vertex := pending.pop()) in successors and vertex not in seen:
            seen.add(vertex)
            pending += successors[vertex]
    return seen


def test_a_component_is_all_that_reach_each_other_and_follows_those_that_it_leads_to():
    random = Random(0)
    for _ in range(500):
        successors = {vertex: random.choices(range(-1, 10), k=random.randrange(4)) for vertex in range(10)}
        reach = {vertex: reachable(successors, vertex) for vertex in successors}
        listed = []
        for component in strong_components(successors):
            first = component[0]
            listed += component
            assert set(component) == {first, *(other for other in reach[first] if first in reach[other])}
            assert reach[first] <= set(listed)
        assert sorted(listed) == list(successors)
        on_cycles = {vertex for component in cyclic_components(successors) for vertex in component}
        assert on_cycles == {vertex for vertex in successors if vertex in reach[vertex]}
