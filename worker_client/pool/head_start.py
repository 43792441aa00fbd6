"""What a search process has searched by itself, before it joins a run."""

from dataclasses import dataclass

from protocol.standing import Round
from worker_client.searches.explore import Exploration


@dataclass(frozen=True)
class HeadStart:
    """It becomes the region of the run's first job. Until that ends, the process keeps its memory and threads."""

    exploration: Exploration
    round: Round
    memory: int
    threads: int

    def drop(self) -> None:
        self.exploration.states.close()
