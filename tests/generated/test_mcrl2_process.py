"""Random processes have the toolset's state spaces, and an informed search visits all of their states."""

import random
import zlib

import pytest

from tests.generated import campaign, mcrl2_peer
from tests.generated.campaign import AGREED, Outcome
from tests.generated.informed import informed_result
from tests.generated.mcrl2_peer import needs_toolset
from tests.generated.mcrl2_process import model
from tests.generated.state_spaces import hive_space, simulates
from tests.worker_client.languages.algebra.graphs import engine_of, graph
from worker_client.languages.algebra.network.offers import PARTLY_EQUAL_DATA
from worker_client.languages.mcrl2.data_syntax import DataParser
from worker_client.text.source import ModelError

_SHARE_INFORMED = 0.3


def compare_with_toolset(text):
    """These models are so small that a tool which needs more than a second will not end at all."""
    return mcrl2_peer.compare(text, seconds=1)


def compare(text):
    outcome = compare_with_toolset(text)
    if outcome.name == "Hive refuses the model" and _peer_shows_an_undeclared_action(text, outcome.detail):
        return Outcome("documented", "comm or rename makes an action of undeclared sorts")
    if outcome.name == "the state spaces differ" and _peer_only_drops_steps_with_partly_equal_data(text):
        return Outcome("documented", "the toolset drops a step whose parties have partly equal data")
    chooser = random.Random(zlib.crc32(text.encode()))
    if outcome == AGREED and chooser.random() < _SHARE_INFORMED:
        return compare_informed(text, chooser)
    return outcome


def _peer_shows_an_undeclared_action(text, error):
    starts = {"Bool": ("t(true", "t(false"), "Nat": ("t(0", "t(1", "t(2"), "D": ("t(d",)}
    undeclared = [start for sort in starts if f"s, r: {sort};" in text for start in starts[sort]]
    labels = " ".join(mcrl2_peer.toolset_space(text).labels)
    return "for which it is not declared" in error and any(start in labels for start in undeclared)


def _peer_only_drops_steps_with_partly_equal_data(text):
    """Hive has met such a step, and can follow every step of the toolset."""
    ours, theirs = hive_space(text), mcrl2_peer.toolset_space(text)
    return PARTLY_EQUAL_DATA in ours.notes and simulates(ours, theirs)


def compare_informed(text, chooser):
    """With a random subsystem. A low limit on its size makes the coarser levels take their turn."""
    engine = engine_of(text)
    states = graph(engine)
    names = [component.name for component in engine.model.components]
    components = chooser.sample(names, chooser.randint(1, len(names)))
    result = informed_result(text, components, most=chooser.choice([3, 30, 3000]))
    has_deadlock = any(not moves and not engine.expand(state).terminated for state, moves in states.items())
    expected = ("informed", len(states), "violated" if has_deadlock else "holds")
    found = tuple(getattr(result, fact, None) for fact in ("strategy", "states", "verdict"))
    if found != expected:
        return Outcome("different", "an informed search differs from a plain one", f"{components}: {result}")
    return Outcome("agreed", "also under an informed search")


@pytest.mark.slow
@needs_toolset
@pytest.mark.parametrize("seeds", campaign.chunks(2750), ids=str)
def test_random_processes_agree_with_the_toolset(seeds):
    campaign.check(model, compare, seeds, least_accepted=0.8)


@pytest.mark.slow
@needs_toolset
def test_the_campaign_finds_a_binder_that_reaches_as_far_as_it_can(monkeypatch):
    operand = DataParser.operand
    monkeypatch.setattr(DataParser, "operand", lambda parser, lowest=0: operand(parser))
    (seed,) = campaign.run(model, compare_with_toolset, range(1000), most_differences=1).differences
    small = campaign.smallest(model, compare_with_toolset, seed, most_tries=100)
    print(f"seed {seed} shrinks to\n{small}")
    assert compare_with_toolset(small).kind == "different"

    monkeypatch.undo()
    assert compare_with_toolset(small) == AGREED
    assert "is an operand, so it ends before" in engine_of(small).model.notes()[0]


def test_an_informed_search_visits_all_states_of_random_processes():
    searched = 0
    for seed in range(40):
        text = model(random.Random(seed))
        try:
            outcome = compare_informed(text, random.Random(seed))
        except ModelError:
            continue
        assert outcome.kind == "agreed", f"{text}\n{outcome.detail}"
        searched += 1
    assert searched > 30
