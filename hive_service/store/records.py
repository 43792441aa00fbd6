"""What the store keeps of a run, besides its blocks."""

from typing import NamedTuple

from protocol.record import Record
from protocol.release import FIRST_RELEASE
from protocol.results import Failure, Result
from protocol.runs import RunSpec


class RunRecord(Record):
    spec: RunSpec
    # Seconds since the epoch.
    submitted: float
    ended: float | None = None
    # Seconds spent on the run when this was written. The journal may know of more.
    seconds: float = 0.0
    # Where the spec does not tell, the first worker's model fixes it.
    model_digest: str | None = None
    # The size of the model's own file, if it is a stream that the Hive was sent.
    model_bytes: int = 0
    # The release whose reading of the model the journal and the result rest on.
    release: str = FIRST_RELEASE
    # Whether an earlier release chose the subsystem, which may not fit the model as it is read now.
    inherited: bool = False
    result: Result | None = None
    failure: Failure | None = None


def digest_of(spec: RunSpec) -> str | None:
    """The digest of the run's model, if the spec tells it."""
    if spec.model is not None:
        return spec.model.digest
    return spec.subsystem.alphabet.model if spec.subsystem else None


class Page(NamedTuple):
    """The journal entries that one commit added to one run."""

    run: str
    number: int
    # The length of the block file, and the seconds spent on the run, after the last of the entries.
    length: int
    seconds: float
    # Each in msgpack.
    entries: list[bytes]
    # The plan as it stood before the entries, in msgpack. Such a page takes the place of all earlier ones.
    checkpoint: bytes | None = None
