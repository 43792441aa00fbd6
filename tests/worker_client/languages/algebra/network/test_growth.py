from itertools import count
from types import SimpleNamespace

import pytest

from tests.models import engine_of
from tests.worker_client.languages.formulas.verdicts import Checker
from worker_client.searches.explore import explore
from worker_client.text.source import ModelError

MUCRL = """
sort Bool
func T, F: -> Bool
sort Nat
func zero: -> Nat
     next: Nat -> Nat
act a
proc P(n: Nat) = a . P(next(n))
init P(zero)
"""


def growth_of(text, language="mcrl2", most=600):
    engine = engine_of(text if language == "mcrl" else f"act a, b; {text}", language)
    explore(engine, deadlocks=False, action=None, keep_going=False, most=most)
    return engine.growth()


@pytest.mark.parametrize(
    ("process", "start", "what"),
    [
        ("P = a . P . b . P + b", "P", "its stack of calls"),
        ("P(n: Nat) = a . P(n + 1)", "P(0)", "its parameter n"),
        ("P(n: Int) = a . b . P(n - 1)", "P(0)", "its parameter n"),
        ("P(r: Real) = a . P(r / 2)", "P(1)", "its parameter r"),
        ("P(m, n: Nat) = a . P((m + 1) mod 20, n + 1)", "P(0, 0)", "its parameter n"),
        ("P(l: List(Bool)) = sum x: Bool . a . P(x |> l)", "P([])", "its parameter l"),
        ("P(s: FSet(Nat)) = a . P(s + {#s})", "P({})", "its parameter s"),
        ("P(s: Bag(Bool)) = a . P(s + {true: 1})", "P({:})", "its parameter s"),
    ],
)
def test_the_component_and_what_grows_in_it_are_named(process, start, what):
    # A parameter that nothing reads is no part of a state.
    name = process.split(":")[0].replace("(", " ").split()[-1] if ":" in process else None
    reader = f" + ({name} != {name}) -> b . delta" if name else ""
    reader += " + (m > 50) -> b . delta" * ("m," in process)
    text = f"proc {process}{reader}; Q = b . Q; init {start} || Q;"
    assert growth_of(text) == f"component P grows in {what}"


def test_a_term_of_a_mucrl_sort_grows():
    text = MUCRL.replace("act a", "act a: Nat").replace("= a .", "= a(n) .")
    assert growth_of(text, "mcrl") == "component P grows in its parameter n"


def test_instances_of_one_process_are_named_together():
    text = "act c: Nat; proc P(n: Nat) = c(n) . P(n + 1); init allow({c}, P(0) || P(1));"
    assert growth_of(text) == "component P_0 or P_1 grows in parameter n of P"


def test_a_large_model_whose_components_have_stopped_growing_is_not_accused():
    text = "act c: Nat; proc P(n: Nat) = c(n) . P((n + 1) mod 20); init allow({c}, P(0) || P(1) || P(2) || P(3));"
    assert growth_of(text, most=100_000) is None


def test_a_value_that_passes_a_limit_of_the_language_is_traced_to_its_parameter():
    with pytest.raises(ModelError, match=r"(?s)beyond the limit.*component P grows in its parameter n"):
        growth_of("act c: Pos; proc P(n: Pos) = c(n) . P(n * n); init P(2);")


@pytest.mark.parametrize(
    "text",
    [
        "proc P(n: Nat) = (n < 3000000) -> a . P(n + 1); init P(0);",
        "proc P(n: Nat) = (n == 3000000) -> b . P(0) <> a . P(n + 1); init P(0);",
        "proc P(n: Int) = (n > -3000000) -> a . P(n - 1); init P(0);",
        "proc P(n: Nat) = (n < 3000000) -> a . Q(n); Q(n: Nat) = b . P(n + 1); init P(0);",
        "proc P(n: Nat) = c(n) . P((n + 1) mod 3000000); init P(0);",
        "proc P(n: Nat) = c(n) . P(min(n + 1, 3000000)); init P(0);",
        "map f: Nat -> Nat; var n: Nat; eqn f(n) = if(n < 999, n + 1, 0); proc P(n: Nat) = c(n) . P(f(n)); init P(0);",
        "proc P(i, total: Nat) = (i > 0) -> c(total) . P(Int2Nat(i - 1), total + i); init P(3000000, 0);",
        "proc P(l: List(Bool)) = sum x: Bool. (#l < 40) -> a . P(x |> l); init P([]);",
        """proc P(l: List(Nat), n: Nat) = sum x: Nat. (x < 2 && n < 40) -> a . P(x |> l, n + 1)
           + (n > 0) -> c(head(l)) . P(tail(l), Int2Nat(n - 1)); init P([], 0);""",
        "proc P(s: FSet(Nat)) = sum x: Nat. (x < 99) -> c(#s) . P(s + {x}); init P({});",
        "proc P(n: Nat) = (n < 3000000) -> a . P(n + 1) . b <> b; init P(0);",
        """proc P(n: Nat) = c(n) . P(n + 1); Q(left: Nat) = (left < 3000000) -> c(left) . Q(left + 1);
           init allow({d}, comm({c | c -> d}, P(0) || Q(0)));""",
    ],
)
def test_what_the_text_bounds_is_not_accused_on_the_way_to_its_bound(text):
    assert growth_of(f"act c, d: Nat; {text}") is None


@pytest.mark.parametrize(
    "text",
    [
        "proc P(n: Nat) = (n > 0) -> a . P(n + 1); init P(1);",
        "proc P(n: Nat) = (n < 5) -> a . P(n + 1) <> b . P(n + 2); init P(1);",
        "proc P(n: Nat) = (n mod 2 == 0) -> a . P(n + 1) <> b . P(n + 1); init P(1);",
        "proc P(n: List(Nat)) = a . P(n <| 1) + (n != []) -> c(head(n)) . P(tail(n)); init P([]);",
        "proc P(i, n: Nat) = (i < 3) -> c(n) . P(i + 1, n + 1) <> a . P(0, n); init P(0, 0);",
        "map up: Nat -> Nat; var m: Nat; eqn up(m) = m + 1; proc P(n: Nat) = c(n) . P(up(n)); init P(0);",
        "proc P(n: Nat) = c(n) . P(n + 1); Q(m: Nat) = (m < 3000000) -> a . Q(m + 1); init P(0) || Q(0);",
        """proc P(n: Nat) = c(n + 1) . sum m: Nat. e(m) . P(m); Q = sum m: Nat. c(m) . e(m) . Q;
           init allow({d}, comm({c | c -> d, e | e -> d}, P(0) || Q));""",
    ],
)
def test_a_guard_that_is_no_bound_does_not_excuse_a_parameter(text):
    assert "component P grows in its parameter n" in growth_of(f"act c, d, e: Nat; {text}")


def test_a_formula_that_grows_is_named_in_place_of_its_finite_model(monkeypatch):
    monkeypatch.setattr("worker_client.languages.formulas.instantiation.growth.MAX_NUMBERS", 300)
    monkeypatch.setattr(
        "worker_client.languages.formulas.instantiation.growth.time", SimpleNamespace(monotonic=count().__next__)
    )
    checker = Checker("act a; proc P = a . P; init P;")
    assert "parameter 'c'" in checker.reason("nu X(c: Nat = 0). val(c >= 0) && [a]X(c + 1)")
    assert checker.model.growth() == "the formula's parameter 'c' at test.mcf:1:6 keeps growing"
