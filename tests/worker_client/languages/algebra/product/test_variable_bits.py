"""Regions of a process-algebra model can be cut along a single variable."""

from tests.models import engine_of
from worker_client.engine.cuts import Cut
from worker_client.engine.states import StateSet
from worker_client.subsystem.survey import rate

TEXT = """act tick: Nat # Nat;
proc P(slow: Nat, fast: Nat) = tick(slow, fast) . P(if(fast == 49, (slow + 1) mod 20, slow), (fast + 1) mod 50);
init P(0, 0);"""


def all_states(engine):
    with StateSet(engine, engine.initial) as states:
        states.search()
        return states.read()


def test_the_best_cut_follows_the_variable_that_seldom_changes():
    engine = engine_of(TEXT, "mcrl2")
    [rating] = rate(engine, all_states(engine), [engine.model.components[0].mask])
    assert rating.crossing <= 1 / 50
    assert rating.balance >= 0.3


def test_a_process_that_only_decodes_states_cuts_them_alike():
    finder, receiver = engine_of(TEXT, "mcrl2"), engine_of(TEXT, "mcrl2")
    found = all_states(finder)
    received = receiver.model.decode(finder.model.encode(found))
    for bit in (0, 8, 9, 63):
        halves = []
        for engine, states in ((finder, found), (receiver, received)):
            cut = Cut.by_region(engine, [engine.model.components[0].mask])
            cut.halve(0, 0, bit)
            cut.set_home(1)
            halves.append(engine.model.encode(bytes(cut.at_home(states))))
        assert halves[0] == halves[1]
