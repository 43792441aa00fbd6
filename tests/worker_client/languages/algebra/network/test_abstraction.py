"""An abstraction has every move that its components make in the whole system."""

from itertools import combinations

import pytest

from tests.commands import EXAMPLES
from tests.worker_client.languages.algebra.graphs import engine_of, graph
from worker_client.model import AbstractionTooLarge

SYSTEM = """
act  s, r, c: Nat; swap, tick; show: Nat;
proc Sender(n: Nat) = (n < 2) -> (s(n) + tick . tick) . Sender(n + 1) <> tick;
     Receiver(x, y: Nat) = sum n: Nat. (n < 3) -> r(n) . Show(n) . Receiver(x = n) + swap . Receiver(y, x) + show(x);
     Show(n: Nat) = (n == 0) -> tau <> show(n) . tau;
init allow({c, swap, show, tick | tick, tick | show}, comm({s | r -> c}, Sender(0) || Receiver(0, 1) || tick));
"""
ALL = ("Sender", "Receiver", "init")


@pytest.mark.parametrize("level", [0, 1])
@pytest.mark.parametrize("chosen", [c for size in (1, 2, 3) for c in combinations(ALL, size)], ids=",".join)
def test_every_change_of_the_components_is_a_move(chosen, level):
    assert_covers(SYSTEM, chosen, level)


def test_an_input_that_does_not_rewrite_is_a_move_too():
    text = """sort D = struct d1 | d2; map spare: D; act s, r, c, out: D;
              proc Cell(d, own: D) = sum x: D. r(x) . Cell(x, own) + out(d) . out(own) . Cell();
                   Feed = (s(head([])) + s(d2)) . Feed;
              init allow({c, out}, comm({s | r -> c}, Cell(d1, spare) || Feed));"""
    assert_covers(text, ["Cell"], 0)


def assert_covers(text, chosen, level):
    engine = engine_of(text)
    abstraction = engine.model.abstraction(chosen, level)
    mask = sum(part.mask for part in engine.model.components if part.name in chosen)
    assert abstraction.node_of(engine.initial) == abstraction.initial()
    names = {}
    for state, successors in graph(engine).items():
        node = abstraction.node_of(state)
        assert names.setdefault(abstraction.name(node), node) == node
        visible = {target for _, target, changes in abstraction.moves(node) if changes or target != node}
        for _, target in successors:
            if (int.from_bytes(state, "little") ^ int.from_bytes(target, "little")) & mask:
                assert abstraction.node_of(target) in visible


def test_chosen_components_communicate_only_equal_data():
    abstraction = engine_of(SYSTEM).model.abstraction(["Sender", "Receiver"], 0)
    assert [action for action, _, _ in abstraction.moves(abstraction.initial()) if "s(" in action] == ["r(0)|s(0)"]


def test_an_unbounded_input_falls_back_to_the_control_graph():
    model = engine_of("act r, s, c, out: Nat; proc P = sum n: Nat. r(n) . out(n) . P;"
                      "init allow({c, out}, comm({r | s -> c}, P || s(1)));").model  # fmt: skip
    with pytest.raises(AbstractionTooLarge):
        model.abstraction(["P"], 0).moves(model.abstraction(["P"], 0).initial())
    control = model.abstraction(["P"], 1)
    ((action, inside, changes),) = control.moves(control.initial())
    assert (action, changes) == ("r", True)
    assert list(control.moves(inside)) == [("out", control.initial(), False)]
    assert model.abstraction(["P"], 2) is None


def test_a_player_of_the_drm_example_is_finite_with_its_data():
    abstraction = engine_of((EXAMPLES / "drm.mcrl2").read_text()).model.abstraction(["Player_alice"], 0)

    def longest(node):
        return max((1 + longest(target) for _, target, _ in abstraction.moves(node)), default=0)

    # Offer, payment, a wrong key, discarding it, dispute, leaving, termination.
    assert longest(abstraction.initial()) == 7
