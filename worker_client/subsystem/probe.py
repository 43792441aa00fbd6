"""The choice of strategy and subsystem that the probe, a short plain search, leads to."""

from dataclasses import dataclass, field
from typing import Protocol

from protocol.runs import Fallback, Strategy
from protocol.subsystem import Weights, listed
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.engine.states import StateSet
from worker_client.subsystem.choice import SMALL_JOB, Candidate, for_handoff, for_informed, survey
from worker_client.subsystem.extraction import extract
from worker_client.subsystem.parts import mask_of, names_of, parts_of
from worker_client.subsystem.speed import HIVE_LAYER_STATES, RELAYED_SPEED, RELAYED_WORKERS, Cluster, informed_speed
from worker_client.subsystem.trial import ProbedGraph
from worker_client.subsystem.tuning import Tuner

_LITTLE_REPETITION = 1.02
# The states that a trial is made on.
_QUICK_TRIAL = 1 << 13
_FULL_TRIAL = 1 << 16
_AMPLE_LAYER = 150
_TINY_LAYER = 20
_QUICK_EXTRACTION = 2000
# A run that was told to be informed leaves its subsystem beyond these: searches per state, and states per layer.
_MOST_REPETITION = 6.0
_LEAST_LAYER = 10
_ANY_CLUSTER = Cluster()


class Probe(Protocol):
    """A plain search that has stopped."""

    @property
    def states(self) -> StateSet: ...

    @property
    def obstacle(self) -> Exception | None: ...


@dataclass(frozen=True)
class Choice:
    strategy: Strategy
    components: list[str]
    notes: list[str] = field(default_factory=list)
    fallback: Fallback | None = None
    # Whether to do without an extracted LTS, whose actions would take longer to name than the layers to search.
    unextracted: bool = False


def choose(
    engine: Engine,
    exploration: Probe,
    strategy: Strategy | None,
    named: list[str],
    cluster: Cluster = _ANY_CLUSTER,
    for_traces: bool = False,
) -> Choice:
    """Fill in what the user left open: the strategy, the subsystem, or both.

    `for_traces` asks for a subsystem whose traces mean something: a set of components that the run keeps.
    """
    everything = [component.name for component in engine.model.components]
    if isinstance(exploration.obstacle, OutOfMemory | TablesTooLarge):
        return Choice(strategy or "handoff", named or everything[:1], ["the probe ran out of memory"])
    probed = exploration.states
    if strategy == "informed":
        choice = _for_traces(engine, probed) if for_traces else _for_layers(engine, probed, cluster)
        return choice or Choice(strategy, everything[:1], ["the probe had no room to try subsystems"])

    ranking = survey(engine, probed, [tuple(named)]) if named else for_handoff(engine, probed)
    if strategy is not None:
        return Choice(strategy, list(ranking[0].components), [f"chose subsystem {_reason(ranking[0])}"])
    best = next((candidate for candidate in ranking if candidate.job_size <= SMALL_JOB), ranking[0])
    if _repeats_little(engine, probed, best):
        note = f"chose informed, since the subsystem ends and its layers did not overlap in a trial; {_reason(best)}"
        return Choice("informed", list(best.components), [note])
    if cluster.fills_the_hive and (choice := _faster_than_relaying(engine, probed, named, cluster.workers or 1)):
        return choice
    note = f"chose handoff, since informed might repeat work or leave workers idle; subsystem {_reason(ranking[0])}"
    return Choice("handoff", list(ranking[0].components), [note])


def _for_traces(engine: Engine, probed: StateSet) -> Choice | None:
    ranking = for_informed(engine, probed, ProbedGraph(engine, probed, _FULL_TRIAL), variables=False)
    return (
        Choice("informed", list(ranking[0].components), [f"chose subsystem {_reason(ranking[0])}"]) if ranking else None
    )


def _for_layers(engine: Engine, probed: StateSet, cluster: Cluster) -> Choice | None:
    ranking = for_informed(engine, probed, ProbedGraph(engine, probed, _FULL_TRIAL, cluster.workers))
    if not ranking:
        return None
    best, *others = ranking
    subsystems = [list(other.components) for other in others if other.trial and other.trial.mean_layer >= _LEAST_LAYER]
    fallback = Fallback(subsystems=subsystems, most_repetition=_MOST_REPETITION, least_layer=_LEAST_LAYER)
    tiny = best.trial is not None and best.trial.mean_layer < _TINY_LAYER
    return Choice("informed", list(best.components), [f"chose subsystem {_reason(best)}"], fallback, tiny)


def _faster_than_relaying(engine: Engine, probed: StateSet, named: list[str], workers: int) -> Choice | None:
    """The informed run that is predicted to be fastest, if it beats a hand-off whose states go through the Hive."""
    model = engine.model
    tuner = Tuner(engine, probed, ProbedGraph(engine, probed, _FULL_TRIAL, workers), list(parts_of(model).values()))
    if named:
        tuner.forecast(mask_of(model, named))
    else:
        tuner.search()
    speeds = {mask: informed_speed(forecast, workers) for mask, forecast in tuner.forecasts.items()}
    best = max(speeds, key=speeds.__getitem__, default=None)
    if best is None or speeds[best] <= RELAYED_SPEED:
        return None
    components = named or list(names_of(model, best))
    note = (
        f"chose informed, predicted to be {speeds[best] / RELAYED_SPEED:.1f} times as fast as handoff on {workers:,} "
        f"workers: with no data directory, handoff fills the Hive at about {RELAYED_WORKERS}; "
        f"subsystem {listed(components)}, {tuner.forecasts[best].repetition:.1f} searches per state"
    )
    # Beyond these figures the workers, or the Hive, would be slower than under hand-off.
    fallback = Fallback(most_repetition=workers / RELAYED_SPEED, least_layer=round(RELAYED_SPEED * HIVE_LAYER_STATES))
    return Choice("informed", components, [note], fallback)


def _repeats_little(engine: Engine, probed: StateSet, candidate: Candidate) -> bool:
    """The probe seldom sees a whole loop, so a good trial counts only for a subsystem that cannot loop."""
    if candidate.job_size > SMALL_JOB:
        return False
    trial = candidate.tried(engine, ProbedGraph(engine, probed, _QUICK_TRIAL)).trial
    if trial is None or trial.repetition > _LITTLE_REPETITION or trial.mean_layer < _AMPLE_LAYER:
        return False
    return Weights(extract(engine.model, candidate.components, None, most=_QUICK_EXTRACTION)).horizon is None


def _reason(candidate: Candidate) -> str:
    repeated = f", {candidate.trial.repetition:.1f} searches per state" if candidate.trial else ""
    return (
        f"{listed(candidate.components)}: in the probe, its commonest local state had {candidate.job_size:.0%} "
        f"of the states, with {candidate.shipped:.1f} moves per state{repeated}"
    )
