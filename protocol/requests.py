"""What users ask of a Hive, and its replies. A request gets one reply, which may be `Refused`."""

from typing import Annotated, Literal

from pydantic import Field

from protocol.messages import Goodbye, ModelPiece, Name, Piece, vocabulary
from protocol.record import Count, Record
from protocol.results import Failure
from protocol.runs import ModelText, RunSpec
from protocol.status import HiveStatus, RunStatus

Seconds = Annotated[float, Field(ge=0, le=1e9)]


class Upload(Record):
    """The next piece of the stream that this connection's next `Submit` names. Answered with `Uploaded`."""

    type: Literal["upload"] = "upload"
    number: Count
    blocks: Annotated[list[Piece], Field(min_length=1, max_length=1)]


class Download(Record):
    """A piece of the stream that a `RunReply` names. Answered with `ModelPiece`."""

    type: Literal["download"] = "download"
    run: Name
    number: Count


class Submit(Record):
    """Answered with `RunReply`, once the run is on disk."""

    type: Literal["submit"] = "submit"
    spec: RunSpec
    # What preparing the run took.
    seconds: Seconds = 0.0


class Survey(Record):
    """Answered with `HiveReply`."""

    type: Literal["survey"] = "survey"


class Inquire(Record):
    """Answered with `RunReply`, when the run has ended or `wait` seconds have passed."""

    type: Literal["inquire"] = "inquire"
    run: Name
    wait: Seconds = 0.0


class Cancel(Record):
    """Answered with `RunReply`, once the run has ended."""

    type: Literal["cancel"] = "cancel"
    run: Name


class Remove(Record):
    """Delete these runs, and all that ended more than `older_than` seconds ago. Answered with `Removed`."""

    type: Literal["remove"] = "remove"
    runs: list[Name] = []
    older_than: Seconds | None = None


class RunReply(Record):
    type: Literal["run"] = "run"
    status: RunStatus
    # With a counterexample: the model to replay it on, if the Hive has it.
    model: ModelText | None = None
    # In its place, a model to download. A command that knows no streams must not take it for an empty text.
    streamed_model: ModelText | None = None
    # The earlier release that found the counterexample, if that may have misread the model.
    misread_by: Name | None = None


class Uploaded(Record):
    type: Literal["uploaded"] = "uploaded"


class HiveReply(Record):
    type: Literal["hive"] = "hive"
    status: HiveStatus


class Removed(Record):
    type: Literal["removed"] = "removed"
    runs: list[Name]


class Refused(Record):
    type: Literal["refused"] = "refused"
    failure: Failure


FROM_USER = vocabulary(Upload, Download, Submit, Survey, Inquire, Cancel, Remove)
TO_USER = vocabulary(Uploaded, ModelPiece, RunReply, HiveReply, Removed, Refused, Goodbye)
