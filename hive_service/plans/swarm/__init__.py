"""The Hive's side of `swarm`: it hands out seeds, until one exact search finishes or all have ended."""

from hive_service.plans.succession import Succession
from hive_service.plans.swarm.strategy import Swarm


class SwarmSuccession(Succession):
    def first(self) -> Swarm:
        return Swarm(self.spec.seed, self.spec.bitstate, self.spec.searches)


SUCCESSION = SwarmSuccession
