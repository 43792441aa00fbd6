"""Threads that share a set. A grain of 1 brings them in on the narrowest level, while the tables are still tiny."""

import contextlib
import os
import time
from collections import Counter

import pytest

from tests.models import aut, engine_of
from tests.networks import network
from worker_client.engine.cuts import Cut
from worker_client.engine.engine import OutOfMemory
from worker_client.engine.states import StateSet


def each_state(states, width):
    data = states.read()
    return [data[start : start + width] for start in range(0, len(data), width)]


def searched(engine, threads, grain=1):
    states = StateSet(engine, engine.initial, keep_levels=True)
    engine.native.transitions = engine.native.deadlocks = 0
    with engine.team.of(threads, grain):
        assert states.search() is None
    assert not states.pending
    return states


def spread_counters(width, count, limit):
    """Counters that lie far apart in a state of `width` bytes. The unreachable step keeps every byte in it."""
    places = [number * (width - 1) // (count - 1) for number in range(count)]
    steps = [f"a -> a {{ guard v[{place}] < {limit}; effect v[{place}] = v[{place}] + 1; }}" for place in places]
    steps.append("a -> a { guard v[0] == 200; effect v[v[1]] = -1; }")
    return f"byte v[{width}]; process P {{ state a; init a; trans {', '.join(steps)}; }} system async;"


@pytest.mark.parametrize("number", [0, 1, 2, *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 40))])
def test_threads_find_the_states_and_levels_of_an_independent_search(number):
    model = network(number)
    depths, level = {}, {model.initial}
    while level:
        depths |= dict.fromkeys(level, len(depths))
        level = {target for state in level for target in model.successors(state)} - depths.keys()
    engine = engine_of(model.text)
    for threads in (1, 2, 5, 16):
        with searched(engine, threads) as states:
            found = [model.from_description(engine.model.describe(s)) for s in each_state(states, engine.width)]
            assert Counter(found) == Counter(depths.keys())
            assert [states.level_start(place) for place in range(len(found))] == [depths[state] for state in found]
        assert engine.native.transitions == sum(len(list(model.successors(state))) for state in depths)
        assert engine.native.deadlocks == sum(not list(model.successors(state)) for state in depths)


@pytest.mark.parametrize("width", [6, 11, 50, 150])
def test_threads_that_race_for_the_same_states_keep_each_one_once(width):
    engine = engine_of(spread_counters(width, 6, 6))
    assert engine.width == width
    for threads in (2, 12, 64):
        with searched(engine, threads) as states:
            kept = each_state(states, width)
            assert len(kept) == len(set(kept)) == 7**6
            assert (engine.native.transitions, engine.native.deadlocks) == (6 * 6 * 7**5, 1)
            assert all(states.find(kept[place]) == place for place in range(0, len(kept), 7))


def test_states_with_very_many_successors_fit_too():
    steps = [(0, "a", hub) for hub in range(1, 9)]
    steps += [(hub, "b", 10 + 3000 * hub + leaf) for hub in range(1, 9) for leaf in range(6000)]
    with searched(engine_of(aut(steps), "aut"), 4) as states:
        assert len(states) == 9 + 9 * 3000


def test_a_search_reports_a_finding_and_goes_on_from_it():
    engine = engine_of(spread_counters(6, 6, 3))
    with StateSet(engine, engine.initial) as states, engine.team.of(4, grain=1):
        engine.watch(deadlocks=True)
        assert states.search() == bytes([3] * 6)
        assert states.search() is None
        assert (len(states), states.pending, engine.expansions) == (4**6, 0, 4**6)


def test_a_search_that_ran_out_of_memory_goes_on_when_there_is_more():
    engine = engine_of(spread_counters(150, 6, 6))
    with StateSet(engine, engine.initial) as states, engine.team.of(3):
        engine.native.limit = 2 << 20
        with pytest.raises(OutOfMemory):
            states.search()
        assert 0 < states.cursor < len(states) and engine.native.used <= 2 << 20
        engine.limit_memory(None)
        assert states.search() is None
        assert (len(states), engine.expansions) == (7**6, 7**6)


@pytest.mark.parametrize("width", [6, 50, 150])
@pytest.mark.parametrize("kind", ["by state", "by move", "by region"])
def test_threads_find_the_layer_and_the_exits_that_one_thread_finds(width, kind):
    engine = engine_of(spread_counters(width, 6, 6))
    cut = {
        "by state": lambda: Cut.by_state(engine, 0xFF | 0xFF << 8 * (width - 1)),
        "by move": lambda: Cut.by_move(engine, 1, lambda move: 0),
        "by region": lambda: Cut.by_region(engine, [(1 << 8 * width) - 1]),
    }[kind]()
    if kind == "by region":
        for halving in ((0, 0, 1), (1, 0, 2), (2, 0, 3)):
            cut.halve(*halving)
        cut.set_home(3)
    with searched(engine, 1) as everything:
        entries = bytes(cut.at_home(everything.read())) if kind == "by region" else everything.read(0, 30_000)

    def layer_and_exits(threads):
        found = Counter()

        def take(exits):
            for group, run in exits:
                states = [bytes(run[start : start + width]) for start in range(0, len(run), width)]
                if kind == "by state":
                    (group,) = {(state[0], state[-1]) for state in states}
                found.update((group, state) for state in states)

        # So little room for exits that they are drained many times.
        engine.native.limit = 24 << 20
        with engine.team.of(threads, grain=1), StateSet(engine, entries) as layer:
            assert layer.search(cut, take) is None
            return layer.fingerprint(), found

    expected = layer_and_exits(1)
    assert expected[1].total() > 10_000
    assert layer_and_exits(2) == layer_and_exits(9) == expected


@pytest.mark.parametrize("width", [6, 50, 150])
def test_threads_append_runs_in_their_order_and_add_each_state_once(width):
    engine = engine_of(spread_counters(width, 6, 6))
    with searched(engine, 1) as everything:
        data, fingerprint = everything.read(), everything.fingerprint()
    runs = [data[start : start + 9001 * width] for start in range(0, len(data), 9001 * width)]
    with engine.team.of(7, grain=1), StateSet(engine) as appended, StateSet(engine) as added:
        appended.append(*runs[:2])
        appended.append(b"", *runs[2:])
        appended.add(*runs)
        added.add(*runs[::-1], b"", *runs)
        assert b"".join(run for batch in appended.batches() for run in batch) == data
        assert added.fingerprint() == fingerprint
        assert all(added.find(added.read(place, place + 1)) == place for place in range(0, len(added), 7))


def test_a_settled_set_has_the_counts_of_the_states_before_its_cursor():
    engine, gaps = engine_of(spread_counters(6, 6, 6)), 0
    with engine.team.of(4, grain=1), StateSet(engine, engine.initial) as states:
        engine.native.limit = 0
        while states.pending:
            engine.native.limit += 20_000
            with contextlib.suppress(OutOfMemory):
                states.search()
            gaps += engine.native.searched - states.cursor
            states.settle()
            assert engine.native.searched == states.cursor
    assert (engine.native.transitions, engine.native.deadlocks) == (6 * 6 * 7**5, 1)
    assert engine.expansions == 7**6 + gaps


def test_a_map_keeps_the_order_and_passes_on_an_error_of_any_thread():
    team = engine_of(spread_counters(6, 6, 3)).team
    with team.of(4):
        assert team.map(lambda number: time.sleep(0.001) or -number, range(50)) == [-number for number in range(50)]
        for bad in (0, 25, 49):
            with pytest.raises(ZeroDivisionError):
                team.map(lambda number, bad=bad: time.sleep(0.001) or 1 / (number - bad), range(50))


@pytest.mark.skipif(not os.path.isdir("/proc/self/task"), reason="needs Linux")
def test_a_closed_team_leaves_no_thread_behind():
    engine = engine_of(spread_counters(6, 6, 3))
    before = set(os.listdir("/proc/self/task"))
    with engine.team.of(5):
        helpers = set(os.listdir("/proc/self/task")) - before
    assert len(helpers) == 4
    assert not any(os.path.exists(f"/proc/self/task/{helper}/cwd") for helper in helpers)
