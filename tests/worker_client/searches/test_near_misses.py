import pytest

from tests.models import aut, engine_of
from worker_client.searches.near_misses import NearMisses

MODEL = """
sort Colour = struct red | green | mixed(Colour, Nat);
act send: Nat # Nat; paint: Colour; queue: List(Bool); lose, never, stopped, lock, ring, late;
proc P = send(1, 2) . lose . paint(red) . queue([]) . (ring | lock) . (false -> late . P <> P) + stopped . P;
init block({stopped}, hide({lose}, P));
"""


@pytest.fixture(scope="module")
def model():
    """No search has met any of its labels."""
    return engine_of(MODEL, "mcrl2").model


def notes(pattern, model):
    return [miss.note for miss in NearMisses(pattern, model).current() if miss.note]


@pytest.mark.parametrize(
    ("pattern", "hint"),
    [
        (r"send\(1,2\)", r"try 'send\(1, 2\)'"),
        (r"send\(\d+,\d+\)", r"try 'send\(1, 1\)'"),
        (r"queue\([true]\)", r"try 'queue\(\[true\]\)'"),
        ("RING", "try 'ring'"),
        (r"ring\|lock", r"try 'lock\|ring'"),
        ("send", r"try 'send\(.*\)'"),
        (r"send\(1\)", "the nearest is send(1, 1)"),
        (r"send\(-1, 2\)", "the nearest is send(1, 2)"),
        (r"paint\(grene\)", "the nearest is paint(green)"),
        (r"ring\(.*\)", "the nearest is ring"),
        ("rnig", "the nearest is ring"),
        ("lose", "which the model hides"),
        ("stopped", "is blocked, renamed, part of a communication or unused"),
        ("never", "is blocked, renamed, part of a communication or unused"),
        ("xyzzy", "matches no label that was found in the model"),
    ],
)
def test_a_pattern_that_misses_gets_a_note(model, pattern, hint):
    (note,) = notes(pattern, model)
    assert note.endswith(hint)


@pytest.mark.parametrize("pattern", ["late|lokc", "(late|lokc)", "(?i)l(ATE|okc)"])
def test_each_branch_that_misses_gets_its_own_note(model, pattern):
    (note,) = notes(pattern, model)
    assert "lokc' of --action" in note
    assert note.endswith("the nearest is lock")


@pytest.mark.parametrize(
    "pattern",
    ["late", "x?late", "(?i)LATE", r"send\(7, 99\)", r"send\(.*\)", r"paint\(mixed\(green, 5\)\)", "ring|late", "tau"],
)
def test_a_pattern_for_what_the_model_might_do_gets_none(model, pattern):
    assert notes(pattern, model) == []


def test_a_label_that_the_search_meets_withdraws_the_note():
    engine = engine_of("act a: Set(Nat); init a({3}) . delta;", "mcrl2")
    misses = NearMisses(r"a\(\{3\}\)", engine.model)
    assert misses.current()[0].note is not None
    engine.expand(engine.initial)
    assert misses.current()[0].note is None


def test_the_labels_of_an_lts_are_compared_too():
    (note,) = notes(r"send\(1, 2\)", engine_of(aut([(0, "send(1,2)|b", 0)]), "aut").model)
    assert note.endswith(r"try 'send\(1,2\)'")
