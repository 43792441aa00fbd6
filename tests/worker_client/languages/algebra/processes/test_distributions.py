"""`dist` is a choice, made on entering a state, among the outcomes whose probability is above zero."""

import json

import pytest

from tests.commands import ROOT, hive, hive_json
from tests.generated.state_spaces import hive_space
from tests.worker_client.languages.algebra.graphs import engine_of, error_of, labels, runs
from tests.worker_client.languages.algebra.network.test_abstraction import assert_covers

ACTIONS = "act go, c; a, b: Bool; n: Nat; s, r, t: Nat;"
COIN = "proc Coin = dist x: Bool[1 / 2]. a(x);"


def menus_after_go(process, definitions=""):
    """For each state that `go` may lead to, the labels that it offers."""
    space = hive_space(f"{ACTIONS} {definitions} init go . ({process});")
    (initial,) = space.initial
    return {" ".join(sorted({label for label, _ in space.steps[target]})) for _, target in space.steps[initial]}


@pytest.mark.parametrize(
    ("process", "menus"),
    [
        ("dist x: Bool[1 / 2]. a(x)", {"a(false)", "a(true)"}),
        ("dist x: Bool[if(x, 1, 0)]. a(x)", {"a(true)"}),
        ("dist x: Bool[1 / 2]. x -> c", {"c", ""}),
        ("c + dist x: Bool[1 / 2]. a(x)", {"a(false) c", "a(true) c"}),
        ("Coin . c + delta", {"a(false)", "a(true)"}),
        ("Coin + Coin", {"a(false)", "a(true)", "a(false) a(true)"}),
        ("sum y: Bool. Coin", {"a(false)", "a(true)", "a(false) a(true)"}),
        ("sum y: Bool. dist x: Bool[if(x == y, 1, 0)]. a(x == y)", {"a(true)"}),
        ("c + false -> dist x: Bool[0]. a(x)", {"c"}),
        ("c + false -> Coin <> dist x: Bool[if(x, 0, 1)]. b(x)", {"b(false) c"}),
        ("dist x, y: Bool[if(x == y, 1 / 2, 0)]. a(x) | b(y)", {"a(false)|b(false)", "a(true)|b(true)"}),
        ("dist x: Bool[1 / 2]. dist y: Bool[if(x == y, 0, 1)]. a(x && y)", {"a(false)"}),
        ("dist k: Nat[if(k < 2, 1 / 2, 0)]. n(k)", {"n(0)", "n(1)"}),
        ("dist k: Nat[if(k > 2, 0, if(k == 1, 0, 1 / 2))]. n(k)", {"n(0)", "n(2)"}),
        ("dist j, k: Nat[if(j == 7, 1, 0) * if(k < 2, 1, 0) / 2]. n(j + k)", {"n(7)", "n(8)"}),
        ("dist k: Pos[if(k == 1, 1 / 4, 0) + if(k == 1000, 3 / 4, 0)]. n(k)", {"n(1)", "n(1000)"}),
        ("dist l: List(Bool)[if(#l == 1, 1 / 2, 0)]. a(head(l))", {"a(false)", "a(true)"}),
    ],
)
def test_the_draw_comes_before_the_choice_of_a_step(process, menus):
    assert menus_after_go(process, COIN) == menus


def test_a_probability_may_be_given_by_equations():
    weights = "map w: Nat -> Real; var k: Nat; eqn k < 2 -> w(k) = 1 / 2; k >= 2 -> w(k) = 0;"
    assert menus_after_go("dist k: Nat[w(k)]. n(k)", weights) == {"n(0)", "n(1)"}


def test_a_call_draws_with_its_own_arguments():
    definitions = "proc P(m: Nat) = dist k: Nat[if(k == j, 1, 0) whr j = m + 1 end]. (k < 9) -> n(k) . P(k + 5);"
    text = f"{ACTIONS} {definitions} init P(0) + P(2);"
    assert runs(text) == {"n(1) n(7)", "n(3)"}


def test_what_follows_a_terminated_process_draws_too():
    assert runs(f"{ACTIONS} proc Go = go; init Go . dist x: Bool[1 / 2]. x -> c;") == {"go", "go c Terminate"}


def test_a_draw_may_depend_on_what_a_partner_sent():
    receiver = "sum m: Nat. r(m) . dist k: Nat[if(m <= k && k < m + 2, 1 / 2, 0)]. n(k)"
    assert labels(f"{ACTIONS} init allow({{t, n}}, comm({{s | r -> t}}, s(5) || {receiver}));") == {
        "t(5)",
        "n(5)",
        "n(6)",
    }


def test_one_hidden_step_draws_the_first_states_of_all_components():
    text = f"{ACTIONS} {COIN} init allow({{a | a | c}}, Coin || c || Coin);"
    assert runs(text) == {
        f"tau a({one})|a({other})|c Terminate"
        for one, other in [("false", "false"), ("false", "true"), ("true", "true")]
    }
    assert len(engine_of(text).model.notes()) == 2


def test_the_variable_of_an_inner_distribution_hides_that_of_an_outer_one():
    component = "dist x: Bool[1 / 2]. ((dist x: Bool[if(x, 0, 1)]. b(x)) + a(x))"
    assert labels(f"{ACTIONS} init allow({{a, b}}, ({component}) || c);") == {"tau", "a(false)", "a(true)", "b(false)"}


def test_a_certain_start_needs_no_hidden_step():
    text = f"{ACTIONS} init dist x: Bool[if(x, 1, 0)]. a(x);"
    assert runs(text) == {"a(true) Terminate"}
    (note,) = engine_of(text).model.notes()
    assert note.startswith("test.mcrl2:1:51: 'dist' is read as a choice")


def test_probabilities_that_do_not_add_up_get_a_note():
    space = hive_space(f"{ACTIONS} init go . dist x: Bool[if(x, 2, -1)]. a(x);")
    assert space.labels == {"go", "a(true)", "Terminate"}
    assert "the mCRL2 toolset refuses" in space.notes[-1]


@pytest.mark.parametrize(
    ("process", "cause"),
    [
        ("dist x: Bool[0]. a(x)", "no outcome of this 'dist' has a probability above zero"),
        ("dist k: Nat[1 / exp(2, k + 1)]. n(k)", "cannot make the range of 'k' finite"),
        ("dist x: Bool[head([1 / 2]) * head(tail([1]))]. a(x)", "which does not rewrite to a value"),
        ("sum k: Nat. dist x: Bool[1 / 2]. a(x)", "each value of this sum draws its own 'dist'"),
        ("dist x: Bool[x]. a(x)", "a probability must be of sort Real"),
    ],
)
def test_a_distribution_that_cannot_be_drawn_is_an_error(process, cause):
    assert cause in error_of(f"{ACTIONS} init go . {process};")


@pytest.mark.parametrize("level", [0, 1])
def test_a_subsystem_has_every_outcome(level):
    definitions = "proc P(y: Bool) = (c + dist x: Bool[1 / 2]. x -> a(y)) . P(!y);"
    assert_covers(f"{ACTIONS} {definitions} init P(true) || go;", ["P"], level)


@pytest.mark.parametrize("strategy", ["informed", "handoff"])
def test_the_coin_deadlocks_and_its_trace_replays(tmp_path, strategy):
    coin, trace = ROOT / "tests" / "cases" / "coin.mcrl2", tmp_path / "trace.json"
    result = hive_json("check", coin, "--strategy", strategy, "--workers", 1)
    trace.write_text(json.dumps(result))
    assert (result["verdict"], result["violation"]["kind"]) == ("violated", "deadlock")
    assert any("'dist' is read as a choice" in note for note in result["notes"])
    assert "tau (dist)" in hive("replay", coin, trace).stdout
