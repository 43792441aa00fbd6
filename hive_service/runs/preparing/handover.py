"""The command's hold on a child whose states have outgrown it, and which waits to be a Hive's first search process."""

from dataclasses import dataclass

from protocol.results import Result
from worker_client.pool.lifetime import SearchProcess

_LARGEST = ("max_job_states", "peak_worker_bytes")


@dataclass(frozen=True)
class Handover:
    process: SearchProcess
    # What it has found so far, as if the run had ended there.
    so_far: Result
    # Its budget, which is the whole of the run's unless `--memory` gives one to each process.
    memory: int

    def added_to(self, result: Result) -> Result:
        """A Hive knows of these states only once the first job has ended."""
        figures = {name: max(getattr(result, name), getattr(self.so_far, name)) for name in _LARGEST}
        if result.states is None:
            figures["states_estimate"] = max(result.states_estimate or 0, self.so_far.max_job_states)
        return result.model_copy(update=figures)
