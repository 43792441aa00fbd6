"""Trials on the probe's states, and the subsystem that they lead to."""

from random import Random

import pytest

from protocol.results import Properties
from protocol.runs import Fallback, ModelText, RunSpec, Settings
from protocol.subsystem import Subsystem
from tests.models import counters, engine_of
from tests.networks import network
from tests.simulation import Simulation
from worker_client.searches.explore import PROBE_STATES, probe
from worker_client.subsystem import trial
from worker_client.subsystem.choice import for_informed
from worker_client.subsystem.parts import mask_of
from worker_client.subsystem.trial import ProbedGraph


def probed(text, crew=None):
    engine = engine_of(text)
    states = probe(engine, Properties(deadlock=False), True).states
    return engine, states, ProbedGraph(engine, states, PROBE_STATES, crew)


@pytest.mark.parametrize("number", range(6))
def test_a_trial_on_a_whole_model_gives_the_figures_of_a_real_run(number, monkeypatch):
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    monkeypatch.setattr(trial, "_HOPELESS", 1000)
    net = network(number)
    engine, states, graph = probed(net.text)
    tried = graph.try_out(mask_of(engine.model, net.names[:1]))
    spec = RunSpec(
        model=ModelText(name="random.dve", language="dve", text=net.text),
        settings=Settings(properties=Properties(deadlock=False)),
        strategy="informed",
        subsystem=Subsystem.of_anything(net.names[:1]),
    )
    result = Simulation(spec, Random(0), 1).run()
    assert tried.repetition == pytest.approx(result.explored_states / len(states))
    assert tried.largest == pytest.approx(result.max_job_states / len(states))
    assert tried.mean_layer == pytest.approx(result.explored_states / result.jobs)


def test_a_trial_runs_no_model_code():
    engine, _, graph = probed(counters(2, 20))
    before = engine.expansions
    assert graph.try_out(mask_of(engine.model, ["C0"])) == (1.05, 0.05, 20)
    assert engine.expansions == before


def test_a_graph_ends_where_its_transitions_have_no_more_room(monkeypatch):
    monkeypatch.setattr(trial, "_MOST_TRANSITIONS", 20)
    engine, _, graph = probed(counters(2, 20))
    # Ten states, in a triangle whose longest side has four.
    assert graph.try_out(mask_of(engine.model, ["C0"])) == (1, 0.4, 2.5)


def test_a_trial_with_no_memory_has_no_result():
    engine, _, graph = probed(counters(2, 20))
    engine.native.limit = engine.native.used
    assert graph.try_out(mask_of(engine.model, ["C0"])) is None


def test_components_are_added_until_jobs_are_small():
    best = for_informed(*probed(counters(7, 4)))[0]
    assert best.trial.largest == 4 ** -len(best.components) < 0.1
    assert best.trial.mean_layer > 100


def test_the_subsystem_that_repeats_no_work_is_chosen():
    # Each step of Restless drags the other along, so its layers are ever shorter tails of the same states.
    text = """
    channel step;
    process Restless { byte n; state s; init s; trans s -> s { sync step!; effect n = (n + 1) % 20; }; }
    process Climber { byte n; state s; init s; trans
        s -> s { guard n < 199; effect n = n + 1; }, s -> s { guard n < 199; sync step?; effect n = n + 1; }; }
    process Idle { byte n; state s; init s; trans s -> s { effect n = (n + 1) % 20; }; }
    system async;
    """
    engine, states, graph = probed(text)
    assert graph.try_out(mask_of(engine.model, ["Restless"])).repetition > 4
    assert for_informed(engine, states, graph)[0].trial.repetition < 1.1


def test_a_model_that_keeps_its_state_in_an_array_is_divided_by_elements():
    steps = ", ".join(f"s -> s {{ guard v[{index}] < 7; effect v[{index}] = v[{index}] + 1; }}" for index in range(5))
    text = f"byte v[5]; process P {{ state s; init s; trans {steps}; }} system async;"
    best = for_informed(*probed(text))[0]
    assert all(name.startswith("v[") for name in best.components)
    assert best.trial.largest < 0.1 < 100 < best.trial.mean_layer


def test_workers_that_skip_what_they_know_repeat_less_in_a_trial_and_in_a_run():
    # Wheel is entered at ever other places, and each time it can turn to all of them.
    text = """
    byte turn;
    process Wheel { state s; init s; trans s -> s { effect turn = (turn + 1) % 30; }; }
    process Dial { byte n; state s; init s; trans s -> s { guard turn < 6; effect n = (n + turn + 1) % 20; }; }
    system async;
    """
    spec = RunSpec(
        model=ModelText(name="m.dve", language="dve", text=text),
        settings=Settings(properties=Properties(deadlock=False), audit=True),
        strategy="informed",
        subsystem=Subsystem.of_anything(["Dial"]),
    )
    for crew, fallback, repetition in ((None, None, 6.05), (1, Fallback(most_repetition=100, least_layer=0), 1)):
        engine, states, graph = probed(text, crew)
        result = Simulation(spec.model_copy(update={"fallback": fallback}), Random(0), 1).run()
        assert result.states == len(states) == 600
        assert graph.try_out(mask_of(engine.model, ["Dial"])).repetition == repetition
        assert result.explored_states == round(600 * repetition)
