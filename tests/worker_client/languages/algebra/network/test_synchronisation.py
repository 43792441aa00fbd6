"""The operators above the components decide which of their actions happen together."""

import pytest

from tests.worker_client.languages.algebra.graphs import engine_of, error_of, graph, labels, runs


def finished(system):
    return {run.removesuffix("Terminate").strip() for run in runs(f"act a, b, c, d; p, q, r, s: Nat; init {system};")}


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        ("a || b", ["a b", "b a", "a|b"]),
        ("allow({a, b}, a || b)", ["a b", "b a"]),
        ("allow({b | a}, a || b)", ["a|b"]),
        ("allow({a}, a || tau)", ["a tau", "tau a", "a"]),
        ("block({a}, a || b)", ["b"]),
        ("hide({a}, a | b . a)", ["b tau"]),
        ("rename({a -> b, b -> a}, a . b)", ["b a"]),
        ("comm({a | b -> c}, a || b)", ["a b", "b a", "c"]),
        ("allow({a | b}, comm({a | b -> c}, a || b))", [""]),
        ("allow({c}, comm({a | b -> c}, a | b))", ["c"]),
        ("allow({c | c}, comm({a | a -> c}, a | a || a | a))", ["c|c"]),
        ("allow({d}, comm({a | b | c -> d}, a || b || c))", ["d"]),
        ("allow({d}, comm({c | c -> d}, comm({a | b -> c}, a || b) || c))", ["d"]),
        ("allow({c}, comm({a | b -> c}, hide({a}, a) || b))", ["tau"]),
        ("allow({c}, comm({a | b -> c}, rename({d -> a}, d) || b))", ["c"]),
        ("allow({r}, comm({p | q -> r}, p(1) || (q(1) + q(2))))", ["r(1)"]),
        ("allow({p | q}, comm({p | q -> r}, p(1) || (q(1) + q(2))))", ["p(1)|q(2)"]),
        ("allow({r | q}, comm({p | q -> r}, p(1) || q(2) | q(1)))", ["q(2)|r(1)"]),
        ("allow({s}, comm({p | q | r -> s}, (sum x: Nat. p(x)) || (sum y: Nat. q(y)) || r(9)))", ["s(9)"]),
        ("allow({s}, comm({p | q | r -> s}, (sum x: Nat. p(x)) || q(8) || r(9)))", [""]),
    ],
)
def test_the_operators_have_their_meaning(system, expected):
    assert finished(system) == set(expected)


def test_only_actions_of_the_same_sorts_communicate():
    text = "act p, q, r: Nat; p, q, r: Bool; init allow({r}, comm({p | q -> r}, (p(1) + p(true)) || q(true)));"
    assert runs(text) == {"r(true) Terminate"}


def test_a_move_shows_its_components_their_actions_and_what_was_hidden():
    engine = engine_of("""act s, r, c: Nat; note; proc A = s(1) | note; B = sum x: Nat. r(x); C = delta;
                          init hide({c}, allow({c | note}, comm({s | r -> c}, A || B || C)));""")
    ((move, _),) = engine.expand(engine.initial).successors
    assert (move.label, move.hidden, move.components) == ("note", "c(1)|note", ("A", "B"))
    assert sorted(move.local_actions) == ["note", "r(1)", "s(1)"]


def test_the_system_terminates_when_all_its_components_have():
    engine = engine_of("act a, b; init allow({a, b}, a || b);")
    ends = [state for state, moves in graph(engine).items() if not moves]
    assert [engine.expand(state).terminated for state in ends] == [True]


def test_one_stuck_component_makes_the_end_a_deadlock():
    engine = engine_of("act a, b; init allow({a, b}, a || b . delta);")
    ends = [state for state, moves in graph(engine).items() if not moves]
    assert [engine.expand(state).terminated for state in ends] == [False]


def test_too_many_combinations_are_refused_with_advice():
    error = error_of(f"act a, b, c; proc P = (a + b + c) . P; init {' || '.join(['P'] * 20)};")
    assert "more than 200,000 ways; put an allow around them" in error


OVERLOADED = "act put, get, moved, kept: Nat; put, get, kept: Bool;"


@pytest.mark.parametrize(
    ("system", "operator"),
    [
        ("allow({moved}, comm({put | get -> moved}, put(false) || get(false)))", "1:75: this comm"),
        ("rename({put -> moved}, put(1) . put(false))", "1:60: this rename"),
        ("put(1) . rename({put -> moved}, put(false))", "1:69: this rename"),
    ],
)
def test_a_step_with_an_action_of_undeclared_sorts_is_an_error(system, operator):
    cause = error_of(f"{OVERLOADED} init {system};")
    assert cause.startswith(f"{operator} makes an action 'moved' with Bool, for which it is not declared")


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        ("allow({moved}, comm({put | get -> moved}, (put(1) + put(true)) || (get(1) + get(false))))", {"moved(1)"}),
        ("rename({moved -> kept}, rename({put -> moved}, put(false)))", {"kept(false)"}),
        ("hide({moved}, rename({put -> moved}, put(false)))", {"tau"}),
    ],
)
def test_an_action_of_undeclared_sorts_does_no_harm_where_no_label_shows_it(system, expected):
    assert labels(f"{OVERLOADED} init {system};") == expected


@pytest.mark.parametrize(
    ("step", "is_noted"),
    [
        ("p(1)|q(1)|r(2)", True),
        ("p(1)|q(2)|r(3)", False),
        ("p(1)|q(1)|r(true)", True),
        ("p(1)|q(2)|r(true)", False),
        ("p(1)|q(true)|r", False),
        ("p|q|r(1)", True),
    ],
)
def test_three_parties_with_unequal_data_stay_apart_and_partly_equal_data_gets_a_note(step, is_noted):
    actions = "act p, q, r, s: Nat; p, q, r, s: Bool; p, q, r, s;"
    engine = engine_of(f"{actions} init comm({{p | q | r -> s}}, {step} . delta);")
    assert [move.label for move, _ in engine.expand(engine.initial).successors] == [step]
    assert any("only some have equal data" in note for note in engine.model.notes()) == is_noted
