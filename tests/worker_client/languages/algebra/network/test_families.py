"""Wide networks keep their rules as families, which mean the same as the rules that they stand for."""

from collections import Counter
from random import Random

import pytest

from tests.worker_client.languages.algebra.graphs import engine_of, error_of, graph
from worker_client.languages.algebra.network import synchronisation

MUCRL = "sort Bool func T, F: -> Bool sort D func d1, d2: -> D\n"


def size_of(text, language="mcrl2"):
    moves = graph(engine_of(text, language))
    return len(moves), sum(map(len, moves.values()))


def instances(pattern, count):
    return " || ".join(pattern.format(i=i, first=str(i == 0).lower()) for i in range(count))


def ring(count, between="", operand="Node({i}, {first})"):
    return f"""act give, take, pass: Nat # Nat; work;
        proc Node(i: Nat, has: Bool) = has -> {between} give((i + 1) mod {count}, 7) . Node(i, false)
                                           <> sum x: Nat. take(i, x) . Node(i, x == 7);
        init allow({{pass}}, comm({{give | take -> pass}}, {instances(operand, count)}));"""


def test_a_ring_makes_only_the_rules_of_neighbours():
    engine = engine_of(ring(300))
    assert len(graph(engine)) == 300
    assert len(engine.model.system.rules) == 2


@pytest.mark.parametrize("between", ["tau .", "work ."])
def test_the_nodes_of_a_ring_may_have_silent_steps(between):
    assert size_of(ring(60, between, "hide({{work}}, Node({i}, {first}))")) == (120, 120)


def test_a_star_whose_clients_all_look_alike_serves_each():
    text = f"""act ask, grant, enter, done, free, leave;
        proc Client = ask . done . Client; Hub = grant . free . Hub;
        init allow({{enter, leave}}, comm({{ask | grant -> enter, done | free -> leave}},
                   {instances("Client", 150)} || Hub || {instances("Client", 150)}));"""
    assert size_of(text) == (301, 600)


def test_a_barrier_of_many_instances_is_one_step():
    text = (
        f"act a, all; proc P = a . P; init allow({{all}}, comm({{{'|'.join('a' * 60)} -> all}}, {instances('P', 60)}));"
    )
    assert size_of(text) == (1, 1)


def test_a_wide_mucrl_network_passes_its_token_to_anyone():
    text = f"""{MUCRL} act give, take, pass comm give | take = pass
        proc Full = give . Empty  Empty = take . Full
        init encap({{give, take}}, Full || {instances("Empty", 119)})"""
    assert size_of(text, "mcrl") == (120, 120 * 119)


@pytest.mark.parametrize(
    ("body", "system", "advice"),
    [
        ("a", "{}", "put an allow around them"),
        ("a + tau", "allow({{a}}, {})", "give any tau a name"),
        ("a + b", "allow({{c}}, hide({{a, b}}, {}))", "move the hide outside it"),
        ("a", "allow({{a | a | a | a | a | a}}, {})", "fewer or shorter multi-actions"),
    ],
)
def test_a_refusal_advises_only_what_the_model_lacks(body, system, advice, monkeypatch):
    monkeypatch.setattr(synchronisation, "MAX_RULES", 2_000)
    monkeypatch.setattr("worker_client.languages.algebra.product.tables.MAX_RULES", 2_000)
    error = error_of(f"act a, b, c; proc P = ({body}) . P; init {system.format(instances('P', 40))};")
    assert advice in error
    assert ("put an allow" in error) == ("allow" not in system)


def random_mcrl2(random):
    def system(width):
        text = random.choice("PQR")
        if width > 1:
            cuts = sorted(random.sample(range(1, width), random.randint(1, width - 1)))
            text = " || ".join(system(b - a) for a, b in zip([0, *cuts], [*cuts, width], strict=True))
        for operator in random.sample(operators, random.choice([0, 0, 1, 2])):
            text = f"{operator}, {text})"
        return f"({text})"

    operators = ["hide({a}", "hide({c}", "block({b}", "rename({a -> b}", "comm({a | b -> c}", "comm({a | a | b -> c}"]
    operators += ["allow({a, b, c}", "allow({c, a | b, a | a}"]
    steps = ["a(1)", "a(2)", "b(1)", "b(2)", "c(1)", "tau", "a(1) | b(2)", "(sum n: Pos. (n < 3) -> b(n))"]
    bodies = ["{0} = {1} . {2} . {0} + {3} . {0};".format(name, *random.choices(steps, k=3)) for name in "PQR"]
    return f"act a, b, c: Pos; proc {' '.join(bodies)} init allow({{a, c, b | c}}, comm({{a | b -> c}}, {system(4)}));"


def random_mucrl(random):
    steps = ["a(d1)", "a(d2)", "b(d1)", "c(d1)", "tau", "sum(d: D, b(d))"]
    bodies = ["{0} = {1} . {2} . {0} + {3} . {0}".format(name, *random.choices(steps, k=3)) for name in "PQR"]
    shape = random.choice(["{} || {} || {} || {}", "({} || {}) || ({} || {})", "{} || hide({{c}}, {} || {}) || {}"])
    system = shape.format(*random.choices("PQR", k=4))
    return f"{MUCRL} act a, b, c, e: D comm a | b = c  a | c = e proc {' '.join(bodies)} init encap({{b}}, {system})"


def meaning(text, language):
    engine = engine_of(text, language)
    model = engine.model
    name = {state: tuple(model.describe(state).values()) for state in graph(engine)}
    steps = Counter((name[state], move, name[to]) for state, moves in graph(engine).items() for move, to in moves)
    view = model.abstraction(model.system.names[1:3], 0)
    return steps, {(action, view.name(node)) for action, node, _ in view.moves(view.initial())}


@pytest.mark.parametrize(("language", "generate"), [("mcrl2", random_mcrl2), ("mcrl", random_mucrl)])
def test_families_give_the_steps_of_listed_rules(language, generate, monkeypatch):
    texts = [generate(Random(seed)) for seed in range(25)]
    listed = [meaning(text, language) for text in texts]
    monkeypatch.setattr(synchronisation, "_WIDE", 0)
    monkeypatch.setattr(synchronisation, "_MOST_LISTED_IF_WIDE", -1)
    for text, expected in zip(texts, listed, strict=True):
        assert meaning(text, language) == expected, text
