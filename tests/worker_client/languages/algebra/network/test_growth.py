import pytest

from tests.models import engine_of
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
