"""A DVE model's property process, and LTL formulas over its expressions."""

import pytest

from protocol.requirements import Requirement
from protocol.results import Properties
from worker_client.abilities.parsed import Preserved
from worker_client.languages import load, parse
from worker_client.requirements.subject import load_subject
from worker_client.temporal import TRUE, Atom, Automaton, Compound, Edge, Operator, conjunction, negation
from worker_client.text.source import ModelError, Source

SYSTEM = """byte x;
process P { byte n; state a, b; init a; trans a -> b { effect x = 1, n = 2; }, b -> b {}; }
"""


def model(claim, ending="system async property Bad;"):
    return Source("test.dve", f"{SYSTEM}process Bad {{ state q, r; init q; {claim} }}\n{ending}")


def test_a_property_process_is_an_automaton_and_no_component():
    loaded = parse(
        model("accept r; trans q -> q {}, q -> r { guard not P.b and x == 0; }, r -> r { guard P.b; };"), "dve"
    )
    assert loaded.own_properties() == ["Bad"]
    edges = Edge(0, TRUE, 0), Edge(0, conjunction(negation(Atom(0)), Atom(1)), 1), Edge(1, Atom(0), 1)
    assert loaded.own_property("Bad") == Automaton(0, frozenset([1]), edges)
    assert [component.name for component in loaded.build(Preserved()).components] == ["P"]


@pytest.mark.parametrize("acceptance", ["accept q, r;", "accept buchi q, r;", "accept q; accept r;"])
def test_accepting_states_may_be_listed_in_any_way(acceptance):
    assert parse(model(acceptance), "dve").own_property("Bad").accepting == {0, 1}


def test_a_process_that_is_not_named_as_the_property_is_a_component():
    assert len(load(model("accept r;", "system async;"), "dve").components) == 2


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (model("trans q -> r { effect x = 1; };"), "cannot have 'effect'"),
        (model("commit r;"), "cannot have 'commit'"),
        (model("assert r: x;"), "cannot have 'assert'"),
        (model("trans q -> r { guard Bad.q; };"), "cannot be read"),
        (model("accept muller (q; r);"), "'muller' acceptance is not supported"),
        (model("accept s;"), "'s' is not a state of process Bad"),
        (model("", "system async property Bed;"), "did you mean 'Bad'"),
    ],
)
def test_a_property_process_that_does_more_than_watch_is_refused(source, cause):
    with pytest.raises(ModelError, match=cause):
        load(source, "dve")


def test_an_arrow_after_a_process_names_its_variable_and_else_implies():
    formula = parse(model(""), "dve").ltl_formula("P->n == 2 -> P.b")
    assert formula == Compound(Operator.IMPLIES, (Atom(0), Atom(1)))


def test_an_error_in_an_atom_has_its_place_in_the_formula():
    with pytest.raises(ModelError, match=r"--ltl:1:13: 'y' is not a declared variable"):
        parse(model(""), "dve").ltl_formula("[] (P.a U   y == 1)")


def test_properties_are_decided_on_the_models_states():
    texts = {"Bad": "violated", "<> (P.b and P->n == 2)": "holds", "[] <> (x == 0)": "violated"}
    requirements = [Requirement(name=text, logic="ltl", text=text) for text in texts]
    source = model("accept r; trans q -> q {}, q -> r {}, r -> r { guard x; };")
    subject = load_subject(source, "dve", Properties(requirements=requirements))
    assert [subject.decide(number).verdict for number in range(3)] == list(texts.values())
