"""Input past a limit is refused at once, and other clients go on."""

import pytest

from protocol import limits
from protocol.endpoint import Unreachable
from protocol.framing import HEADER, VERSION, pack
from protocol.messages import Goodbye
from protocol.requests import HiveReply, Refused, Submit, Survey
from protocol.runs import ModelText, RunSpec


async def is_serving(rig):
    return (await rig.ask(Survey(), HiveReply)).status.runs == []


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"GET / HTTP/1.1\r\n", "does not speak the Hive protocol"),
        (HEADER.pack(VERSION + 1, 0, 0), "version 2"),
        (HEADER.pack(VERSION, limits.MAX_HANDSHAKE_BYTES + 1, 0), "limit of 4,096"),
        (HEADER.pack(VERSION, 2000, 0) + b"\x91" * 2000, "nesting"),
        (b"".join(pack({"type": "survey"})), "not one of: hello"),
    ],
    ids=["http", "version", "size", "nesting", "no hello"],
)
async def test_a_stranger_s_bad_input_is_refused_with_the_cause(rig, data, cause):
    await rig.start()
    stranger = await rig.stranger()
    await stranger.receive()
    stranger.forward(data)
    assert cause in (await stranger.expect(Goodbye)).reason
    assert await is_serving(rig)


async def test_a_frame_past_the_limit_is_refused_before_its_bytes_arrive(rig):
    await rig.start()
    user = await rig.peer()
    user.forward(HEADER.pack(VERSION, limits.MAX_FRAME_BYTES, 1))
    assert "limit of 67,108,864" in (await user.expect(Goodbye)).reason
    assert await is_serving(rig)


async def test_a_model_past_the_limit_is_refused(rig):
    await rig.start()
    model = ModelText.model_construct(name="huge.aut", language="aut", text="x" * (limits.MAX_MODEL_BYTES + 1))
    request = Submit.model_construct(spec=RunSpec.model_construct(model=model, strategy="handoff"))
    assert "spec.model.text" in (await rig.ask(request, Goodbye)).reason
    assert "needs a model" in (await rig.ask(Submit(spec=RunSpec(strategy="handoff")), Refused)).failure.error
    assert await is_serving(rig)


async def test_a_slow_handshake_is_ended(rig, monkeypatch):
    monkeypatch.setattr(limits, "HANDSHAKE_SECONDS", 0.01)
    await rig.start()
    stranger = await rig.stranger()
    await stranger.receive()
    assert "took too long" in (await stranger.expect(Goodbye)).reason


async def test_silent_strangers_cannot_keep_others_out(rig):
    await rig.start(max_connections=3)
    strangers = [await rig.stranger() for _ in range(5)]
    assert await is_serving(rig)
    await strangers[0].closed.wait()


async def test_a_connection_past_the_limit_is_told_to_come_back(rig):
    await rig.start(max_connections=2)
    first, _ = await rig.peer(), await rig.worker()
    with pytest.raises(Unreachable, match="has its 2 connections"):
        await rig.peer()
    first.send(Survey())
    assert len((await first.expect(HiveReply)).status.workers) == 1
