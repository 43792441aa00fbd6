"""States with slots mean the same in every process, and outlast the store that their values are in."""

import pytest

from protocol.errors import RunError
from tests.generated.slots import engine_with
from tests.worker_client.languages.algebra.graphs import graph
from worker_client.languages.algebra.kinds import EVERY_KIND

MODEL = """
sort D = struct d1 | d2 | d3; map zero: D -> Int; var d: D; eqn zero(d) = 0; act a, b;
proc P(i: Nat, on: Bool, q: List(D), f: D -> Int, s: Set(Real), e: D) = (i < 3) -> (
    sum d: D. a . P(i + 1, !on, q <| d, f[d -> f(d) - exp(2, 40 * i)], !s + {i / 2}, if(i == 1, head([]), e)) . b + b)
  + (e == e && on && q == [] && f == f && s == s) -> b;
  Q(n: Nat) = a . Q((n + 1) mod 2);
init allow({a, b}, P(0, true, [], zero, {}, d2) || Q(0));
"""


@pytest.fixture(params=[1, EVERY_KIND], ids=["beside tables", "all"])
def slots(request):
    return request.param


def test_another_process_decodes_the_same_states_and_has_their_digests(slots):
    sender, receiver = engine_with(slots, MODEL), engine_with(slots, MODEL)
    states = list(graph(sender))[::-1]
    block = sender.model.encode(b"".join(states))
    decoded, width = receiver.model.decode(block), receiver.width
    copies = [decoded[at : at + width] for at in range(0, len(decoded), width)]
    assert list(map(receiver.model.describe, copies)) == list(map(sender.model.describe, states))
    assert receiver.model.encode(decoded) == block
    assert sender.encoding == receiver.encoding != engine_with(0, MODEL).encoding
    for part in (*sender.model.components, *sender.model.pieces):
        assert [receiver.digest(one, part.mask) for one in copies] == [sender.digest(one, part.mask) for one in states]
    assert len({sender.digest(state, (1 << 8 * width) - 1) for state in states}) == len(states) > 40


def test_an_emptied_store_leaves_the_initial_state_and_those_that_are_kept(slots):
    engine = engine_with(slots, MODEL)
    before = graph(engine)
    last = engine.model.describe(list(before)[-1])
    assert engine.model.describe(engine.empty_store(list(before)[-1])) == last
    assert [len(steps) for steps in graph(engine).values()] == [len(steps) for steps in before.values()]


def test_each_parameter_is_a_part():
    names = [piece.name for piece in engine_with(1, MODEL).model.pieces]
    assert sorted(names) == ["P.e", "P.f", "P.i", "P.on", "P.q", "P.s"]


def test_a_term_may_be_deeper_than_any_stack():
    engine = engine_with(
        1, "sort N = struct z | s(N); act a; proc P(n: N) = (n == n) -> a . P(s(s(s(s(n))))); init P(z);"
    )
    state = engine.initial
    for _ in range(50_000):
        ((_, state),) = engine.expand(state).successors
    assert engine.model.decode(engine.model.encode(state)) == state


def test_a_block_that_is_cut_short_is_refused():
    engine = engine_with(1, MODEL)
    block = engine.model.encode(b"".join(graph(engine)))
    for size in (0, 5, 40, len(block) - 4):
        with pytest.raises(RunError, match="damaged"):
            engine.model.decode(block[:size])
