"""States that refer to a store: what leaves a process, what threads make, and what is left after forgetting."""

import random

import pytest

from protocol.errors import RunError
from tests.worker_client.languages.tla.checking import specification
from worker_client.engine.engine import Engine
from worker_client.engine.variants import COMPLETE
from worker_client.languages import load
from worker_client.searches.explore import explore
from worker_client.text.source import Source

BODY = r"""CONSTANT P
VARIABLES log, seen, word, steps
Init == log = [p \in P |-> <<>>] /\ seen = {} /\ word = "" /\ steps = 0
Next == \E p \in P, n \in {1, 2^30} :
    /\ Len(log[p]) < 2 /\ log' = [log EXCEPT ![p] = Append(@, n)] /\ seen' = seen \cup {[by |-> p, n |-> n]}
    /\ word' = word \o "a" /\ steps' = steps + (n % 2)
View == <<log, Cardinality(seen)>>
Exchanges == Permutations(P)"""
# Each node has one of seven logs.
STATES = {"": 7**5, "VIEW View": 7**5, "SYMMETRY Exchanges": 462, "VIEW View SYMMETRY Exchanges": 462}


def engine_with(setting):
    text = specification(BODY, f"CONSTANT P = {{a, b, c, d, e}} INIT Init NEXT Next {setting}")
    return Engine(load(Source("M.tla", text), "tla"), least=COMPLETE)


def states_of(engine, threads=1):
    with engine.team.of(threads, grain=8):
        return explore(engine, deadlocks=False, action=None, keep_going=False).states


def walk(engine, seed):
    """Fills the store in an order of its own."""
    chance, state = random.Random(seed), engine.initial
    while successors := engine.expand(state).successors:
        state = chance.choice(successors)[1]


@pytest.mark.parametrize("setting", STATES)
def test_threads_and_another_order_give_the_same_states_and_digests(setting):
    first, second = engine_with(setting), engine_with(setting)
    walk(second, seed=1)
    one, other = states_of(first), states_of(second, threads=8)
    assert len(one) == len(other) == STATES[setting] + 1
    assert one.fingerprint() == other.fingerprint()
    assert other.holds(second.model.decode(first.model.encode(one.read())))


def test_a_block_holds_each_shared_part_once_and_outlives_the_store():
    engine = engine_with("")
    model, states = engine.model, states_of(engine).read(1000, 2000)
    described, block = model.describe(states[: engine.width]), model.encode(states)
    assert len(model.encode(states + states)) == len(block) + len(states)
    full = model.stored_bytes()
    model.forget()
    assert model.stored_bytes() < full / 4
    assert model.describe(model.decode(block)[: engine.width]) == described
    assert model.encode(model.decode(block)) == block
    assert len(states_of(engine)) == STATES[""] + 1


def test_a_damaged_block_is_refused_or_gives_values():
    engine, chance, refused = engine_with(""), random.Random(0), 0
    block = engine.model.encode(states_of(engine).read(1000, 1020))
    for _ in range(2000):
        damaged = bytearray(block[: chance.choice([None, chance.randrange(len(block))])])
        if damaged:
            damaged[chance.randrange(len(damaged))] ^= 1 << chance.randrange(8)
        try:
            assert len(engine.model.decode(bytes(damaged))) % engine.width == 0
        except RunError:
            refused += 1
    assert refused > 1000
