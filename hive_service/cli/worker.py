"""`hive worker`: a pool of search processes for a Hive."""

from hive_service.runs.worker import work
from hive_service.settings.workers import WorkerSettings

EXAMPLE = "hive worker --hive head:7433 --token-file token"


Arguments = WorkerSettings


def run(arguments: Arguments) -> int:
    return work(arguments)
