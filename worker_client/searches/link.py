"""A running job's line to the Hive."""

from typing import Protocol

from protocol.jobs import Cost


class Stopped(Exception):
    """The Hive no longer wants the job. The searcher that ran it must be closed, not used again."""


class Link(Protocol):
    """Any call may raise `Stopped`."""

    def fetch(self, start: int) -> list[bytes]:
        """Some of the job's stored blocks, from position `start` on: a few megabytes, and none only at the end."""

    def put(self, blocks: list[bytes]) -> None:
        """Send blocks ahead of the feedback, so that neither memory nor a frame has to hold them all."""

    def pulse(self, cost: Cost) -> None:
        """Tell the Hive what the job has cost so far. Called a few times a second during a long job."""
