"""Trials on the probe's states, and the subsystem that they lead to."""

from random import Random

import pytest

from protocol.results import Properties
from protocol.runs import ModelText, RunSpec, Settings
from protocol.subsystem import Subsystem
from tests.models import counters, engine_of
from tests.networks import network
from tests.simulation import Simulation
from worker_client.searches.explore import PROBE_STATES, probe
from worker_client.subsystem import trial
from worker_client.subsystem.actions import mask_of
from worker_client.subsystem.choice import for_informed
from worker_client.subsystem.trial import Graph


def probed(text):
    engine = engine_of(text)
    states = probe(engine, Properties(deadlock=False), True).states
    return engine, states, Graph(engine, states, PROBE_STATES)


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
    ranking = for_informed(*probed(text))
    repetition = {candidate.components: candidate.trial.repetition for candidate in ranking}
    assert repetition[("Restless",)] > 4
    assert repetition[ranking[0].components] < 1.1
