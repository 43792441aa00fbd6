"""All that the status page may ask of a Hive."""

from typing import Protocol

from protocol.status import HiveStatus, RunStatus
from protocol.subsystem import Subsystem


class HiveView(Protocol):
    """Called on the Hive's event loop, so each method must be quick."""

    def status(self) -> HiveStatus:
        """Every run and worker, with no strips and no counterexample traces."""

    def run_status(self, run: str) -> RunStatus | None:
        """One run, with its strip and its whole result."""

    def subsystem(self, run: str) -> Subsystem | None: ...
