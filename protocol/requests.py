"""What users ask of a Hive, and its replies. A request gets one reply, which may be `Refused`."""

from typing import Annotated, Literal

from pydantic import Field

from protocol.messages import Goodbye, Name, vocabulary
from protocol.record import Record
from protocol.results import Failure
from protocol.runs import ModelText, RunSpec
from protocol.status import HiveStatus, RunStatus

Seconds = Annotated[float, Field(ge=0, le=1e9)]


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
    # The earlier release that found the counterexample, if that may have misread the model.
    misread_by: Name | None = None


class HiveReply(Record):
    type: Literal["hive"] = "hive"
    status: HiveStatus


class Removed(Record):
    type: Literal["removed"] = "removed"
    runs: list[Name]


class Refused(Record):
    type: Literal["refused"] = "refused"
    failure: Failure


FROM_USER = vocabulary(Submit, Survey, Inquire, Cancel, Remove)
TO_USER = vocabulary(RunReply, HiveReply, Removed, Refused, Goodbye)
