"""Each typical mistake gets its place and a cause that says what to change."""

import pytest

from tests.commands import hive
from tests.worker_client.languages.algebra.graphs import error_of

MISTAKES = {
    "act a\ninit a;": "1:6: expected ';' before 'init'",
    "act a; proc P = a . P\nQ = a; init P;": "1:22: expected ';' before 'Q'",
    "act send; init sned;": "1:16: action or process 'sned' is not declared; did you mean 'send'?",
    "act a: nat; init a(1);": "1:8: sort 'nat' is not declared; did you mean 'Nat'?",
    "act a: Nat; init a(n);": "1:20: the name 'n' is not declared",
    "act a: Nat; init a(true);": "1:20: argument 1 of 'a' must be of sort Nat, not Bool",
    "act a: Nat # Bool; init a(1);": "1:25: 'a' takes 2 arguments (Nat # Bool), not 1",
    "act a; proc P(n: Nat) = a . P; init P(0);": "1:29: 'P' takes 1 argument (Nat), not 0",
    "act a; proc P(n: Nat) = a . P(n - 1); init P(0);": (
        "1:33: argument 1 of 'P' must be of sort Nat, not Int; convert it with Int2Nat"
    ),
    "act a: Nat; a: Bool; init a([]);": "1:27: 'a' is not declared for List(any sort); it takes Nat, or Bool",
    "act a; init 1 -> a;": "1:13: a condition must be of sort Bool, not Pos",
    "act a; proc P(n: Nat) = (n = 1) -> a; init P(0);": "1:28: expected ')', found '='; a comparison is written '=='",
    "act a; proc P(n: Nat) = n < 1 -> a; init P(0);": (
        "1:27: unexpected '<'; a condition in front of '->' needs brackets around it"
    ),
    "act a: Nat; proc P(n: Nat) = a(4 mod n); init P(1);": (
        "1:34: 'mod' is not defined for Pos and Nat; the divisor must be a Pos, so convert it with Nat2Pos"
    ),
    "act a: Bool; init a(1 == true);": "1:23: '==' is not defined for Pos and Bool",
    "act a: List(Nat); init a([1, true]);": "1:30: this element must be of sort Pos, not Bool",
    "act a; init (a . a;": "1:19: expected ')', found ';'",
    "act a; proc P = a . P;": "1:23: there is no 'init' that says which process to start",
    "act a; init a; init a;": "1:16: there is more than one 'init'",
    "act a; init a & a;": "1:15: unexpected character '&'",
    "act a; proc P(n: Nat) = a . P(m = 1); init P(0);": "1:31: 'P' has no parameter 'm'",
    "act a; proc P(n: Nat) = a; init P();": "1:33: parameter 'n' of 'P' needs a value: there is no such variable here",
    "act a; proc P = a; P = a . a; init P;": "1:20: 'P' is already declared with these sorts",
    "act a; init allow({b}, a);": "1:20: action 'b' is not declared",
    "act s, r: Nat; c; init comm({s | r -> c}, s(1));": (
        "1:30: these actions must be declared with the same sorts (s: Nat, r: Nat, c: no data)"
    ),
    "act a, b, c; init comm({a | b -> c, a | c -> b}, a);": "1:37: 'a' is on the left of two entries of this comm",
    "act a; proc P = a; init P | P;": "1:25: '|' joins actions into a multi-action; for processes, use '||'",
    "map f: Nat; var n: Nat; eqn f = n; init delta;": (
        "1:29: variable 'n' does not occur in the left-hand side of this equation"
    ),
    "map f: Nat; eqn f = true; init delta;": "1:21: the right-hand side must be of sort Nat, not Bool",
    "sort A = struct c; B = struct c | d; act a: Bool; init a(c == c);": (
        "1:31: constant 'c' is already declared with sort A; only functions can be overloaded"
    ),
    "sort A = List(A); init delta;": "1:15: sort 'A' is defined by itself, outside any 'struct'",
    "sort A = struct c(A); init delta;": "1:10: sort A has no values: every constructor needs one",
    "sort A = Nat; A = Bool; init delta;": "1:15: sort 'A' is declared twice, in different ways",
    "act a; init a @ 1;": "1:15: time is not supported: Hive checks untimed specifications",
    "act a; init a ||_ a;": "1:15: the left merge '||_' is not supported; use '||'",
    "": "1:1: there is no 'init' that says which process to start",
}


@pytest.mark.parametrize("text", MISTAKES)
def test_a_mistake_is_explained(text):
    assert error_of(text) == MISTAKES[text]


@pytest.mark.parametrize("command", ["explore", "check"])
def test_a_fault_deep_in_the_search_ends_the_command_with_its_place(tmp_path, command):
    path = tmp_path / "late.mcrl2"
    path.write_text("act a; proc P(l: List(Bool)) =\nhead(l) -> a . P(tail(l));\ninit P([true, true, true]);")
    done = hive(command, path)
    assert done.returncode == 2
    assert "late.mcrl2:2:1: this depends on a condition that rewrites to head([])" in done.stderr
    assert "Traceback" not in done.stderr
