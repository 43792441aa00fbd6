"""Arbitrary bytes give frames and maps or a clean refusal, within a memory cap."""

import contextlib
import itertools
import tracemalloc

import msgpack
import pytest
from hypothesis import given
from hypothesis import strategies as st

from protocol import framing
from protocol.framing import HEADER, HEARTBEAT, VERSION, FrameDecoder, Oversized, ProtocolError, pack, type_of, unpack
from protocol.limits import MAX_FRAME_BYTES, MAX_NESTING, MAX_VALUES

SCALARS = st.none() | st.booleans() | st.integers(-(1 << 63), (1 << 64) - 1) | st.text() | st.binary(max_size=300)
VALUES = st.recursive(
    SCALARS | st.floats(allow_nan=False),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=20,
)
MAPS = st.dictionaries(st.text().filter(lambda key: key != "blocks"), VALUES, max_size=4)


def framed(body, attached=b""):
    return memoryview(HEADER.pack(VERSION, len(body), len(attached)) + body + attached)


@contextlib.contextmanager
def memory_cap(limit):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] <= limit
    finally:
        tracemalloc.stop()


def count_values(value):
    if isinstance(value, dict):
        return 1 + sum(1 + count_values(item) for item in value.values())
    return 1 + sum(map(count_values, value)) if isinstance(value, list) else 1


@given(st.lists(st.tuples(MAPS, st.lists(st.binary(), max_size=3)), max_size=3), st.lists(st.integers(0, 600)))
def test_frames_survive_any_division_of_the_stream(messages, cuts):
    stream = HEARTBEAT.join(b"".join(pack(fields, blocks)) for fields, blocks in messages)
    edges = [0, *sorted(cuts), len(stream) + 600]
    decoder = FrameDecoder()
    frames = [frame for start, end in itertools.pairwise(edges) for frame in decoder.feed(stream[start:end])]
    assert list(map(unpack, frames)) == [
        {**fields, "blocks": blocks} if blocks else fields for fields, blocks in messages
    ]


@given(st.lists(st.binary(max_size=200) | st.binary(max_size=40).map(lambda body: bytes(framed(body)))))
def test_arbitrary_bytes_give_maps_or_a_refusal_in_little_memory(chunks):
    decoder = FrameDecoder()
    with memory_cap(200_000), contextlib.suppress(ProtocolError):
        for chunk in chunks:
            assert all(type(unpack(frame)) is dict for frame in decoder.feed(chunk))


def test_a_claimed_length_takes_no_memory_until_its_bytes_arrive():
    with memory_cap(10_000):
        assert FrameDecoder().feed(HEADER.pack(VERSION, MAX_FRAME_BYTES, 0) + b"\x80") == []


def test_a_frame_past_the_limit_is_refused_by_its_header_alone():
    with pytest.raises(ProtocolError, match="limit of 67,108,864"):
        FrameDecoder().feed(HEADER.pack(VERSION, MAX_FRAME_BYTES, 1))


@pytest.mark.parametrize(
    ("first", "cause"), [(b"G", "does not speak the Hive protocol"), (b"\x16", "TLS"), (b"\x02", "version 2")]
)
def test_a_foreign_peer_is_known_by_its_first_byte(first, cause):
    with pytest.raises(ProtocolError, match=cause):
        FrameDecoder().feed(first)


def test_arrays_that_claim_items_which_are_not_there_take_no_memory():
    body = b"\xdc\xff\xff" * 1000 + bytes(70_000)
    with memory_cap(300_000), pytest.raises(ProtocolError, match="well-formed"):
        unpack(framed(body))


def test_nesting_is_refused_just_past_its_limit():
    assert "a" in unpack(framed(b"\x81\xa1a" + b"\x91" * (MAX_NESTING - 1) + b"\x00"))
    with pytest.raises(ProtocolError, match="nesting"):
        unpack(framed(b"\x81\xa1a" + b"\x91" * MAX_NESTING + b"\x00"))


def test_too_many_values_are_refused_before_they_are_built(monkeypatch):
    monkeypatch.setattr(framing, "MAX_VALUES", MAX_VALUES // 256)
    frame = framed(msgpack.packb({"a": [[]] * (MAX_VALUES // 128)}))
    with memory_cap(10_000), pytest.raises(ProtocolError, match="values"):
        unpack(frame)


@given(fields=MAPS)
def test_the_limit_on_values_counts_exactly(fields):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(framing, "MAX_VALUES", count_values(fields))
        assert unpack(memoryview(b"".join(pack(fields)))) == fields
        patch.setattr(framing, "MAX_VALUES", count_values(fields) - 1)
        with pytest.raises(Oversized):
            pack(fields)


@pytest.mark.parametrize("sizes", [[2], [5], [-1, 5], [True, 3], "4", [4.0], None])
def test_block_sizes_must_account_for_the_attached_bytes(sizes):
    with pytest.raises(ProtocolError, match="blocks"):
        unpack(framed(msgpack.packb({"blocks": sizes}), b"four"))


def test_a_message_of_our_own_that_is_too_large_is_not_sent():
    with pytest.raises(Oversized):
        pack({}, [bytes(1 << 20)] * 64)


def test_the_type_is_read_without_unpacking():
    assert type_of(memoryview(b"".join(pack({"type": "job", "lease": 1}, [b"release"])))) == "job"
    assert type_of(framed(b"\x80")) == ""
