"""An informed search does whatever a plain one can, however its subsystem behaves on its own."""

import pytest

from tests.commands import ROOT
from tests.generated.informed import informed_result
from tests.generated.state_spaces import processor_limit
from tests.worker_client.languages.algebra.graphs import engine_of, graph

# The partner lets `P` take only two steps.
SYSTEM = """
act ask, ok, go, show; out: Nat;
proc Partner = ok . ok . delta;
init allow({go, show, out}, comm({ask | ok -> go}, Partner || Start));
"""
ENDLESS_ALONE = {
    "a stuck set": """proc Start = P([1, 2], {});
        P(l: List(Nat), s: FSet(Nat)) = ask . out(#s) . P(tail(l), s + {head(l)});""",
    "a stuck guard": "proc Start = P([1, 1]); P(l: List(Nat)) = (head(l) == 1) -> ask . P(tail(l));",
    "a counter": "proc Start = P(0); P(n: Nat) = ask . out(n) . P(n + 1);",
    "a list": "proc Start = P([]); P(l: List(Nat)) = ask . out(#l) . P(0 |> l);",
    "a tree that doubles": """sort T = struct leaf?is_leaf | node(T, T);
        proc Start = P(leaf); P(t: T) = ask . (is_leaf(t) -> show . P(node(t, t)) <> P(node(t, t)));""",
    "a stack": "proc Start = ask . Start . show + show;",
    "a map that takes ever longer": """map f: Nat -> Nat; var n: Nat;
        eqn f(n) = if(n == 0, 1, max(f(Int2Nat(n - 1)), f(Int2Nat(n - 1)) + n));
        proc Start = P(0); P(n: Nat) = ask . out(f(n)) . P(n + 3);""",
    "a map that does not end": """map f: Nat -> Nat; var n: Nat; eqn f(n) = if(n < 3, n, 1 + f(n + 1));
        proc Start = P(0); P(n: Nat) = ask . P(f(n + 1)) + out(n) . P(n);""",
    "an unbounded sum": "proc Start = ask . ask . ask . sum n: Nat. out(n);",
}


def assert_informed_is_plain(text, components, **options):
    states = len(graph(engine_of(text)))
    with processor_limit(30):
        result = informed_result(text, components, **options)
    assert (getattr(result, "error", None), result.exhaustive, result.states) == (None, True, states)
    return result


@pytest.mark.parametrize("trouble", ENDLESS_ALONE)
def test_a_component_that_fails_only_on_its_own_gets_a_coarser_subsystem(trouble):
    assert assert_informed_is_plain(SYSTEM + ENDLESS_ALONE[trouble], ["Start"], most=4000).strategy == "informed"


def test_a_set_that_does_not_rewrite_does_not_hang_the_extraction():
    assert_informed_is_plain((ROOT / "tests" / "cases" / "informed_hangs_on_stuck_set.mcrl2").read_text(), ["Buf"])


@pytest.mark.parametrize("merge", [True, False])
@pytest.mark.parametrize("use", ["out(f(x))", "Q(f(x))"])
def test_a_search_that_leaves_its_subsystem_goes_on_in_another_way(use, merge):
    text = f"""sort D = struct d1 | d2; map spare: D; f: D -> Nat; eqn f(d1) = 1; f(d2) = 1; f(spare) = 2;
               act s, r, c: D; out: Nat;
               proc P = sum x: D. r(x) . {use}; Q(n: Nat) = out(n); Feed = s(spare);
               init allow({{c, out}}, comm({{s | r -> c}}, P || Feed));"""
    result = assert_informed_is_plain(text, ["P"], merge=merge)
    assert result.strategy == ("handoff" if use == "Q(f(x))" else "informed")
