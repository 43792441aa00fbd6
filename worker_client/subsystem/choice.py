"""Ranks subsystems by what a short probe of the model shows of them."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from worker_client.engine.engine import Engine
from worker_client.engine.states import StateSet
from worker_client.searches.survey import rate, sample_of
from worker_client.subsystem.actions import mask_of
from worker_client.subsystem.trial import Graph, Trial

_SAMPLE = 400
# An informed search wants no job with more than this share of the probe's states. Its share of all is mostly less.
SMALL_JOB = 0.15
# Sets of components grow from this many of each size, and this many of each size get a trial.
_BEAM = 2
_TRIALS = 8


@dataclass(frozen=True)
class Candidate:
    components: tuple[str, ...]
    # The share of the sample that lies in the subsystem's commonest local state.
    job_size: float
    # Transitions per state that change the subsystem's local state.
    shipped: float
    # The effective number of its local states in the sample: how many jobs could run side by side.
    parallelism: float
    trial: Trial | None = None

    @property
    def handoff_cost(self) -> float:
        return (self.shipped + 0.1) / max(1e-3, 1 - self.job_size) ** 2

    @property
    def informed_cost(self) -> float:
        """Repetition, with charges for large jobs, and for tiny layers, which cost the Hive's time and memory."""
        if (trial := self.trial) is None:
            return math.inf
        large = 8 * trial.largest + 40 * max(0.0, trial.largest - SMALL_JOB)
        return trial.repetition + large + 4 / math.sqrt(trial.mean_layer)

    def tried(self, engine: Engine, graph: Graph) -> "Candidate":
        return replace(self, trial=graph.try_out(mask_of(engine.model, self.components)))


def for_handoff(engine: Engine, probed: StateSet) -> list[Candidate]:
    """Each component, the one that divides the states best for the fewest states shipped first."""
    singles = [(component.name,) for component in engine.model.components]
    return sorted(survey(engine, probed, singles), key=lambda candidate: candidate.handoff_cost)


def for_informed(engine: Engine, probed: StateSet, graph: Graph) -> list[Candidate]:
    """Sets of components, best first. They grow one component at a time, until jobs are small and more is no help."""
    names = tuple(component.name for component in engine.model.components)
    ranking: list[Candidate] = []
    subsystems: list[tuple[str, ...]] = [(name,) for name in names]
    best = math.inf
    while subsystems:
        promising = sorted(survey(engine, probed, subsystems), key=lambda candidate: candidate.job_size)[:_TRIALS]
        level = sorted((candidate.tried(engine, graph) for candidate in promising), key=lambda c: c.informed_cost)
        ranking += level
        if level[0].informed_cost >= best:
            break
        best = level[0].informed_cost
        grown = {tuple(n for n in names if n == new or n in c.components) for c in level[:_BEAM] for new in names}
        subsystems = sorted(grown - {candidate.components for candidate in level})
    if len(ranking[-1].components) < len(names):
        ranking.append(survey(engine, probed, [names])[0].tried(engine, graph))
    return sorted(ranking, key=lambda candidate: candidate.informed_cost)


def survey(engine: Engine, probed: StateSet, subsystems: Sequence[tuple[str, ...]]) -> list[Candidate]:
    """Rate subsystems on the later half of the probe's states, where all components have begun to move."""
    sample, width = sample_of(probed, len(probed) // 2, _SAMPLE), engine.width
    states = [int.from_bytes(sample[start : start + width], "little") for start in range(0, len(sample), width)]
    masks = [mask_of(engine.model, components) for components in subsystems]
    candidates = []
    for components, mask, rating in zip(subsystems, masks, rate(engine, sample, masks), strict=True):
        shares = [count / len(states) for count in Counter(map(mask.__and__, states)).values()]
        candidates.append(Candidate(components, max(shares), rating.changes, 1 / sum(s * s for s in shares)))
    return candidates
