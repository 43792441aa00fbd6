"""Ranks subsystems by what a short probe of the model shows of them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from worker_client.engine.engine import Engine
from worker_client.engine.states import StateSet
from worker_client.subsystem.parts import mask_of, names_of, parts_of
from worker_client.subsystem.survey import rate, sample_of
from worker_client.subsystem.trial import ProbedGraph, Trial
from worker_client.subsystem.tuning import Tuner

_SAMPLE = 400
# An informed search wants no job with more than this share of the probe's states. Its share of all is mostly less.
SMALL_JOB = 0.15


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

    def tried(self, engine: Engine, graph: ProbedGraph) -> "Candidate":
        return replace(self, trial=graph.try_out(mask_of(engine.model, self.components)))


def for_handoff(engine: Engine, probed: StateSet) -> list[Candidate]:
    """Each component, the one that divides the states best for the fewest states shipped first."""
    singles = [(component.name,) for component in engine.model.components]
    return sorted(survey(engine, probed, singles), key=lambda candidate: candidate.handoff_cost)


def for_informed(engine: Engine, probed: StateSet, graph: ProbedGraph, variables: bool = True) -> list[Candidate]:
    """A few subsystems that no small change improves, best first. Without `variables`, they are sets of components."""
    model = engine.model
    parts = list(parts_of(model).values()) if variables else [component.mask for component in model.components]
    tuner = Tuner(engine, probed, graph, parts)
    masks = tuner.search()
    candidates = survey(engine, probed, [names_of(model, mask) for mask in masks])
    return [replace(found, trial=tuner.forecasts[mask].trial) for mask, found in zip(masks, candidates, strict=True)]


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
