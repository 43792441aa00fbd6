"""Messages survive the wire, and whatever else arrives is refused cleanly."""

import contextlib
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from protocol import jobs, messages, requests
from protocol.framing import FrameDecoder, ProtocolError, pack, type_of, unpack
from protocol.messages import FROM_WORKER, TO_WORKER, decode, encode, vocabulary
from protocol.record import Record
from protocol.results import Failure
from protocol.runs import ModelText, RunSpec
from protocol.status import HiveStatus, RunStatus
from protocol.strategies import informed
from protocol.subsystem import Alphabet, Subsystem

EVERY = {
    **FROM_WORKER,
    **TO_WORKER,
    **requests.FROM_USER,
    **requests.TO_USER,
    **vocabulary(messages.Challenge, messages.Hello, messages.Welcome),
}
SPEC = RunSpec(
    model=ModelText(name="µ.dve", language="dve", text="byte x;"),
    strategy="informed",
    subsystem=Subsystem(alphabet=Alphabet(naming="labels", actions=["a"]), states=2, transitions=[(0, 0, 1)]),
)
SAMPLES = [
    messages.Challenge(nonce=bytes(32)),
    messages.Detour(reason="the disk is full"),
    messages.Hello(nonce=bytes(32), worker=messages.Terms(name="node", model="digest")),
    messages.Welcome(heartbeat=5),
    messages.Goodbye(reason="done", exit_code=0),
    messages.Assign(run="a", assignment=SPEC.assignment()),
    messages.Ready(),
    messages.Decline(reason="no compiler", exit_code=4),
    messages.Release(),
    messages.Released(),
    messages.Fetch(lease=1, start=2),
    messages.FetchModel(number=2),
    messages.ModelPiece(blocks=[b"piece"]),
    messages.Fetched(lease=1, blocks=[b"one", b""]),
    messages.Put(lease=1, blocks=[b"two"]),
    messages.Ack(lease=1),
    messages.Leaving(),
    messages.Crashed(),
    jobs.Job(
        lease=1, task=informed.LayersTask(branches=[informed.Branch(start=b"", steps=[(1, b"f")])]), blocks=[b"x"]
    ),
    jobs.Pulse(lease=1, cost=jobs.Cost(explored=3)),
    jobs.Feedback(lease=1, report=informed.TraceReport(enabled=[[1, 2], []]), blocks=[b"y", b"z"]),
    requests.Submit(spec=SPEC),
    requests.Survey(),
    requests.Inquire(run="a", wait=1),
    requests.Cancel(run="a"),
    requests.Remove(runs=["a"], older_than=1),
    requests.RunReply(status=RunStatus(run="a", model=None, state="queued", submitted=1, seconds=0)),
    requests.HiveReply(status=HiveStatus(runs=[], workers=[])),
    requests.Upload(number=0, blocks=[b"piece"]),
    requests.Download(run="a", number=1),
    requests.Uploaded(),
    requests.Removed(runs=["a"]),
    requests.Refused(failure=Failure(error="no")),
]
STRAYS = st.recursive(
    st.none() | st.booleans() | st.integers(-(1 << 63), (1 << 64) - 1) | st.floats() | st.text() | st.binary(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=5), inner, max_size=3),
    max_leaves=5,
)


def frame_of(pieces):
    return memoryview(b"".join(pieces))


def places(value):
    """Every container and key below `value`."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield value, key
            yield from places(value[key])


def test_every_message_survives_the_wire():
    assert {type(sample) for sample in SAMPLES} == set(EVERY.values())
    for sample in SAMPLES:
        assert decode(frame_of(encode(sample)), EVERY) == sample
        assert type_of(frame_of(encode(sample))) == sample.type


@settings(max_examples=500)
@given(
    st.sampled_from(SAMPLES), st.lists(st.tuples(st.integers(0, 999), st.binary(max_size=3)), min_size=1, max_size=3)
)
def test_a_mangled_frame_gives_messages_or_a_refusal_in_little_memory(sample, edits):
    for kind in EVERY.values():
        kind.model_rebuild()
    data = bytearray(b"".join(encode(sample)))
    for position, replacement in edits:
        position %= len(data)
        data[position : position + len(replacement)] = replacement
    tracemalloc.start()
    try:
        with contextlib.suppress(ProtocolError):
            assert all(isinstance(decode(frame, EVERY), Record) for frame in FrameDecoder().feed(bytes(data)))
        assert tracemalloc.get_traced_memory()[1] < 300_000
    finally:
        tracemalloc.stop()


@settings(max_examples=500)
@given(st.sampled_from(SAMPLES), st.integers(0, 999), STRAYS)
def test_a_stray_value_anywhere_gives_a_message_that_can_be_sent_on_or_a_refusal(sample, choice, stray):
    fields = unpack(frame_of(encode(sample)))
    blocks = fields.pop("blocks", [])
    spots = list(places(fields))
    container, key = spots[choice % len(spots)]
    container[key] = stray
    with contextlib.suppress(ProtocolError):
        message = decode(frame_of(pack(fields, blocks)), EVERY)
        assert decode(frame_of(encode(message)), EVERY) == message


def test_a_refusal_names_the_field():
    with pytest.raises(ProtocolError, match="`fetch` message is malformed: start: "):
        decode(frame_of(pack({"type": "fetch", "lease": 1, "start": -1})), FROM_WORKER)


def test_a_message_of_the_other_side_is_refused():
    with pytest.raises(ProtocolError, match="not one of"):
        decode(frame_of(encode(messages.Release())), FROM_WORKER)


def test_unknown_fields_are_ignored():
    assert decode(frame_of(pack({"type": "ready", "from_a_later_release": [1]})), FROM_WORKER) == messages.Ready()
