"""Subsystems: extracted from components, or written separately."""

from random import Random

import pytest

from protocol.errors import InputError
from protocol.results import Properties
from protocol.runs import ModelText, RunSpec, Settings
from protocol.subsystem import BUCKETS, Weights
from tests.models import aut, engine_of
from tests.simulation import Simulation
from worker_client.subsystem import extraction
from worker_client.subsystem.extraction import extract, whole

CLIENT = """process Client { byte tries, got; state idle, waiting; init idle; trans
    idle -> waiting { guard tries < 3; sync ask!; effect tries = tries + 1; },
    waiting -> idle { sync answer?got; }; }
"""
SERVER = """process Server { byte n; state a, b; init a; trans
    a -> b { sync ask?; }, b -> b { effect n = 1 - n; }, b -> a { sync answer!n; }; }
"""
CHANNELS, SYSTEM = "channel ask, answer;\n", "system async;\n"
BOTH = CHANNELS + CLIENT + SERVER + SYSTEM


def run(text, language, subsystem):
    settings = Settings(properties=Properties(deadlock=False), audit=True)
    model = ModelText(name="m", language=language, text=text)
    return Simulation(
        RunSpec(model=model, settings=settings, strategy="informed", subsystem=subsystem), Random(0), 2
    ).run()


def test_a_counter_is_kept_and_an_input_goes_to_buckets():
    weights = Weights(extract(engine_of(BOTH).model, ["Client"], None))
    assert (weights.horizon, weights.total) == (None, BUCKETS**3)


def test_too_much_data_falls_back_towards_the_control_graph():
    subsystem = extract(engine_of(BOTH).model, ["Client"], None, most=4)
    assert subsystem.alphabet.actions == ["Client.idle", "Client.waiting"]
    assert run(BOTH, "dve", subsystem).states == 17


def test_a_process_written_on_its_own_serves_as_the_subsystem():
    subsystem = whole(engine_of(CHANNELS + CLIENT + SYSTEM))
    result = run(BOTH, "dve", subsystem)
    assert (result.verdict, result.states, result.swarm_traces) == ("holds", 17, "1")


def test_a_subsystem_that_does_too_little_is_an_error_and_no_gap():
    failure = run(BOTH, "dve", whole(engine_of(CHANNELS + CLIENT.replace("< 3", "< 2") + SYSTEM)))
    assert failure.exit_code == 2
    assert "does not fit the model" in failure.error


def test_hidden_steps_and_repeated_labels_are_made_deterministic():
    text = aut([(0, "a", 1), (0, "tau", 2), (2, "a", 3), (1, "b", 4), (3, "c", 4)])
    subsystem = whole(engine_of(text, "aut"))
    assert (subsystem.alphabet.actions, Weights(subsystem).total) == (["a", "b", "c"], 2)
    assert run(text, "aut", subsystem).states == 5


@pytest.mark.parametrize(("bound", "verdict", "states"), [(2, "inconclusive", 3), (3, "holds", 4)])
def test_a_bound_is_harmless_only_if_it_cuts_nothing(bound, verdict, states):
    text = aut([(0, "a", 1), (1, "b", 2), (2, "c", 3)])
    result = run(text, "aut", whole(engine_of(text, "aut"), bound))
    assert (result.verdict, result.states) == (verdict, states)


def test_a_subsystem_past_the_limit_asks_for_a_bound(monkeypatch):
    monkeypatch.setattr(extraction, "MAX_WRITTEN_TRANSITIONS", 2)
    with pytest.raises(InputError, match="--bound"):
        whole(engine_of(aut([(0, "a", 1), (1, "b", 2), (2, "c", 3)]), "aut"))
