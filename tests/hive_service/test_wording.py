import pytest

from hive_service import wording
from protocol.results import Properties, Result, Violation
from tests.hive_service.samples import holds, violated


def test_holds_names_everything_that_was_checked():
    sentence = wording.sentence(holds(properties=Properties(action="error.*", invariant="x < 3")))
    assert sentence.startswith("Holds")
    assert all(part in sentence for part in ("deadlock", "'error.*'", "'x < 3'"))


def test_holds_does_not_claim_freedom_from_deadlocks_that_were_allowed():
    result = holds(properties=Properties(deadlock=False), deadlocks=2)
    assert "deadlock" not in wording.sentence(result)
    assert ("deadlocks", "2 (allowed)") in wording.summary(result)


def test_inconclusive_gives_its_reason():
    result = Result(verdict="inconclusive", exhaustive=False, strategy="swarm", reason="the time limit passed")
    assert wording.sentence(result).startswith("Inconclusive")
    assert "the time limit passed" in wording.sentence(result)


def test_a_violation_says_what_and_when():
    assert wording.sentence(violated()) == "Violated: deadlock after 3 steps."
    at_once = violated(Violation(kind="invariant", detail="x < 3", trace=[]))
    assert wording.sentence(at_once) == "Violated: broken invariant in the initial state (x < 3)."


def test_an_estimate_is_never_shown_as_a_count():
    assert ("states", "about 5,130") in wording.summary(holds(states=None, states_estimate=5128, jobs=2))


def test_a_trace_count_of_thousands_of_digits_is_rounded():
    assert ("swarm traces", "about 7.7e4999") in wording.summary(holds(swarm_traces="7" * 5000))


@pytest.mark.parametrize(("seconds", "text"), [(0.123, "0.12 s"), (119.7, "2 min 0 s"), (7260, "2 h 1 min")])
def test_durations_use_the_units_that_fit(seconds, text):
    assert wording.duration(seconds) == text
