"""The hunt's turns: how long they are, and that they leave the search beside them as it was."""

import pytest

from protocol.results import Properties
from tests.models import DEEP_BUGS, counters, engine_of
from worker_client.engine.states import StateSet
from worker_client.searches import hunt
from worker_client.searches.counterexample import replay
from worker_client.searches.hunt import Hunt


class Time:
    """Each reading is a tenth of a millisecond later."""

    now = 0.0

    def monotonic(self):
        self.now += 1e-4
        return self.now


@pytest.fixture
def clock(monkeypatch):
    monkeypatch.setattr(hunt, "time", Time())
    return hunt.time


def test_the_lengths_are_lubys():
    assert [hunt._luby(number) for number in range(1, 16)] == [1, 1, 2, 1, 1, 2, 4, 1, 1, 2, 1, 1, 2, 4, 8]


def test_its_share_starts_late_and_shrinks(clock, monkeypatch):
    monkeypatch.setattr(hunt, "_SLICE", 1)
    hunter, spent, shares = Hunt(engine_of(counters(4, 100)), Properties(), 0, started=0.0), 0.0, {}
    for end in (0.8, 2, 10, 100):
        while clock.now < end:
            if hunter.is_due():
                began = clock.now
                assert hunter.take_turn(wants_own=True) is None
                spent += clock.now - began
            clock.now += 0.05
        shares[end] = spent / clock.now
    assert shares[0.8] == 0
    assert 0.05 > shares[2] > shares[10] > shares[100] > 0.005


def test_a_turn_leaves_the_counts_and_the_watching_of_a_search_alone(clock):
    engine = engine_of(counters(3, 20), invariant="C0->n + C1->n + C2->n < 57")
    engine.watch(faults=True, action="never")
    with StateSet(engine, engine.initial) as states:
        states.search(most=100)
        clock.now = 1.0
        violation = Hunt(engine, Properties(), 0, started=0.0).take_turn(wants_own=True)
        assert (engine.expansions, engine.native.transitions, bool(engine.native.forbidden)) == (100, 300, True)
        assert states.search() is not None
    assert (violation.kind, len(violation.trace)) == ("invariant", 57)


def found_in_time(clock, seed):
    text, (_, invariant) = DEEP_BUGS["deep.dve"]
    engine = engine_of(text, invariant=invariant)
    hunter = Hunt(engine, Properties(), seed, started=clock.now)
    violation = None
    while violation is None:
        clock.now += 1
        violation = hunter.take_turn(wants_own=True)
    replay(engine, Properties(), violation)
    return violation


def test_what_it_finds_is_shortened_and_the_same_for_one_seed(clock):
    first, again = found_in_time(clock, 1), found_in_time(clock, 1)
    assert first == again
    assert 300 <= len(first.trace) < 450
