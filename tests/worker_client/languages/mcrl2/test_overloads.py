"""Overloads are chosen, and names refused, as in the toolset. The values are those of its release 202507.0."""

import pytest

from tests.worker_client.languages.algebra.graphs import error_of, labels


def chosen(declarations, expression, sort="Nat"):
    """The value of an expression, where each declaration of `f` gives its own number, from 1."""
    maps = ""
    for number, declaration in enumerate(declarations.split(";"), 1):
        domain = declaration.partition("->")[0].split("#")
        variables = "".join(f"x{at}: {part};" for at, part in enumerate(domain))
        left = f"f({', '.join(f'x{at}' for at in range(len(domain)))})"
        maps += f"map f: {declaration}; var {variables} eqn {left} = {number};"
    (label,) = labels(f"{maps} act a: {sort}; init a({expression});")
    return label[2:-1]


@pytest.mark.parametrize(
    ("declarations", "expression", "value"),
    [
        ("Real -> Nat; Int -> Nat; Pos -> Nat", "f(1)", "3"),
        ("Real -> Nat; Int -> Nat", "f(1)", "1"),
        ("Int -> Nat; Real -> Nat", "f(1)", "1"),
        ("Pos -> Nat; Nat -> Nat", "f(abs(1))", "2"),
        ("Set(Nat) -> Nat; FSet(Nat) -> Nat", "f({1})", "1"),
        ("Set(Nat) -> Nat; FSet(Nat) -> Nat", "f({0})", "2"),
        ("Set(Nat) -> Nat; FSet(Nat) -> Nat", "f({})", "2"),
        ("FBag(Nat) -> Nat; Bag(Nat) -> Nat", "f(Set2Bag({0}))", "2"),
        ("Set(Int) -> Nat; Set(Nat) -> Nat", "f(!{1})", "1"),
        ("List(Int) -> Nat; List(Nat) -> Nat", "f([1])", "1"),
        ("Int # Int -> Nat; Nat # Pos -> Nat", "f(1, 1)", "1"),
        ("Pos -> Pos; Int -> Nat", "f(1)", "2"),
        ("Pos -> Pos; Int -> Nat", "f(1) + 0", "1"),
        ("Int -> Pos; Nat -> Pos", "f(0)", "1"),
        ("Pos -> Pos; Int -> Nat", "head([f(1)])", "2"),
        ("Pos -> Pos; Int -> Nat", "if(true, f(1), 0)", "1"),
    ],
)
def test_an_exact_declaration_wins_and_else_the_first_that_fits(declarations, expression, value):
    assert chosen(declarations, expression) == value


def test_the_casts_of_a_first_reading_stay_when_a_list_is_read_again():
    declarations = "Real -> Nat; Nat -> Int"
    assert chosen(declarations, "[f(1)]", "List(Int)") == "[2]"
    assert chosen(declarations, "[] ++ [f(1)]", "List(Int)") == "[1]"
    assert chosen("Int # List(Nat) -> Int; Pos # List(Int) -> Nat", "[] ++ [f(2, [])]", "List(Int)") == "[1]"
    assert chosen("Set(Nat) -> Nat; Set(Pos) -> Int", "[] ++ [f({})]", "List(Int)") == "[1]"


def test_a_function_that_is_passed_on_is_chosen_by_the_sort_that_is_needed():
    text = """map f: Bool -> Nat; f: Nat -> Nat; at_one: (Nat -> Nat) -> Nat; var b: Bool; n: Nat; g: Nat -> Nat;
              eqn f(b) = 1; f(n) = 2; at_one(g) = g(1); act a: Nat; init a(at_one(f));"""
    assert labels(text) == {"a(2)"}


def test_a_constant_may_share_its_name_with_a_function():
    assert labels("map f: Nat; f: Nat -> Nat; eqn f = 1; f(1) = 2; act a: Nat; init a(f(f));") == {"a(2)"}


REFUSED = {
    "sort C = struct red | blue; act a: C; init sum red: C. a(red);": "variable 'red' has the name of a constructor",
    "map f: Nat -> Nat; act a: Nat; proc P(f: Nat) = a(f); init P(1);": "variable 'f' has the name of a function",
    "sort S = struct s(n: Nat); act a: Nat; init a(n whr n = 1 end);": "variable 'n' has the name of a function",
    "map c: Nat; glob c: Nat; init delta;": "variable 'c' has the name of a function",
    "act a; init (exists count: Bool. count) -> a;": "variable 'count' has the name of a built-in function",
    "map f: Nat -> Nat; var n: Nat; n: Pos; eqn f(n) = 1; init delta;": "variable 'n' is declared twice",
    "act a: Bool; proc P(n: Nat) = a(exists n: Bool. n); init P(1);": "'n' of sort Bool hides one of sort Nat",
    "map min: Bool -> Bool; init delta;": "'min' is a built-in function",
    "map c: Nat; c: Bool; init delta;": "constant 'c' is already declared with sort Nat",
    "act a: Set(Nat); a: FSet(Nat); init a({0});": "'a' is ambiguous",
    "act a: Nat; a: Int; init a(1);": "'a' is ambiguous: it is declared for Nat and for Int",
    "map f: Nat -> Nat; f: Nat -> Int; act a: Bool; init a(f(1) == 1);": "'f' is ambiguous",
    "map f: Nat -> Nat; f: Int -> Nat; act a: Bool; init a(f == f);": "'f' is ambiguous",
}


@pytest.mark.parametrize("text", REFUSED)
def test_a_name_that_could_mean_two_things_is_refused(text):
    assert REFUSED[text] in error_of(text)
