import pytest

from hive_service import wording
from protocol.results import Properties, Result, Violation
from tests.hive_service.samples import DEADLOCK, DECISIONS, LASSO, decided, holds, violated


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


@pytest.mark.parametrize(
    ("result", "sentence"),
    [
        (decided(DECISIONS[:1]), "Holds: the requirement is met."),
        (holds(requirements=DECISIONS[:1] * 2), "Holds: all 2 requirements are met, and there is no deadlock."),
        (decided(DECISIONS[1:2]), "Violated: the requirement rules/live.mcf."),
        (decided(DECISIONS[:1], DEADLOCK), "Violated: deadlock after 3 steps."),
        (decided(DECISIONS[:2], DEADLOCK), "Violated: deadlock after 3 steps, and 1 of 2 requirements."),
        (decided(DECISIONS[::2]), "Inconclusive: no violation so far, but no verdict on 1 of 2 requirements."),
    ],
)
def test_the_verdict_counts_the_requirements(result, sentence):
    assert wording.sentence(result) == sentence


@pytest.mark.parametrize(
    ("start", "words"), [(0, "in a loop of 3 steps, from the initial state"), (3, "by a run that stops after 3 steps")]
)
def test_an_endless_run_is_not_told_as_a_path(start, words):
    assert words in wording.sentence(violated(LASSO.model_copy(update={"loop_start": start})))


def test_a_reduced_search_does_not_claim_every_reachable_state():
    assert "every reachable" not in wording.sentence(holds(reduced=True))
    assert ("states", "1,234 (reduced search)") in wording.summary(holds(reduced=True))


def test_an_estimate_is_never_shown_as_a_count():
    assert ("states", "about 5,130") in wording.summary(holds(states=None, states_estimate=5128, jobs=2))


def test_a_trace_count_of_thousands_of_digits_is_rounded():
    assert ("swarm traces", "about 7.7e4999") in wording.summary(holds(swarm_traces="7" * 5000))


@pytest.mark.parametrize(("seconds", "text"), [(0.123, "0.12 s"), (119.7, "2 min 0 s"), (7260, "2 h 1 min")])
def test_durations_use_the_units_that_fit(seconds, text):
    assert wording.duration(seconds) == text
