"""The messages of the handshake and of a worker's connection, and how any message becomes a frame.

`docs/internals/protocol.md` says when each is sent. Jobs, pulses and feedback are in `jobs.py`, and what users ask of a
Hive is in `requests.py`.
"""

from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field, ValidationError

from protocol.framing import Frame, ProtocolError, pack, unpack
from protocol.jobs import Feedback, Job, Pulse
from protocol.limits import MODEL_PIECE_BYTES
from protocol.record import Count, Record
from protocol.release import FIRST_RELEASE, RELEASE, RELEASE_PATTERN
from protocol.results import COMPACT
from protocol.runs import Assignment
from protocol.segments import WRITER_BITS

Name = Annotated[str, Field(max_length=256)]
Nonce = Annotated[bytes, Field(min_length=32, max_length=32)]
Proof = Annotated[bytes, Field(max_length=32)]
Reason = Annotated[str, Field(max_length=1 << 16)]
Piece = Annotated[bytes, Field(min_length=1, max_length=MODEL_PIECE_BYTES)]
ReleaseName = Annotated[str, Field(pattern=RELEASE_PATTERN)]

# The messages that may arrive at some point, by their `type`.
Vocabulary = Mapping[str, type[Record]]


class Challenge(Record):
    type: Literal["challenge"] = "challenge"
    nonce: Nonce


class Terms(Record):
    """What a worker brings, and which runs it came for."""

    name: Name
    threads: Annotated[int, Field(ge=1, le=1 << 16)] = 1
    # The digests of its own model and action list, if it has them.
    model: Name | None = None
    alphabet: Name | None = None
    # The first release that reads its own model as it does.
    corrected: ReleaseName = RELEASE
    # Serve only this run, and leave when it ends.
    run: Name | None = None
    # Leave when the Hive has no unfinished run.
    until_idle: bool = False
    # Send an `Ack` for accepted feedback.
    acks: bool = False


class Hello(Record):
    """A peer with no `worker` terms is a user."""

    type: Literal["hello"] = "hello"
    nonce: Nonce
    proof: Proof = b""
    worker: Terms | None = None
    release: ReleaseName = FIRST_RELEASE


class Welcome(Record):
    type: Literal["welcome"] = "welcome"
    proof: Proof = b""
    # Seconds between heartbeats.
    heartbeat: Annotated[float, Field(ge=0.01, le=86_400)]
    release: ReleaseName = FIRST_RELEASE


class Goodbye(Record):
    """The Hive's last message. With `retry` the peer may come back later; else it ends with `exit_code`."""

    type: Literal["goodbye"] = "goodbye"
    reason: Reason
    exit_code: Literal[0, 2, 4] = 4
    retry: bool = False


class DataAccess(Record):
    """Lets a worker use the data directory, for one membership of one run."""

    # Where the Hive has it. The worker may know of another place.
    path: Annotated[str, Field(max_length=4096)]
    writer: Annotated[int, Field(ge=1, lt=1 << WRITER_BITS)]
    # Whether blocks must be on disk before they are reported.
    durable: bool
    # Within a job, tell of the blocks written so far after this many bytes.
    report_bytes: Count


class Assign(Record):
    type: Literal["assign"] = "assign"
    run: Name
    assignment: Assignment
    data: DataAccess | None = None


class FetchModel(Record):
    """Between `Assign` and its answer, for a model that is a stream. Answered with `ModelPiece`."""

    type: Literal["fetch_model"] = "fetch_model"
    number: Count


class ModelPiece(Record):
    """It has no block past the last piece."""

    type: Literal["model_piece"] = "model_piece"
    blocks: Annotated[list[Piece], Field(max_length=1)] = []


class Ready(Record):
    type: Literal["ready"] = "ready"
    # The form of its blocks and fingerprints. The first worker's becomes that of a run which has none.
    encoding: Name | None = None
    # Where it was offered a data directory: the place of a block that it has written there, or else why it cannot.
    places: bytes = b""
    detour: Reason | None = None


class Detour(Record):
    """The data directory has failed the worker. It does no more jobs, and waits for `release`."""

    type: Literal["detour"] = "detour"
    reason: Reason


class Decline(Record):
    """The worker cannot take part in the run that it was assigned."""

    type: Literal["decline"] = "decline"
    reason: Reason
    exit_code: Literal[2, 4]


class Release(Record):
    """Drop the run, with its leases and all that is cached for it, also in mid-search."""

    type: Literal["release"] = "release"


class Released(Record):
    type: Literal["released"] = "released"


class Fetch(Record):
    type: Literal["fetch"] = "fetch"
    lease: Count
    start: Count


class Fetched(Record):
    type: Literal["fetched"] = "fetched"
    lease: Count
    places: bytes = b""
    blocks: list[bytes] = []


class Put(Record):
    type: Literal["put"] = "put"
    lease: Count
    places: bytes = b""
    blocks: list[bytes] = []


class Ack(Record):
    """The lease's feedback was accepted, and is on disk if the Hive has a state directory."""

    type: Literal["ack"] = "ack"
    lease: Count


class Leaving(Record):
    """The worker finishes the job at hand, and wants no other."""

    type: Literal["leaving"] = "leaving"


class Crashed(Record):
    """The search process behind this connection has died."""

    type: Literal["crashed"] = "crashed"


def vocabulary(*kinds: type[Record]) -> Vocabulary:
    return {kind.model_fields["type"].default: kind for kind in kinds}


FROM_WORKER = vocabulary(FetchModel, Ready, Decline, Detour, Released, Fetch, Put, Pulse, Feedback, Leaving, Crashed)
TO_WORKER = vocabulary(Assign, ModelPiece, Release, Job, Fetched, Ack, Goodbye)


def encode(message: Record) -> list[bytes]:
    """The pieces of the message's frame."""
    fields = message.model_dump(context=COMPACT)
    return pack(fields, fields.pop("blocks", ()))


def decode(frame: Frame, expected: Vocabulary) -> Record:
    fields = unpack(frame)
    name = fields.get("type")
    if type(name) is not str or name not in expected:
        raise ProtocolError(f"a message's type is not one of: {', '.join(expected)}")
    try:
        return expected[name].model_validate(fields)
    except ValidationError as error:
        raise ProtocolError(f"a `{name}` message is malformed: {_first_fault(error)}") from None


def _first_fault(error: ValidationError) -> str:
    # pydantic can only spell out all of the faults, and a long list may have millions.
    if error.error_count() > 1000:
        return f"it has {error.error_count():,} faults"
    fault = error.errors(include_url=False, include_input=False)[0]
    return f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}"[:300]
