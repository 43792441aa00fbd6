"""Ranks subsystems by what a short probe of the model shows of them."""

from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

from worker_client.engine.cuts import Cut
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.states import StateSet
from worker_client.searches.survey import rate, sample_of
from worker_client.subsystem.actions import mask_of

_SAMPLE = 600


@dataclass(frozen=True)
class Trial:
    """The start of an informed search with merging."""

    explored: int
    distinct: int
    layers: int
    largest: int
    open_branches: int

    @property
    def repetition(self) -> float:
        return self.explored / max(1, self.distinct)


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


def tried(engine: Engine, candidate: Candidate, budget: int) -> Candidate:
    """Search layers, shortest prefixes first, until `budget` states are expanded."""
    cut, mask = Cut.by_state(engine, mask := mask_of(engine.model, candidate.components)), mask
    entry_sets, known = deque([engine.initial]), set[tuple[bool, bytes]]()
    explored = layers = largest = 0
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
            while entry_sets and explored < budget:
                exits.clear()
                with StateSet(engine, entry_sets.popleft()) as layer:
                    layer.search(cut, take, budget - explored)
                    distinct.add(layer.read(0, layer.cursor))
                    explored, largest = explored + layer.cursor, max(largest, len(layer))
                    layers += not layer.pending
                    if layer.pending or not is_new(layer, True):
                        continue
                for pieces in exits.values():
                    with StateSet(engine, b"".join(pieces)) as entries:
                        if is_new(entries, False):
                            entry_sets.append(entries.read())
            return replace(candidate, trial=Trial(explored, len(distinct), layers, largest, len(entry_sets)))
    except OutOfMemory:
        return candidate
