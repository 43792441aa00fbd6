"""Peers of release 0.1.0, which do not name their release: its workers are turned away, and its users served."""

import pytest

from protocol.jobs import Job
from protocol.messages import Assign, Challenge, Decline, Goodbye, Hello, Terms, Welcome, decode, vocabulary
from protocol.release import RELEASE
from protocol.requests import RunReply, Submit
from protocol.requirements import Requirement
from protocol.results import Properties, Result
from protocol.runs import ModelText, RunSpec, Settings

MCRL2 = ModelText(name="model.mcrl2", language="mcrl2", text="never read")
HOLDS = Result(verdict="holds", exhaustive=True, strategy="probe")


async def old_peer(rig, terms=None):
    peer = await rig.stranger()
    decode(await peer.receive(), vocabulary(Challenge))
    peer.send(Hello(nonce=bytes(32), worker=terms))
    return peer, decode(await peer.receive(), vocabulary(Welcome, Goodbye))


async def old_submit(rig, **spec):
    user, _ = await old_peer(rig)
    user.send(Submit(spec=RunSpec(**{"model": MCRL2, "strategy": "handoff", **spec})))
    return (await user.expect(RunReply)).status


async def test_a_worker_of_another_release_is_told_so(rig):
    await rig.start()
    _, goodbye = await old_peer(rig, Terms(name="old"))
    assert (goodbye.exit_code, goodbye.retry) == (2, False)
    assert f"the Hive is of release {RELEASE} and the worker of release 0.1.0" in goodbye.reason


async def test_an_old_answer_is_checked_again_where_there_are_workers_and_else_gets_a_warning(rig):
    await rig.start()
    status = await rig.status((await old_submit(rig, answer=HOLDS)).run, wait=60)
    assert "which misread some models" in status.result.notes[0]
    worker = await rig.worker()
    assert (await old_submit(rig, answer=HOLDS)).result is None
    await worker.join()
    await worker.expect(Job)


async def test_an_old_subsystem_is_dropped_if_it_does_not_fit(rig):
    await rig.start()
    run = (await old_submit(rig, settings=Settings(components=["gone"], encoding="old"))).run
    worker = await rig.worker()
    assert (await worker.expect(Assign)).assignment.settings == Settings(components=["gone"], full_changes=True)
    worker.send(Decline(reason="the model has no component gone", exit_code=2))
    assert (await worker.expect(Assign)).assignment.settings == Settings(full_changes=True)
    worker.send(Decline(reason="the model is refused", exit_code=2))
    assert "the model is refused" in (await rig.status(run, wait=60)).failure.error


@pytest.mark.parametrize(
    ("text", "properties", "starts_again"),
    [
        ("#define N 2\ninit { skip }", {"invariant": "N > 1"}, False),
        ("#if -7 % 2 == -1\n#endif\ninit { skip }", {}, True),
        ("init { skip }", {"fair": True}, True),
        ("init { skip }", {"requirements": [Requirement(name="np", logic="ltl", text="[] <> !np_")]}, True),
    ],
)
async def test_an_old_promela_run_starts_again_for_its_text_or_for_its_question(rig, text, properties, starts_again):
    await rig.start()
    model = ModelText(name="model.pml", language="promela", text=text)
    run = (await old_submit(rig, model=model, settings=Settings(properties=Properties(**properties)))).run
    assert any("started again" in note for note in rig.hive.runs[run].record.spec.notes) == starts_again


async def test_an_old_holds_for_promela_gets_a_warning_since_its_text_is_gone(rig):
    await rig.start()
    model = ModelText(name="model.pml", language="promela", text="init { skip }")
    status = await rig.status((await old_submit(rig, model=model, answer=HOLDS)).run, wait=60)
    assert "which misread some models" in status.result.notes[0]
