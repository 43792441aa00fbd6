"""Every variant of the kernel gives the same results, and one goes on where another has stopped."""

import itertools
import os
from functools import partial

import pytest

from hive_service.runs.process import exit_after
from protocol.requirements import Requirement
from protocol.results import Properties
from protocol.standing import Round
from tests.cluster import until
from tests.commands import hive_json
from tests.models import counters
from worker_client.engine import variants
from worker_client.engine.compiler import Loader
from worker_client.engine.cuts import Cut
from worker_client.engine.engine import Engine
from worker_client.engine.states import StateSet
from worker_client.engine.toolchain import Compiler
from worker_client.engine.variants import BEST, CHEAPEST, COMPLETE, OPTIMISED, TUNED
from worker_client.languages import load
from worker_client.requirements.subject import load_subject
from worker_client.searches.explore import explore
from worker_client.text.source import Source


@pytest.fixture(autouse=True)
def no_head_start(monkeypatch):
    """An engine starts on the variant that it asks for, whatever earlier tests have left in the cache."""
    monkeypatch.setattr(variants, "_BEST_FIRST", ())


def counters_among_idlers(components):
    """Has 12 ** 3 states, or 12 ** 2 with two components. The counters lie far apart in the state."""
    busy = {0, components // 2, components - 1}
    parts = [f"Count({place}, 0)" if place in busy else "Idle" for place in range(components)]
    return f"""
        act  step: Nat # Nat; never;
        proc Count(id: Nat, n: Nat) = step(id, n) . Count(id, (n + 1) mod 12);
             Idle = never . Idle;
        init allow({{step}}, {" || ".join(parts)});
    """


def engine_of(text, least=CHEAPEST, language="mcrl2"):
    return Engine(load(Source("test", text), language), least=least)


def search_in_every_way(engine, half_way):
    """Begins each kind of search, calls `half_way`, and finishes them all. Gives all that they found."""
    kernel, native, parts = engine.kernel, engine.native, [part.mask for part in engine.model.components]
    plain, by_team, by_region, by_state = (StateSet(engine, engine.initial, keep_levels=True) for _ in range(4))
    regions, moved = Cut.by_region(engine, parts), Cut.by_state(engine, parts[-1])
    regions.halve(0, len(parts) - 1, 0)
    regions.halve(1, 0, 1)
    for home in (2, 3, 4):
        regions.set_home(home)
        if regions.at_home(engine.initial):
            break
    visited, exits = StateSet(engine), []
    swarm = kernel.hive_swarm_new(native, [visited.native], 1, 0, engine.initial, 7)

    def keep_exits(drained):
        exits.extend((group, engine.model.encode(bytes(states))) for group, states in drained)

    def go_on(most):
        plain.search(most=most)
        by_region.search(regions, keep_exits, most=most and 2)
        by_state.search(moved, keep_exits, most=most and 2)
        engine.call(kernel.hive_swarm, swarm, most or 1 << 30)
        with engine.team.of(3, grain=1):
            by_team.search(most=most)

    go_on(50)
    half_way()
    go_on(None)
    kernel.hive_swarm_free(native, swarm)
    assert len(plain) == len(by_team) == len(visited) == 12 ** min(3, len(parts))
    assert plain.fingerprint() == by_team.fingerprint()
    ordered = [engine.model.encode(states.read()) for states in (plain, by_region, by_state, visited)]
    return engine.encoding, plain.fingerprint(), ordered, exits, native.transitions


# A state of one word; one that is its own key; one with leaves; with branches; and with wide leaves.
@pytest.mark.parametrize(
    "components", [2, 14, 30, *(pytest.param(n, marks=pytest.mark.slow) for n in (7, 85, 86, 180))]
)
def test_searches_are_the_same_on_either_kernel_and_across_a_switch(components):
    text = counters_among_idlers(components)
    any_width, switching, tuned = engine_of(text, COMPLETE), engine_of(text, COMPLETE), engine_of(text, BEST)
    expected = search_in_every_way(tuned, lambda: None)
    assert search_in_every_way(any_width, lambda: None) == expected
    assert search_in_every_way(switching, lambda: switching.kernel.require(TUNED)) == expected
    assert (any_width.kernel.variant, switching.kernel.variant) == (COMPLETE, BEST)


def switch_after(engine, calls):
    counted = itertools.count(1)
    engine.kernel.count_time = lambda seconds: next(counted) == calls and engine.kernel.require(TUNED)


@pytest.mark.parametrize("calls", [None, 9])
def test_an_observer_and_an_extension_serve_any_width_too(calls):
    def subject_for(formula):
        properties = Properties(deadlock=False, requirements=[Requirement(name="f", logic="modal", text=formula)])
        subject = load_subject(Source("test", counters_among_idlers(14)), "mcrl2", properties)
        switch_after(subject.engine, calls)
        return subject

    formula = "[true* . step(0, 11) . step(13, 11)] false"
    observed, solved = subject_for(formula), subject_for(formula)
    observed.begin(Round(observed=[0]))
    exploration = explore(observed.engine, deadlocks=False, action=None, keep_going=False)
    assert len(exploration.violation.trace) == len(solved.decide(0).violation.trace) == 24
    assert observed.engine.kernel.variant == solved.engine.kernel.variant == (TUNED if calls else CHEAPEST)


def test_engines_of_different_widths_share_a_process():
    engines = [engine_of(counters_among_idlers(components)) for components in (2, 3, 40, 3)]
    sets = [StateSet(engine, engine.initial) for engine in engines]
    for most in (10, None):
        for states in sets:
            states.search(most=most)
    assert list(map(len, sets)) == [12**2, 12**3, 12**3, 12**3]


def test_the_plain_kernel_gives_way_when_more_is_asked_of_it():
    engine = engine_of(counters(2, 100), language="dve")
    states = StateSet(engine, engine.initial)
    states.search(most=100)
    assert engine.kernel.variant == CHEAPEST
    states.fingerprint()
    assert engine.kernel.variant == BEST
    states.search()
    assert len(states) == 100**2


def test_threads_go_on_from_a_draft_to_the_tuned_kernel():
    engine = engine_of(counters(3, 40), language="dve")
    switch_after(engine, calls=3)
    states = StateSet(engine, engine.initial, keep_levels=True)
    with engine.team.of(3, grain=1):
        states.search(most=500)
        assert engine.kernel.variant == CHEAPEST
        states.search(most=500)
        assert engine.kernel.variant == TUNED
        states.search()
    assert (len(states), engine.native.transitions) == (40**3, 3 * 40**3)


def test_a_long_search_is_tuned_in_the_background_also_in_a_fork(monkeypatch, tmp_path):
    def is_tuned():
        engine.kernel.count_time(60)
        return engine.kernel.variant == BEST

    monkeypatch.setenv("HIVE_CACHE", str(tmp_path))
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    engine = engine_of(counters_among_idlers(2), COMPLETE)
    states = StateSet(engine, engine.initial)
    states.search(most=10)
    assert not is_tuned()
    if (child := os.fork()) == 0:
        exit_after(lambda: int(not until(is_tuned)))
    assert os.waitpid(child, 0)[1] == 0
    assert is_tuned()
    states.search()
    assert len(states) == 12**2


def test_a_search_goes_on_if_tuning_fails(monkeypatch):
    engine = engine_of(counters_among_idlers(3))
    monkeypatch.setattr(Loader, "find", lambda *_: None)
    monkeypatch.setattr(Loader, "order", lambda *_: partial(int, "a compile that fails"))
    until(lambda: engine.kernel.count_time(60) or engine.kernel._tunings == {TUNED: None, OPTIMISED: None})
    states = StateSet(engine, engine.initial)
    states.search()
    assert (engine.kernel.variant, len(states)) == (CHEAPEST, 12**3)


def test_a_tuned_kernel_in_the_cache_makes_no_run_wait_for_a_complete_one(monkeypatch, tmp_path):
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path))
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    text = counters_among_idlers(3)
    first, _ = engine_of(text, COMPLETE), engine_of(text, TUNED)
    monkeypatch.setattr(variants, "_BEST_FIRST", (BEST, TUNED, COMPLETE))
    monkeypatch.setattr(Compiler, "compile", lambda *_: pytest.fail("the second run has waited for a compile"))
    second = engine_of(text)
    sets = [StateSet(engine, engine.initial) for engine in (first, second)]
    assert second.kernel.variant == TUNED
    for states in sets:
        states.search(most=100)
        states.fingerprint()
        states.search()
    assert (second.kernel.variant, sets[1].fingerprint()) == (COMPLETE, sets[0].fingerprint())


def test_after_one_model_others_of_any_width_need_no_compiler(tmp_path, monkeypatch):
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("HIVE_CFLAGS", "-O0")
    models = {
        "first.mcrl2": (counters_among_idlers(2), 12**2),
        "wider.mcrl2": (counters_among_idlers(20), 12**3),
        "other.mcrl": ("sort Bool func T, F: -> Bool act a b proc P = a . b . P init P || P || P", 8),
    }
    cached = []
    for name, (text, states) in models.items():
        (tmp_path / name).write_text(text)
        assert hive_json("check", tmp_path / name)["states"] == states
        cached.append(sorted((tmp_path / "cache").iterdir()))
    assert cached[0] == cached[1] == cached[2]
