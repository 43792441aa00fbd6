"""Labels show infinite sets and bags in the language's own terms."""

import pytest

from tests.worker_client.languages.algebra.graphs import labels

HIGH, ODD, TWICE = "{n: Nat | n > 2}", "{n: Nat | n mod 2 == 1}", "{n: Nat | 2 * n}"


def label(sort, expression):
    (found,) = labels(f"act a: {sort}; init a({expression});")
    return found[2:-1]


def test_a_complement_is_spelled_as_a_comprehension():
    assert label("Set(Nat)", f"!{HIGH}") == "{ x: Nat | !(lambda n: Nat. n > 2)(x) }"


@pytest.mark.parametrize(
    ("sort", "expression"),
    [
        *[("Set(Nat)", f"{HIGH} {sign} !{ODD}") for sign in "+*-"],
        *[("Bag(Nat)", f"{TWICE} {sign} Set2Bag({ODD})") for sign in "+*-"],
        ("Set(Nat)", f"!{HIGH} + {{7}} - {{1}}"),
        ("Set(Nat)", f"Bag2Set({TWICE})"),
        ("Bag(Nat)", f"{TWICE} + {{1: 2}} - {{2: 9}}"),
        ("Bag(Nat)", "Set2Bag(!{0}) + Set2Bag(!{3})"),
    ],
)
def test_the_label_of_an_infinite_collection_is_an_expression_with_the_same_elements(sort, expression):
    spelled = label(sort, expression)
    assert "@" not in spelled
    read = "count({}, {})" if "Bag" in sort else "if({} in {}, 1, 0)"
    elements = [", ".join(read.format(n, f"({text})") for n in range(9)) for text in (spelled, expression)]
    assert label("List(Nat)", f"[{elements[0]}]") == label("List(Nat)", f"[{elements[1]}]")
