"""Fairness, non-progress, and `timeout` and `np_` in properties. Unless a case says otherwise, `pan` agrees."""

import pytest

from protocol.errors import InputError
from protocol.requirements import NON_PROGRESS, Requirement
from protocol.results import Properties
from worker_client.requirements.subject import load_subject
from worker_client.searches.explore import explore
from worker_client.text.source import Source

pytestmark = pytest.mark.usefixtures("quick_compiles")
with_and_without_reduction = pytest.mark.parametrize("reduce", [False, True], ids=["full", "reduced"])

GLOBALS = "chan c = [0] of { bit }; bit got, t, u\n"
OTHER = "active proctype Other() { got = 1 }"
CLOCK = "active proctype Clock() { do :: c!1 :: c?0 :: t = !t od }\n"
HOG = f"active proctype Hog() {{ atomic {{ do :: t = !t od }} }} {OTHER}"
RALLY = """chan d = [0] of { bit }
    active proctype A() { atomic { c!1; do :: d?1; c!1 od } } active proctype B() { atomic { do :: c?1; d!1 od } }"""


def subject_of(text, *names, language="promela", **options):
    requirements = [Requirement(name=name, logic="ltl", text=name) for name in names]
    source = Source("test.pml", GLOBALS * (language == "promela") + text)
    return load_subject(source, language, Properties(requirements=requirements, **options))


def violated(text, *names, **options):
    """A counterexample is replayed before it is given out."""
    subject = subject_of(text, *names, **options)
    verdicts = [subject.decide(number).verdict for number in range(len(names))]
    assert "inconclusive" not in verdicts
    return [name for name, verdict in zip(names, verdicts, strict=True) if verdict == "violated"]


@with_and_without_reduction
@pytest.mark.parametrize(
    ("text", "starves"),
    [
        pytest.param(CLOCK + "active proctype P() { c?1; got = 1 }", True, id="a receiver is not enabled"),
        pytest.param(CLOCK + "active proctype P() { c!0; got = 1 }", False, id="a sender with a partner is"),
        pytest.param(
            "active proctype S() { do :: c!1 od } active proctype P() { do :: c?1 :: got = 1 od }",
            True,
            id="to receive is to move",
        ),
        pytest.param(
            """active proctype S() { bit own; do :: timeout -> own = !own od }
            active proctype P() { timeout -> got = 1 }""",
            True,
            id="a local step disables a timeout",
        ),
        # `pan` meets its depth limit in these.
        pytest.param(HOG, True, id="an atomic loop"),
        pytest.param(HOG.replace("od", ":: break od"), True, id="an atomic loop that could end"),
        pytest.param(RALLY + OTHER, True, id="two processes that hand control to and fro"),
    ],
)
def test_who_may_starve_in_a_fair_run(text, starves, reduce):
    assert violated(text, "<> got", fair=True, reduce=reduce) == ["<> got"] * starves


def test_a_run_does_not_come_back_from_an_atomic_loop_to_starve_another_process():
    text = f"active proctype P() {{ do :: atomic {{ !t -> do :: u = !u od }} :: t = !t od }} {OTHER}"
    assert violated(text, "<> got || <> [] !t", "<> got", fair=True) == ["<> got"]


def test_a_receiver_of_dve_is_enabled():
    text = """channel c; byte t;
        process Clock { state s; init s; trans s -> s { sync c!; }, s -> s { effect t = 1 - t; }; }
        process P { state waits, woke; init waits; trans waits -> woke { sync c?; }; }
        system async;"""
    assert violated(text, "<> P.woke", language="dve", fair=True) == []


def test_the_replay_refuses_a_loop_that_starves_a_sender():
    text = CLOCK + "active proctype P() { c!0; got = 1 }"
    violation = subject_of(text, "<> got").decide(0).violation.model_copy(update={"requirement": "<> got"})
    with pytest.raises(InputError, match="not fair: P can move"):
        subject_of(text, "<> got", fair=True)._replay(violation)


@pytest.mark.parametrize(
    ("loop", "notes"),
    [("do :: t = !t od", 1), ("do :: t = 0 :: t = 1 od", 1), ("do :: !t -> t = 1 :: else -> break od", 0)],
)
def test_a_safety_search_notes_an_endless_atomic_loop(loop, notes):
    engine = subject_of(f"active [2] proctype Hog() {{ atomic {{ u = 1; {loop} }} }}").engine
    assert explore(engine, deadlocks=True, action=None, keep_going=False).violation is None
    assert [note.partition(": the step")[0] for note in engine.model.notes()] == ["test.pml:2:38"] * notes


@pytest.mark.parametrize(
    ("options", "outcomes", "notes"),
    [
        ("i < 3000 -> i++ :: i < 3000 -> i = i + 2 :: i >= 2990 -> break", 12, 0),
        ("i = (i + 1) % 3000 :: i = (i + 7) % 3000 :: i % 100 == 0 -> break", 30, 1),
    ],
)
def test_an_atomic_loop_with_too_many_paths_to_follow_still_has_every_outcome(options, outcomes, notes):
    """This is not compared with `pan`."""
    engine = subject_of(f"int i; active proctype P() {{ atomic {{ skip; do :: {options} od }} }}").engine
    exploration = explore(engine, deadlocks=True, action=None, keep_going=False)
    # After the loop, the process is there and then gone.
    assert (len(exploration.states), len(engine.model.notes())) == (1 + 2 * outcomes, notes)


@with_and_without_reduction
@pytest.mark.parametrize(
    ("text", "fair", "has_cycle"),
    [
        ("active proctype P() { do :: !t -> progress: t = 1 :: else -> break od }", False, False),
        ("active proctype P() { t = 1; got }", True, False),
        ("active proctype P() { do :: timeout od; progress: skip }", False, True),
        (CLOCK + "active proctype P() { do :: u = 0; progress: u = 1 od }", False, True),
        (CLOCK + "active proctype P() { do :: u = 0; progress: u = 1 od }", True, False),
        (CLOCK + "active proctype P() { do :: c?1; progress: u = 1 od }", True, True),
    ],
    ids=["it ends", "it deadlocks", "it times out", "one starves", "none starves", "a receiver starves"],
)
def test_non_progress_is_a_cycle_with_no_progress_label(text, fair, has_cycle, reduce):
    assert violated(text, NON_PROGRESS, fair=fair, reduce=reduce) == [NON_PROGRESS] * has_cycle


def test_timeout_and_np_are_read_as_a_claim_of_pan_reads_them():
    holding = ["<> timeout", "<> [] timeout", "[] (timeout -> t)", "[] <> !np_"]
    failing = ["[] !timeout", "[] (t -> timeout)", "[] np_"]
    assert violated("active proctype P() { t = 1; got }", *holding, *failing) == failing
    failing = ["<> timeout", "<> !timeout", "[] <> !np_"]
    assert violated(CLOCK, "[] !timeout", *failing) == failing


@pytest.mark.parametrize(("wait", "sees_it"), [("timeout", True), ("got", False)])
def test_a_never_claim_sees_a_timeout_only_if_the_word_occurs_elsewhere(wait, sees_it):
    subject = subject_of(f"active proctype P() {{ {wait} }} never {{ do :: timeout -> break :: skip od }}", "never")
    assert subject.decide(0).verdict == ("violated" if sees_it else "holds")
    assert any("timeout is never true" in note for note in subject.engine.model.notes()) != sees_it
