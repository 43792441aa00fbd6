"""The machine computes what Python does, and for common data it needs Python only for the labels."""

import pytest

from tests.generated.slots import difference

DATA = """
sort D = struct d1 | d2 | d3; Pair = struct pair(left: D, right: Nat) | none?is_none; Opaque;
map zero: Nat -> Nat; sum_to, fib, loop: Nat -> Nat; onto: List(Nat) # List(Nat) -> List(Nat); some: Opaque;
    either: Bool # Nat # Nat -> Nat; adding: Nat -> Nat -> Nat; small: Nat -> Bool; twice: (Nat -> Nat) # Nat -> Nat;
var n, m: Nat; l, k: List(Nat); f: Nat -> Nat;
eqn zero(n) = 0; sum_to(n) = if(n == 0, 0, n + sum_to(Int2Nat(n - 1))); loop(n) = loop(n + 1);
    n < 2 -> fib(n) = n; n >= 2 -> fib(n) = fib(Int2Nat(n - 1)) + fib(Int2Nat(n - 2));
    onto([], k) = k; onto(n |> l, k) = onto(l, n |> k); either(true, n, m) = n; either(false, n, m) = m;
    adding(n)(m) = n + m; small(n) = n < 90; twice(f, n) = f(f(n));
"""
STEPS = 150


def same(sort, start, step):
    """A process that takes a value through many steps. Gives what Python has had to do for the machine."""
    text = f"""{DATA} act a; proc P(i: Nat, x: {sort}) = (i < {STEPS}) -> a . P(i + 1, {step}) + (x == x) -> a . P();
        init P(0, {start});"""
    found, engine = difference(text)
    assert found is None
    return engine.model.share_of_python


@pytest.mark.parametrize(
    ("sort", "start", "step"),
    [
        ("Int", "1", "(x * 1103515245 + 12345) mod 2147483648 - i div 7"),
        ("Int", "-5", "min(abs(x - i), max(-i, x div 3)) - (x - 9) mod 4"),
        ("Int", "1073741800", "x + 1"),
        ("Int", "-1073741800", "x - 1"),
        ("Nat", "0", "sum_to(i) + fib(i mod 80)"),
        ("Nat", "0", "either(i >= 0, sum_to(i), loop(i))"),
        ("Nat", "0", "twice(adding(i), x) whr y = x + 1 end mod 1000"),
        ("Nat", "0", "twice(lambda z: Nat. z + i, x)"),
        ("Pair", "none", "if(is_none(x), pair(d1, i), if(left(x) < d3, pair(d3, right(x) + i), none))"),
        ("List(Nat)", "[7]", "onto(i |> x, []) <| #x"),
        ("List(Nat)", "[1, 2, 3]", "tail(rtail(x ++ [(head(x) + rhead(x) + i) mod 1000, x . 1]))"),
        ("List(Nat)", "[0]", "if(i div 2 in x, x <| i + 1, [i] ++ x)"),
        ("FSet(Nat)", "{}", "(x + {i, 2 * i}) - {i div 2} * {Int2Nat(#x - 0)}"),
        ("FSet(Nat)", "{3}", "if(x <= x + {i} && x < x + {i} && !(i + 500 in x), (x - {pick(x)}) + {i, i + 9}, x)"),
        ("FBag(Nat)", "{:}", "(x + {i mod 9: 2, 3: i}) - {i mod 5: 1 + count(3, x) mod 2, #x: 1}"),
        ("FBag(D)", "{d1: 300}", "x * {d1: Int2Nat(300 - i), d2: 1} + {d3: 0}"),
        ("Nat -> Nat", "zero", "x[i mod 7 -> (x(i mod 5) + i) mod 4]"),
        ("Bool", "true", "exists z: Nat, d: D. z < i && z * z == i && d != d1"),
        ("Bool", "true", "forall z: Int. (z > -i && z + 3 <= i) => z * z < 900"),
        ("Bool", "true", "exists z: Nat. small(z) && z * z == i"),
        ("Bool", "true", "exists p: Pair. p in [pair(d1, i), none] && is_none(p) == x"),
        ("Bool", "true", "i in {z: Nat | z mod 3 == 0}"),
        ("D -> Nat", "lambda d: D. 0", "lambda d: D. if(d == d1, x(d2) + i, x(d1))"),
        ("D # Bool -> Bool", "lambda d: D, b: Bool. b", "lambda d: D, b: Bool. x(d, !b) != (d == d2 && i mod 3 == 0)"),
        ("Opaque", "some", "x"),
    ],
)
def test_common_data_is_native(sort, start, step):
    expanded, answered = same(sort, start, step)
    assert expanded == 0
    assert answered < STEPS // 4


@pytest.mark.parametrize(
    ("sort", "start", "step"),
    [
        ("Int", "-3", "x * 5 + i"),
        ("Int", "9223372036854775750", "x + 1"),
        ("Int", "-9223372036854775750", "if(x < 0, x - 1, x)"),
        ("Real", "1", "x / 3 + floor(x * i)"),
        ("Nat", "0", "Int2Nat(3 - i)"),
        ("List(Nat)", "[1]", "if(i == 5, tail(tail(x)), 1 |> rtail(x))"),
        ("D", "d1", "if(i == 5, head([]), x)"),
        ("Bool", "true", "x && left(if(i < 5, pair(d1, 0), none)) == d1"),
        ("Set(Nat)", "{}", "if(i < 9, !x + {i}, x)"),
        ("Bool", "true", "exists z: Nat. z * z == i * i"),
        ("Nat -> Nat", "zero", "x[Int2Nat(2 - i mod 4) -> i]"),
    ],
)
def test_python_does_the_rest(sort, start, step):
    assert sum(same(sort, start, step)) > 0


@pytest.mark.parametrize(
    ("sort", "start", "step"),
    [("Nat", "0", "if(i == 9, loop(0), 0)"), ("Nat", "2", "x * x"), ("List(Nat)", "[0]", "if(i < 20, x ++ x, x)")],
)
def test_an_error_is_pythons(sort, start, step):
    same(sort, start, step)


@pytest.mark.parametrize(("second", "notes"), [("n + 1", 1), ("2 * n - 40", 0)])
def test_overlapping_equations_get_their_note(second, notes):
    found, engine = difference(f"""map f: Int -> Int; var n: Int; eqn n <= 40 -> f(n) = n; n >= 40 -> f(n) = {second};
        act a: Int; proc P(i: Nat, x: Int) = (i < 99) -> a(x) . P(i + 1, f(i)); init P(0, 0);""")
    assert found is None
    assert len(engine.model.notes()) == engine.model.share_of_python[0] == notes
