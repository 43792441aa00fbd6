"""The one message that passes between a client and its search process, and not over the network."""

from typing import Literal

from protocol.record import Count, Record
from protocol.runs import ModelText
from worker_client.text.model_text import LocalStream


class Setup(Record):
    """The process's first message. It answers `released`, as it does whenever it has nothing to do."""

    type: Literal["setup"] = "setup"
    memory: Count
    threads: Count = 1
    # It may take a run's `--memory` so many times.
    shares: Count = 1
    # The worker's own model, for runs that have none or that name the same one.
    model: LocalStream | ModelText | None = None
    # Where this machine has the Hive's data directory, if not at the Hive's own path.
    data_dir: str | None = None
