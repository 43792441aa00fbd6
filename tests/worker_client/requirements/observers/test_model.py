"""A model with an observer, as searches see it."""

import pytest

from protocol.errors import RunError
from protocol.requirements import Requirement
from protocol.results import Properties
from protocol.standing import Round
from worker_client.abilities.built import Narrating, Observing
from worker_client.model import Model, Unwatchable
from worker_client.requirements.observers.model import ObservedModel
from worker_client.requirements.subject import load_subject
from worker_client.searches.explore import explore
from worker_client.text.source import Source

BUFFER = "act put, get: Nat; proc B = sum n: Nat. (n < 40) -> put(n) . get(n) . B; init B;"
DELIVERS = "forall n: Nat. val(n < 40) => [true* . put(n)] <get(n)> true"


def observed(*formulas, model=BUFFER):
    requirements = [Requirement(name=text, logic="modal", text=text) for text in formulas]
    subject = load_subject(Source("test.mcrl2", model), "mcrl2", Properties(requirements=requirements))
    assert subject.first_standing().unsolved == []
    subject.begin(Round(observed=list(range(len(formulas))), is_split=True))
    return subject.engine


def searched(engine):
    return explore(engine, deadlocks=False, action=None, keep_going=False)


def test_it_passes_on_all_that_a_search_may_ask_of_a_model():
    methods = {name for name, value in vars(Model).items() if callable(value) and not name.startswith("_")}
    assert methods - set(vars(ObservedModel)) == set()


def test_it_has_the_abilities_of_the_model_within():
    model = observed(DELIVERS).model
    assert model.find_ability(Observing) is model
    assert model.find_ability(Narrating).state_bytes < model.state_bytes


def test_another_process_reads_its_states_and_gives_them_the_same_digests():
    sender, receiver = observed(DELIVERS), observed(DELIVERS)
    states = searched(sender).states.read()
    last_first = b"".join(reversed([states[at : at + sender.width] for at in range(0, len(states), sender.width)]))
    block = sender.model.encode(last_first)
    received = receiver.model.decode(block)
    assert received != last_first
    assert receiver.model.encode(received) == block
    everything = (1 << 8 * sender.width) - 1
    assert receiver.digest(received[: sender.width], everything) == sender.digest(
        last_first[: sender.width], everything
    )
    assert receiver.encoding == sender.encoding


def test_a_damaged_block_is_refused():
    engine = observed(DELIVERS)
    block = engine.model.encode(engine.initial)
    with pytest.raises(RunError, match="damaged"):
        engine.model.decode(block[:-4] + b"\x09\0\0\0")


@pytest.mark.parametrize(("offered", "is_violated"), [(40, False), (41, True)])
def test_it_looks_ahead_for_more_actions_than_one_stage_tests(offered, is_violated):
    engine = observed(f"[true* . get(3)] (forall n: Nat. val(n < {offered}) => <put(n)> true)")
    violation = searched(engine).violation
    assert (violation is not None) == is_violated
    assert violation is None or "40" in violation.detail


def test_a_look_ahead_chooses_what_is_required_next():
    model = "act a, b, c; init a . (b . c + c) + b . b . c;"
    assert searched(observed("[true*] (<c> true => [b] <c> true)", model=model)).violation is None
    violation = searched(observed("[true*] (<a> true => [b] <c> true)", model=model)).violation
    assert [step.action for step in violation.trace] == ["b"]


def test_it_proves_nothing_past_a_step_that_fails():
    text = "byte i, a[2]; process P { state s; init s; trans s -> s { effect a[i] = 1, i = i + 1; }; } system async;"
    properties = Properties(requirements=[Requirement(name="small", logic="ltl", text="[] i < 3")])
    subject = load_subject(Source("test.dve", text), "dve", properties)
    subject.begin(subject.first_standing().round)
    with pytest.raises(Unwatchable):
        searched(subject.engine)
    assert subject.decide(0).verdict == "inconclusive"
