"""Steps of many transitions, and the code that takes them."""

import pytest

from protocol.requirements import Requirement
from protocol.results import Properties
from tests.models import engine_of, explored
from worker_client.engine.variants import CHEAPEST
from worker_client.languages import load
from worker_client.requirements.subject import load_subject
from worker_client.text.source import Source


def first_steps(text):
    engine = engine_of(text, "promela", least=CHEAPEST)
    return engine, engine.expand(engine.initial).successors


def test_a_loop_that_never_ends_is_a_step_to_the_same_state():
    engine, steps = first_steps("byte x; active proctype p() { d_step { x = 1; do :: x = x + 2 od } }")
    assert [target for _, target in steps] == [engine.initial]


def test_a_loop_that_need_not_end_has_every_exit_and_a_step_to_the_same_state():
    engine, steps = first_steps("byte x; active proctype p() { atomic { skip; do :: x++ :: break od; skip } }")
    targets = {target for _, target in steps}
    assert engine.initial in targets
    assert {engine.model.describe(target)["x"] for target in targets - {engine.initial}} == set(range(256))


def test_a_step_names_every_rendezvous_on_its_way():
    text = """chan a = [0] of { bit }, b = [0] of { bit }
        active proctype p() { a!1 } active proctype q() { atomic { a?1; b!1 } } active proctype r() { b?1 }"""
    [(move, _)] = first_steps(text)[1]
    assert (move.label, move.components) == ("a|b", ("p", "q", "r"))


def test_a_broken_assertion_leaves_ltl_decided():
    requirements = [Requirement(name="f", logic="ltl", text="<> (x == 1)")]
    source = Source("m", "byte x; active proctype p() { assert(x == 1); x = 1 }")
    assert load_subject(source, "promela", Properties(requirements=requirements)).decide(0).verdict == "holds"


@pytest.mark.parametrize(("loop", "size"), [("i < 7 -> i++", 1), ("i < 100 -> i++; skip", 2)])
def test_a_guard_in_one_statement_bounds_a_store_in_the_next(loop, size):
    assert load(Source("m", f"active proctype p() {{ int i; do :: {loop} od }}"), "promela").state_bytes == size


def test_instances_of_a_long_process_share_their_code_and_not_their_variables():
    body = "; ".join(f"x = (x + {number} + own) % 5" for number in range(60))
    text = f"active [3] proctype p() {{ byte x, own = _pid + 1; d_step {{ {body} }}; assert(x == 0) }}"
    assert "shared_process0" in load(Source("m", text), "promela").native_code().generated
    result = explored(text, "promela", keep_going=True)
    assert (result.violation, result.states) == (None, 3**3 + 3**2 + 3 + 1)
