"""Ranks subsystems by what a short probe of the model shows of them."""

import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

from worker_client.engine.cuts import Cut
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.engine.states import StateSet
from worker_client.searches.survey import rate, sample_of
from worker_client.subsystem.actions import mask_of

_SAMPLE = 400
# An informed search wants a subsystem whose commonest local state has at most this share of the sample.
SMALL_JOB = 0.15
_BEAM = 2
_FINALISTS = 6
_TRIAL_STATES = 8000
_TRIAL_LAYERS = 400


@dataclass(frozen=True)
class Trial:
    """The start of an informed search with merging."""

    explored: int
    distinct: int
    layers: int
    open_branches: int

    @property
    def repetition(self) -> float:
        return self.explored / max(1, self.distinct)

    @property
    def mean_layer(self) -> float:
        return self.explored / max(1, self.layers)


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
        """Repetition that shows in a short trial grows in a long run, and small layers cost the Hive's time."""
        if self.trial is None:
            return math.inf
        excess = max(0.0, self.job_size - SMALL_JOB)
        return self.trial.repetition + 0.1 * self.shipped + 1 / math.sqrt(self.trial.mean_layer + 1) + 100 * excess


def for_handoff(engine: Engine, probed: StateSet) -> list[Candidate]:
    """Each component, the one that divides the states best for the fewest states shipped first."""
    singles = [(component.name,) for component in engine.model.components]
    return sorted(survey(engine, probed, singles), key=lambda candidate: candidate.handoff_cost)


def for_informed(engine: Engine, probed: StateSet) -> list[Candidate]:
    """The smallest sets of components that give small jobs, best first by a trial of each."""
    names = [component.name for component in engine.model.components]
    finalists: list[Candidate] = []
    level = for_handoff(engine, probed)
    while True:
        finalists += sorted((c for c in level if c.job_size <= SMALL_JOB), key=lambda c: c.shipped)
        growing = sorted((c for c in level if c.job_size > SMALL_JOB), key=lambda c: c.job_size)[:_BEAM]
        larger = {tuple(n for n in names if n == new or n in c.components) for c in growing for new in names}
        larger -= {candidate.components for candidate in growing}
        if len(finalists) >= _FINALISTS // 2 or not larger:
            break
        level = survey(engine, probed, sorted(larger))
    trials = (tried(engine, candidate) for candidate in (finalists or level)[:_FINALISTS])
    return sorted(trials, key=lambda candidate: candidate.informed_cost)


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


def tried(engine: Engine, candidate: Candidate, budget: int = _TRIAL_STATES) -> Candidate:
    """Search the first layers, shortest prefixes first."""
    mask = mask_of(engine.model, candidate.components)
    cut = Cut.by_state(engine, mask)
    entry_sets, known = deque([engine.initial]), set[tuple[bool, bytes]]()
    explored = layers = 0
    exits: dict[int, list[bytes]] = {}

    def take(_: int, states: bytes) -> None:
        exits.setdefault(int.from_bytes(states[: engine.width], "little") & mask, []).append(states)

    def is_new(states: StateSet, is_layer: bool) -> bool:
        before = len(known)
        known.add((is_layer, states.fingerprint()))
        return len(known) > before

    engine.watch()
    try:
        with StateSet(engine) as distinct:
            while entry_sets and explored < budget and layers < _TRIAL_LAYERS:
                exits.clear()
                with StateSet(engine, entry_sets.popleft()) as layer:
                    layer.search(cut, take, budget - explored)
                    distinct.add(layer.read(0, layer.cursor))
                    explored += layer.cursor
                    layers += not layer.pending
                    if layer.pending or not is_new(layer, True):
                        continue
                for pieces in exits.values():
                    with StateSet(engine, b"".join(pieces)) as entries:
                        if is_new(entries, False):
                            entry_sets.append(entries.read())
            return replace(candidate, trial=Trial(explored, len(distinct), layers, len(entry_sets)))
    except (OutOfMemory, TablesTooLarge):
        return candidate
