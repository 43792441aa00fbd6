"""What leaves a process does not depend on the order in which that process met the states."""

import os
import subprocess
import sys

import pytest

from protocol.errors import RunError
from tests.commands import ROOT
from tests.worker_client.languages.algebra.graphs import engine_of, graph
from worker_client.engine.states import StateSet

# Its states hold every kind of value.
RICH = """
sort D = struct d1 | d2 | d3 | wrap(Int) | wrap(Bool);
act  add, put: D; see: Set(D) # Bag(D) # List(Real) # Nat; s, r, c: Nat;
proc Keep(set: Set(D), bag: Bag(D), list: List(Real), f: D -> Nat) =
       (#list < 2) -> sum d: D. (d in [d3, d1, wrap(-1), wrap(true)]) ->
         add(d) . Keep(!(set + {d}), bag + {d: 2}, list <| #list / 2, f[d -> #list + 1])
     + see(set, bag, list, f(d1)) . Keep();
     Count(n: Nat) = (n < 2) -> s(n) . Count(n + 1) <> s(n);
     Echo = sum n: Nat. r(n) . Say(n) . Echo;
     Say(n: Nat) = put(wrap(n)) . put(d2);
init allow({add, put, see, c}, comm({s | r -> c}, Keep({}, {:}, [], lambda d: D. 0) || Count(0) || Echo));
"""


def depth_first(engine):
    seen, stack = {engine.initial: None}, [engine.initial]
    while stack:
        for _, target in engine.expand(stack.pop()).successors:
            if target not in seen:
                seen[target] = None
                stack.append(target)
    return list(seen)


def by_description(engine, states):
    return sorted(states, key=lambda state: repr(engine.model.describe(state)))


def summary(depth):
    """All that a process tells others about RICH."""
    engine = engine_of(RICH)
    states = by_description(engine, depth_first(engine) if depth else graph(engine))
    model, first = engine.model, engine.model.components[0].mask
    with StateSet(engine, b"".join(states)) as layer:
        fingerprint = layer.fingerprint()
    abstraction = model.abstraction(["Keep"], 0)
    moves = [(action, abstraction.name(target)) for action, target, _ in abstraction.moves(abstraction.initial())]
    successors = [[(m.label, model.describe(to)) for m, to in engine.expand(state).successors] for state in states]
    return repr(
        (fingerprint, model.encode(b"".join(states)), [engine.digest(s, first) for s in states], moves, successors)
    )


def test_two_processes_with_different_hash_seeds_and_histories_agree():
    def run(seed, depth):
        code = f"from tests.worker_client.languages.algebra.test_model import summary; print(summary({depth}))"
        options = {"env": os.environ | {"PYTHONHASHSEED": seed}, "cwd": ROOT, "capture_output": True, "check": True}
        return subprocess.run([sys.executable, "-c", code], **options).stdout

    assert run("1", False) == run("2", True)


def test_different_states_have_different_descriptions_and_digests():
    engine = engine_of(RICH)
    states = list(graph(engine))
    everything = (1 << 8 * engine.width) - 1
    assert len({repr(engine.model.describe(state)) for state in states}) == len(states) > 100
    assert len({engine.digest(state, everything) for state in states}) == len(states)


@pytest.mark.parametrize(
    ("sort", "values", "shown"),
    [
        ("struct f(Nat) | f(Int)", ["f(0)", "f(1 - 1)"], ["f<Nat>(0)", "f<Int>(0)"]),
        ("struct f(Nat) | f(Bool)", ["f(0)", "f(true)"], ["f(0)", "f(true)"]),
        ("Nat -> Nat", ["lambda x: Nat. 1", "lambda x: Nat. n"], ["lambda x: Nat. 1 @2:7", "lambda x: Nat. 1 @3:7"]),
        ("Nat -> Nat", ["(lambda x: Nat. 0)[0 -> 2]"], ["(lambda x: Nat. 0 @2:8)[0 -> 2]"]),
        ("Nat -> Nat", ["succ", "succ"], ["succ @2:7", "succ @3:7"]),
        ("Set(Nat)", ["{x: Nat | x < n}"], ["{ x: Nat | x < 1 @2:7 }"]),
    ],
)
def test_values_that_print_alike_are_described_apart_in_the_models_own_terms(sort, values, shown):
    options = " +".join(f"\na . P({value})" for value in values)
    engine = engine_of(f"sort D = {sort}; act a; b: D; proc P(d: D) = b(d); Q(n: Nat) = {options}; init Q(1);")
    described = [engine.model.describe(target) for _, target in engine.expand(engine.initial).successors]
    assert described == [{"Q": f"P(d={text})"} for text in shown]


def test_a_model_goes_on_from_states_that_it_has_only_decoded():
    sender, receiver = engine_of(RICH), engine_of(RICH)
    states = list(graph(sender))[::-1]
    decoded = receiver.model.decode(sender.model.encode(b"".join(states)))

    def seen_by(engine, state):
        return [(move, engine.model.describe(target)) for move, target in engine.expand(state).successors]

    for position, state in enumerate(states):
        copy = decoded[position * receiver.width : (position + 1) * receiver.width]
        assert seen_by(receiver, copy) == seen_by(sender, state)


@pytest.mark.parametrize("count", [0, 1, 256, 257, 66_000])
def test_a_block_keeps_its_states_whatever_the_width_of_its_indices(count):
    engine = engine_of(f"act a; b: Nat; proc P(n: Nat) = b(n); init sum n: Nat. (n < {count}) -> a . P(n);")
    states = b"".join(target for _, target in engine.expand(engine.initial).successors)
    assert len(states) == count * engine.width
    assert engine.model.decode(engine.model.encode(states)) == states


def test_a_block_that_was_cut_short_is_refused():
    engine = engine_of(RICH)
    block = engine.model.encode(engine.initial)
    for length in range(len(block)):
        with pytest.raises(RunError, match="damaged"):
            engine.model.decode(block[:length])


def test_a_state_of_another_model_is_refused():
    engine, other = (
        engine_of("act a; init a;"),
        engine_of("sort D = struct x | y; act a: D; proc P(d: D) = a(d); init P(y);"),
    )
    with pytest.raises(RunError, match="belongs to another model"):
        engine.expand(engine.model.decode(other.model.encode(other.initial)))


@pytest.mark.parametrize(
    ("system", "names"),
    [
        ("P(3, 7) || P(3, 9) || Q'", ["P_7", "P_9", "Q_"]),
        ("P(1, 1) || P(1, 1) || a . a", ["P_0", "P_1", "init"]),
        ("P(0, 0) || P(1, 0) || P_1", ["P_0", "P_1_1", "P_1_2"]),
        ("Pair(4) || a", ["P_4", "P_5", "init"]),
    ],
)
def test_components_are_named_after_their_processes(system, names):
    definitions = "P(n, i: Nat) = a; Q' = a; P_1 = a; Pair(i: Nat) = P(0, i) || P(0, i + 1);"
    assert [part.name for part in engine_of(f"act a; proc {definitions} init {system};").model.components] == names
