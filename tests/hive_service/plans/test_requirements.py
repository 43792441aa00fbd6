"""Requirements under every strategy, with lost workers and restarts, against a plain-Python search."""

from collections import Counter
from functools import cache
from random import Random

import pytest

from protocol.requirements import Requirement
from protocol.results import Failure, Properties
from protocol.runs import ModelText, RunSpec, Settings
from tests.networks import network
from tests.simulation import Simulation, subject_of
from worker_client.requirements.observers import stages
from worker_client.subsystem.extraction import extract

NETWORKS = 4
FORMULAS = [
    "[] !(P0.s1 && P1.s1 && g == 2)",
    "[] (g == 1 -> X g != 2)",
    "[] (g < 3)",
    "g == 0 W P0.s1",
    "[] <> P0.s0",
    "<> (P0.s1 || P1.s1)",
]


def right_verdicts(net):
    """In the order of FORMULAS. A state with no successor stays."""
    after = {state: list(net.successors(state)) or [state] for state in net.depths()}

    def reached_within(is_inside):
        found = [net.initial] if is_inside(net.initial) else []
        for state in found:
            found += [target for target in set(after[state]) - set(found) if is_inside(target)]
        return set(found)

    def has_cycle(states):
        while doomed := {state for state in states if not states.intersection(after[state])}:
            states = states - doomed
        return bool(states)

    def place(state, process):
        return state[1][process][0]

    is_violated = [
        any(place(state, 0) == place(state, 1) == 1 and state[0] == 2 for state in after),
        any(state[0] == 1 and target[0] == 2 for state in after for target in after[state]),
        False,
        any(state[0] != 0 for state in reached_within(lambda state: place(state, 0) != 1)),
        has_cycle({state for state in after if place(state, 0) != 0}),
        has_cycle(reached_within(lambda state: 1 not in (place(state, 0), place(state, 1)))),
    ]
    return ["violated" if violated else "holds" for violated in is_violated]


@cache
def prepared(number):
    model = ModelText(name="random.dve", language="dve", text=network(number).text)
    requirements = [Requirement(name=text, logic="ltl", text=text) for text in FORMULAS]
    return model, subject_of(model, Properties(deadlock=False, requirements=requirements))


def check(seed, mode, faults):
    random = Random(seed)
    net, (model, subject) = network(seed % NETWORKS), prepared(seed % NETWORKS)
    properties = subject.properties.model_copy(update={"deadlock": random.random() < 0.5})
    keep_going = random.random() < 0.3
    components = [random.choice(net.names)]
    spec = RunSpec(
        model=model,
        settings=Settings(properties=properties, keep_going=keep_going, components=components),
        strategy=mode,
        subsystem=extract(subject.engine.model, components, model.digest),
        standing=subject.first_standing(),
        seed=seed,
    )
    # Each worker is new, and so numbers the observer's states in its own way.
    result = Simulation(spec, random, random.randint(1, 3), faults).run()
    if isinstance(result, Failure):
        raise result.exception()

    assert [decision.verdict for decision in result.requirements] == right_verdicts(net)
    has_deadlock = properties.deadlock and not all(any(net.successors(state)) for state in net.depths())
    assert result.verdict == ("violated" if has_deadlock or "violated" in right_verdicts(net) else "holds")
    assert has_deadlock == (result.violation is not None and result.violation.kind == "deadlock")
    assert result.exhaustive or (result.verdict == "violated" and not keep_going)
    subject.replay(result)
    return result


@pytest.mark.parametrize("mode", ["handoff", "informed", "swarm"])
def test_every_requirement_gets_its_own_verdict_under_faults(mode):
    results = [check(seed, mode, faults=0.03 * (seed % 2)) for seed in range(24)]
    verdicts = Counter(decision.verdict for result in results for decision in result.requirements)
    assert min(verdicts["holds"], verdicts["violated"]) >= len(results)


@pytest.mark.parametrize("mode", ["handoff", "informed", "swarm"])
def test_a_split_observer_gives_the_same_verdicts(monkeypatch, mode):
    monkeypatch.setattr(stages, "MAX_JOINT_STAGES", 1)
    for seed in range(2 * NETWORKS):
        check(seed, mode, faults=0.02)


def test_what_the_observer_gives_up_goes_to_a_solver(monkeypatch):
    monkeypatch.setattr(stages, "MAX_STAGES", 3)
    for seed in range(NETWORKS):
        assert not any("observer" in note for note in check(seed, "handoff", faults=0).notes)
