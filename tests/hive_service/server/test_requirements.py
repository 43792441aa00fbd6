"""A Hive with requirements: workers that a solver has spent, replies that grow large, and older users."""

from protocol import framing
from protocol.jobs import Feedback, Job
from protocol.messages import Release, Released
from protocol.requests import HiveReply, Inquire, RunReply, Submit, Survey
from protocol.tasks import DecideReport, Overflow
from tests.hive_service.decisions import HOLDS, spec_for, violated
from tests.hive_service.server.test_outdated import old_peer


async def decided(rig, *decisions):
    """The name of a run that has ended so."""
    await rig.start()
    run = (await rig.ask(Submit(spec=spec_for(*["modal"] * len(decisions))))).status.run
    worker = await rig.worker()
    await worker.join()
    for decision in decisions:
        worker.send(Feedback(lease=(await worker.expect(Job)).lease, report=DecideReport(decision=decision)))
    await worker.expect(Release)
    return run


async def test_a_worker_that_a_solver_has_spent_starts_afresh_for_the_next(rig):
    await rig.start()
    await rig.ask(Submit(spec=spec_for("modal", "modal")))
    worker = await rig.worker()
    await worker.join()
    worker.send(Feedback(lease=(await worker.expect(Job)).lease, report=Overflow(reason="full", needs_release=True)))
    await worker.expect(Release)
    worker.send(Released())
    await worker.join()
    assert (await worker.expect(Job)).task.requirement == 1


async def test_a_reply_that_is_too_large_loses_only_its_longest_traces(rig, monkeypatch):
    monkeypatch.setattr(framing, "MAX_VALUES", 5000)
    run = await decided(rig, violated(3), violated(200), violated(200), HOLDS)
    *violations, last = (await rig.status(run, wait=60)).result.requirements
    assert [(len(each.violation.trace), each.violation.omitted_steps) for each in violations] == [
        (3, 0),
        (0, 200),
        (0, 200),
    ]
    assert last.verdict == "holds"


async def test_a_command_of_the_first_release_is_told_only_what_it_knows(rig):
    run = await decided(rig, violated(2), HOLDS)
    user, _ = await old_peer(rig)
    user.send(Inquire(run=run, wait=60))
    reply = await user.expect(RunReply)
    result = reply.status.result
    assert (reply.model, result.violation.kind, result.violation.detail) == (None, "assertion", "r0: it fails")
    assert result.notes == ["requirement r0: violated", "requirement r1: holds"]
    user.send(Survey())
    assert (await user.expect(HiveReply)).status.runs[0].result.violation.kind == "assertion"
