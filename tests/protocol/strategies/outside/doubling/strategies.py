from typing import Literal

from protocol.record import Count
from protocol.tasks import CounterexampleReport, Task


class PrefixTask(Task):
    kind: Literal["prefix"] = "prefix"
    most: Count


class PrefixReport(CounterexampleReport):
    kind: Literal["prefix"] = "prefix"
    # States, transitions and deadlocks, if the search saw them all.
    counts: tuple[Count, Count, Count] | None


JOBS = {PrefixTask: PrefixReport}
