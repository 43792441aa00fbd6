"""A function that the steps come back to is the state that it was, unless something could tell the two apart."""

import pytest

from protocol.results import FIRST_REDUCTION
from tests.generated.slots import engine_with
from tests.worker_client.languages.algebra.graphs import graph, labels
from worker_client.abilities.parsed import Preserved
from worker_client.engine.engine import Engine
from worker_client.languages import parse
from worker_client.text.source import Source, read_source

SWAPS = """sort D = struct d1 | d2; map first: D -> Bool; is_first: (D -> Bool) -> Bool; var d: D; f: D -> Bool;
    eqn first(d) = d == d1; {equations} act a; {actions}
    proc P(f: D -> Bool) = {step} . P(lambda d: D. !f(d)) + f(d1) -> a . P(first); init P(first);"""
PLAIN = SWAPS.format(equations="", actions="", step="a")


@pytest.mark.parametrize("slots", [0, 1])
def test_the_first_function_is_one_state(slots):
    assert len(graph(engine_with(slots, PLAIN))) == 2


@pytest.mark.parametrize("slots", [0, 1])
def test_a_marking_that_is_a_lambda_has_the_states_of_its_net(corpus, slots):
    assert len(graph(engine_with(slots, read_source(corpus / "cases" / "marking_as_lambda.mcrl2").text))) == 1001


def test_a_label_shows_the_form():
    assert "s(first)" in labels(SWAPS.format(equations="", actions="s: D -> Bool;", step="s(f)"))


def test_a_pattern_sees_the_form():
    text = SWAPS.format(equations="is_first(first) = true;", actions="s: Bool;", step="s(is_first(f))")
    assert "s(true)" in labels(text)


def test_a_run_of_an_earlier_release_keeps_its_states():
    model = parse(Source("test.mcrl2", PLAIN), "mcrl2").build(Preserved(reduction=FIRST_REDUCTION))
    assert len(graph(Engine(model))) == 3
