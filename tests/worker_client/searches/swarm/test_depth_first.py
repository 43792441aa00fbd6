"""The searches of a swarm on a team of threads are those that would each run alone."""

import pytest

from protocol.jobs import Job
from protocol.results import Properties
from protocol.runs import Assignment, Settings
from protocol.strategies.swarm import SwarmTask
from tests.models import counters, engine_of
from tests.simulation import ROOMY, Member, Store
from worker_client.pool.searcher import Searcher
from worker_client.requirements.subject import Subject

# Each counter is a process, whose table Python fills as the searches go.
TABLES = """
act tick: Nat # Nat;
proc C(id, n: Nat) = tick(id, n) . C(id, (n + 1) mod 40);
init allow({tick}, C(0, 0) || C(1, 0) || C(2, 0));
"""


def swarm(engine, threads, searches, seed=0, bitstate=False, room=None, **settings):
    settings = Settings(**settings)
    assignment = Assignment(model=None, settings=settings, alphabet=None)
    member = Member(Searcher(assignment, Subject(engine, settings.properties), ROOMY, threads), Store())
    before = engine.native.used
    if room is not None:
        engine.limit_memory(None)
        engine.native.limit = before + room
    try:
        feedback = member.work(Job(lease=1, task=SwarmTask(seed=seed, bitstate=bitstate, searches=searches)), [])[-1]
        assert engine.native.used == before or feedback.report.violation
        return feedback
    finally:
        member.close()


@pytest.mark.parametrize(("threads", "searches"), [(1, 3), (4, 4), (16, 5)])
@pytest.mark.parametrize(("text", "language"), [(counters(3, 40), "dve"), (TABLES, "mcrl2")], ids=["dve", "mcrl2"])
def test_the_counts_are_those_of_one_search(text, language, threads, searches):
    feedback = swarm(engine_of(text, language), threads, searches)
    report = feedback.report
    assert (report.complete, report.states, report.transitions, report.deadlocks) == (True, 40**3, 3 * 40**3, 0)
    assert feedback.cost.largest == 40**3 < feedback.cost.explored <= searches * 40**3


def test_each_bitstate_search_does_what_it_would_do_alone_with_its_share():
    engine, room = engine_of(counters(3, 40)), 1 << 16
    alone = [swarm(engine, 1, 1, seed, bitstate=True, room=room).cost.explored for seed in range(7, 11)]
    together = swarm(engine, 4, 4, 7, bitstate=True, room=4 * room)
    assert len(set(alone)) > 1
    assert (together.report.complete, together.cost.explored, together.cost.largest) == (False, sum(alone), max(alone))


def test_searches_that_outgrow_their_shares_prove_nothing():
    engine, room = engine_of(counters(3, 40)), 12 << 20
    assert swarm(engine, 16, 1, room=room).report.complete
    assert not swarm(engine, 16, 16, room=room).report.complete


@pytest.mark.parametrize("keep_going", [False, True])
@pytest.mark.parametrize("seed", [0, 4, 8])
def test_the_counterexample_is_the_path_of_the_search_that_found_it(seed, keep_going):
    invariant = "not (C0->n == 30 and C1->n == 20 and C2->n == 10)"
    engine = engine_of(counters(3, 40), invariant=invariant)
    report = swarm(engine, 4, 4, seed, properties=Properties(invariant=invariant), keep_going=keep_going).report
    steps = [step.action for step in report.violation.trace]
    assert report.violation.kind == "invariant"
    assert [sum(f"C{number}" in label for label in steps) % 40 for number in range(3)] == [30, 20, 10]
    assert (report.complete, report.states == 40**3) == (keep_going, keep_going)
