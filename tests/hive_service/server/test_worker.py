"""The Hive's side of a worker's connection: leases, blocks, stale and bad feedback, and leaving."""

import asyncio

import pytest

from hive_service.plans.journal import Entry
from hive_service.plans.leases import MAX_CRASHES
from hive_service.plans.plan import Plan
from hive_service.server import run as run_module
from hive_service.server import sharing
from hive_service.server.single import open_run
from protocol.jobs import Feedback, Job
from protocol.messages import Ack, Assign, Crashed, Decline, Fetch, Fetched, Goodbye, Leaving, Put, Release, Released
from protocol.requests import Cancel
from protocol.runs import RunSpec
from protocol.strategies.handoff import RegionReport
from protocol.strategies.swarm import SwarmReport
from protocol.subsystem import Alphabet, Subsystem
from protocol.tasks import AuditReport

BLOCKS = [bytes([number]) * 700_000 for number in range(7)]
SUBSYSTEM_RUN = RunSpec(
    strategy="informed",
    subsystem=Subsystem(alphabet=Alphabet(naming="labels", actions=["a"]), states=2, transitions=[(0, 0, 1)]),
)


def searched(job, complete=False):
    return Feedback(lease=job.lease, report=SwarmReport(complete=complete, states=5, transitions=7, deadlocks=0))


def expanded(job, blocks=(), exits=(), added=0, expanded=1):
    counts = {"added": added, "expanded": expanded, "transitions": 0, "deadlocks": 0}
    report = RegionReport(exits=list(exits), taken=len(job.blocks), **counts)
    return Feedback(lease=job.lease, report=report, blocks=list(blocks))


async def busy_worker(rig, **terms):
    worker = await rig.worker(**terms)
    await worker.join()
    return worker, await worker.expect(Job)


async def store_a_region(rig):
    """Leaves one block of entries and six of states with the Hive."""
    run = await rig.submit("handoff")
    worker, job = await busy_worker(rig, acks=True)
    worker.send(Leaving())
    worker.send(Put(lease=job.lease, blocks=BLOCKS[:5]))
    worker.send(expanded(job, BLOCKS[5:], exits=[(0, 1)], added=2))
    assert (await worker.expect(Goodbye)).exit_code == 0
    await rig.hive.store.flush()
    return run


@pytest.mark.parametrize("restart", [False, True])
async def test_blocks_come_back_in_order_from_the_disk(rig, tmp_path, restart):
    await rig.start(tmp_path if restart else None)
    await store_a_region(rig)
    if restart:
        await rig.stop()
        await rig.start(tmp_path)
    worker, job = await busy_worker(rig)
    assert job.blocks == BLOCKS[:1]
    batches = []
    while not batches or batches[-1]:
        worker.send(Fetch(lease=job.lease, start=sum(map(len, batches))))
        batches.append((await worker.expect(Fetched)).blocks)
    assert batches == [BLOCKS[1:3], BLOCKS[3:5], BLOCKS[5:], []]


async def test_a_damaged_run_fails_alone_and_is_kept_for_repair(rig, tmp_path):
    await rig.start(tmp_path)
    damaged = await store_a_region(rig)
    sound = await rig.submit()
    await rig.stop()
    path = tmp_path / f"{damaged}.blocks"
    backup = path.read_bytes()
    path.write_bytes(backup[:100])
    await rig.start(tmp_path)
    assert "is damaged" in (await rig.status(damaged)).failure.error
    assert (await rig.status(sound)).state == "queued"
    await rig.stop()
    path.write_bytes(backup)
    await rig.start(tmp_path)
    assert (await rig.status(damaged)).progress.jobs == 1


async def test_feedback_is_acknowledged_once_it_is_in_the_journal(rig, tmp_path):
    await rig.start(tmp_path)
    run = await rig.submit(searches=2)
    (worker, job), _ = await busy_worker(rig, acks=True), await busy_worker(rig)
    worker.send(searched(job))
    assert (await worker.expect(Ack)).lease == job.lease
    assert len(list(rig.hive.store.replay(rig.hive.store.shelf(run)))) == 1


async def test_the_job_of_a_silent_worker_goes_to_another(rig):
    await rig.start(lease_seconds=1)
    run = await rig.submit(searches=1)
    silent, lost = await busy_worker(rig)
    await silent.closed.wait()
    worker, job = await busy_worker(rig)
    assert job.task == lost.task
    worker.send(searched(job, complete=True))
    assert (await rig.status(run, wait=60)).result.states == 5


async def test_repeated_foreign_and_stale_feedback_is_harmless(rig):
    await rig.start()
    first = await rig.submit(searches=9)
    (worker, job), (_, foreign) = await busy_worker(rig), await busy_worker(rig)
    for feedback in (searched(job), searched(job, complete=True), searched(foreign, complete=True)):
        worker.send(feedback)
    await worker.expect(Job)
    assert (await rig.ask(Cancel(run=first))).status.result.verdict == "inconclusive"
    second = await rig.submit(searches=9)
    await worker.expect(Release)
    # The next run's first lease has the same number.
    worker.send(searched(job, complete=True))
    worker.send(Fetch(lease=job.lease, start=0))
    worker.send(Released())
    assert await worker.join() == second
    assert (await worker.expect(Job)).lease == job.lease
    assert (await rig.status(second)).progress.jobs == 0


async def test_feedback_that_does_not_answer_its_lease_costs_only_its_worker(rig):
    await rig.start()
    await rig.submit(searches=1)
    worker, job = await busy_worker(rig)
    worker.send(Feedback(lease=job.lease, report=AuditReport(states=1)))
    goodbye = await worker.expect(Goodbye)
    assert "does not answer a swarm job" in goodbye.reason
    assert not goodbye.retry
    assert (await busy_worker(rig))[1].task == job.task


async def test_a_fault_in_the_plan_fails_the_run_and_not_the_hive(rig, monkeypatch):
    await rig.start()
    run = await rig.submit()
    worker, job = await busy_worker(rig)
    monkeypatch.setattr(Plan, "feedback", lambda *_: 1 / 0)
    worker.send(searched(job, complete=True))
    assert "internal error" in (await rig.status(run, wait=60)).failure.error
    await worker.expect(Release)


@pytest.mark.parametrize(("loaded", "cause"), [(True, "one job has killed"), (False, "loading the model has killed")])
async def test_work_that_keeps_killing_search_processes_ends_the_run(rig, loaded, cause):
    await rig.start()
    run = await rig.submit(searches=1)
    for _ in range(MAX_CRASHES):
        worker = (await busy_worker(rig))[0] if loaded else await rig.worker()
        worker.send(Crashed())
        await worker.closed.wait()
    assert cause in (await rig.status(run, wait=60)).failure.error


async def test_a_run_goes_on_without_a_worker_that_declines_and_says_why(rig):
    await rig.start()
    run = await rig.submit()
    await busy_worker(rig)
    unfit = await rig.worker()
    await unfit.expect(Assign)
    unfit.send(Decline(reason="no compiler", exit_code=4))
    other = await rig.submit()
    assert await unfit.join() == other
    assert (await rig.status(run)).progress.notes == ["worker scripted cannot take part: no compiler"]


async def test_the_first_worker_fixes_the_model_of_a_subsystem_that_was_written_separately(rig):
    await rig.start(single=True)
    open_run(rig.hive, SUBSYSTEM_RUN)
    rival = await rig.worker(model="other")
    await busy_worker(rig, model="first")
    await rival.join()
    assert "model differs" in (await rival.expect(Goodbye)).reason


async def test_the_first_worker_fixes_the_encoding_for_those_that_load_and_those_to_come(rig, tmp_path):
    await rig.start(tmp_path, single=True)
    open_run(rig.hive, SUBSYSTEM_RUN)
    rival, first = await rig.worker(model="same"), await rig.worker(model="same")
    await first.join(encoding="first")
    await first.expect(Job)
    await rival.join(encoding="other")
    goodbye = await rival.expect(Goodbye)
    assert goodbye.exit_code == 2
    assert "encodes states differently" in goodbye.reason
    await rig.stop()
    await rig.start(tmp_path, single=True)
    later = await rig.worker(model="same")
    assert (await later.expect(Assign)).assignment.settings.encoding == "first"


async def test_one_worker_takes_turns_between_two_runs_and_moves_only_between_jobs(rig, monkeypatch):
    monkeypatch.setattr(sharing, "SLICE_SECONDS", 0)
    await rig.start()
    runs = [await rig.submit(searches=9), await rig.submit(searches=9)]
    worker = await rig.worker()
    for run in runs * 2:
        assert await worker.join() == run
        job = await worker.expect(Job)
        while not any(member.destination for member in rig.hive.workers):  # noqa: ASYNC110 - no event tells of it
            await asyncio.sleep(0.01)
        worker.send(searched(job))
        await worker.expect(Release)
        worker.send(Released())
    assert [(await rig.status(run)).progress.jobs for run in runs] == [2, 2]


async def test_a_draining_hive_takes_feedback_and_grants_nothing(rig):
    await rig.start()
    run = await rig.submit(searches=9)
    worker, job = await busy_worker(rig)
    draining = asyncio.create_task(rig.hive.drain(patience=60))
    await asyncio.sleep(0)
    worker.send(searched(job))
    await draining
    progress = (await rig.status(run)).progress
    assert (progress.jobs, progress.leased_jobs) == (1, 0)


async def test_blocks_that_are_put_count_against_the_disk_limit_at_once(rig):
    await rig.start()
    run = await rig.submit("handoff", disk_limit=1_000_000)
    worker, job = await busy_worker(rig)
    worker.send(Put(lease=job.lease, blocks=BLOCKS[:2]))
    assert "disk limit" in (await rig.status(run, wait=60)).result.reason


async def test_the_disk_limit_ends_the_run_as_inconclusive(rig):
    await rig.start()
    run = await rig.submit("handoff", disk_limit=99)
    worker, job = await busy_worker(rig)
    worker.send(expanded(job, BLOCKS[:1], added=5))
    result = (await rig.status(run, wait=60)).result
    assert (result.verdict, result.states) == ("inconclusive", None)
    assert "--disk" in result.reason


async def test_a_restart_reads_a_checkpoint_in_place_of_the_journal_before_it(rig, tmp_path, monkeypatch):
    await rig.start(tmp_path)
    name = await rig.submit("handoff")
    worker, job = await busy_worker(rig)
    for number in range(10):
        monkeypatch.setattr(run_module, "_REPLAY_SECONDS", 0 if number == 7 else 1e9)
        worker.send(expanded(job, [b"states"], added=2))
        job = await worker.expect(Job)
    await rig.stop()

    await rig.start(tmp_path)
    assert [type(item) for item in rig.hive.store.replay(rig.hive.store.shelf(name))] == [dict, Entry, Entry]
    worker, resumed = await busy_worker(rig)
    assert (resumed.task.states, resumed.task.pending, resumed.task.blocks) == (20, 10, 10)
    worker.send(Fetch(lease=resumed.lease, start=0))
    assert (await worker.expect(Fetched)).blocks == [b"states"] * 10
