"""A search process's main loop, with the test as its Hive."""

import contextlib
import socket
import threading

import pytest

from protocol.channel import Channel
from protocol.jobs import Feedback, Job, Pulse
from protocol.messages import FROM_WORKER, Assign, Decline, Fetch, Fetched, Ready, Release, Released, decode
from protocol.runs import ModelText, RunSpec, Settings
from protocol.strategies.handoff import RegionTask
from protocol.strategies.swarm import SwarmTask
from protocol.tasks import Overflow
from tests.models import counters, engine_of
from worker_client.pool.search_loop import SearchLoop
from worker_client.pool.setup import Setup


class Hive(Channel):
    def expect(self, kind):
        message = decode(self.receive(), FROM_WORKER)
        while isinstance(message, Pulse) and kind is not Pulse:
            message = decode(self.receive(), FROM_WORKER)
        assert isinstance(message, kind), message
        return message

    def assign(self, text, **settings):
        model = ModelText(name="model.dve", language="dve", text=text)
        spec = RunSpec(model=model, strategy="handoff", settings=Settings(**settings))
        self.send(Assign(run="run", assignment=spec.assignment()))
        return self.expect(Ready | Decline)


@pytest.fixture
def hive(request):
    ours, theirs = socket.socketpair()

    def run():
        with theirs, contextlib.suppress(ConnectionError):
            SearchLoop(theirs).run()

    thread = threading.Thread(target=run)
    thread.start()
    with ours:
        hive = Hive(ours)
        hive.send(Setup(memory=4 << 30, **getattr(request, "param", {})))
        hive.expect(Released)
        yield hive
    thread.join()


def region_job(lease, **task):
    fields = {"region": 0, "cuts": b"", "states": 0, "pending": 0, "blocks": 0, "limit": 1 << 20} | task
    return Job(lease=lease, task=RegionTask(**fields))


def test_a_job_that_arrives_during_a_fetch_waits_its_turn(hive):
    hive.assign(counters(3, 40))
    hive.send(region_job(1, initial=True, limit=100))
    first = hive.expect(Feedback)
    added = first.report.added
    hive.send(region_job(2, states=added, pending=added - first.report.expanded, blocks=len(first.blocks)))
    assert hive.expect(Fetch) == Fetch(lease=2, start=0)
    hive.send(Job(lease=3, task=SwarmTask(seed=0, bitstate=False)))
    hive.send(Fetched(lease=2, blocks=first.blocks))
    assert added + hive.expect(Feedback).report.added == 40**3
    assert hive.expect(Feedback).lease == 3


def test_a_release_stops_a_search_and_drops_the_jobs_behind_it(hive):
    hive.assign(counters(6, 200))
    for lease in (1, 2):
        hive.send(Job(lease=lease, task=SwarmTask(seed=0, bitstate=False)))
    hive.expect(Pulse)
    hive.send(Release())
    hive.expect(Released)
    assert hive.assign(counters(3, 40)) == Ready(encoding=engine_of(counters(3, 40)).encoding)


def test_a_bad_model_is_declined_with_its_place(hive):
    decline = hive.assign("process {")
    assert decline.exit_code == 2
    assert "model.dve:1:9" in decline.reason


@pytest.mark.parametrize(("hive", "fits"), [({"threads": 2}, False), ({"shares": 4096}, True)], indirect=["hive"])
def test_only_a_process_that_stands_for_several_gets_a_run_s_memory_for_each(hive, fits):
    hive.assign(counters(3, 40), memory=1 << 20)
    hive.send(region_job(1, initial=True))
    assert isinstance(hive.expect(Feedback).report, Overflow) != fits
