"""The choice of strategy and subsystem that the probe, a short plain search, leads to."""

from dataclasses import dataclass, field

from protocol.runs import Strategy
from protocol.subsystem import Weights
from worker_client.engine.engine import Engine, OutOfMemory, TablesTooLarge
from worker_client.engine.states import StateSet
from worker_client.searches.explore import PROBE_STATES, Exploration
from worker_client.subsystem.choice import SMALL_JOB, Candidate, for_handoff, for_informed, survey
from worker_client.subsystem.extraction import extract
from worker_client.subsystem.trial import Graph

_LITTLE_REPETITION = 1.02
_QUICK_TRIAL = 1 << 13
_AMPLE_LAYER = 150
_TINY_LAYER = 20
_QUICK_EXTRACTION = 2000


@dataclass(frozen=True)
class Choice:
    strategy: Strategy
    components: list[str]
    notes: list[str] = field(default_factory=list)
    refinement: list[str] = field(default_factory=list)
    # Whether to do without an extracted LTS, whose actions would take longer to name than the layers to search.
    unextracted: bool = False


def choose(engine: Engine, exploration: Exploration, strategy: Strategy | None, named: list[str]) -> Choice:
    """Fill in what the user left open: the strategy, the subsystem, or both."""
    everything = [component.name for component in engine.model.components]
    if isinstance(exploration.obstacle, OutOfMemory | TablesTooLarge):
        return Choice(strategy or "handoff", named or everything[:1], ["the probe ran out of memory"])
    probed = exploration.states
    if strategy == "informed":
        best = for_informed(engine, probed, Graph(engine, probed, PROBE_STATES))[0]
        refinement = everything if len(best.components) < len(everything) else []
        tiny = best.trial is not None and best.trial.mean_layer < _TINY_LAYER
        return Choice(strategy, list(best.components), [f"chose subsystem {_reason(best)}"], refinement, tiny)

    ranking = survey(engine, probed, [tuple(named)]) if named else for_handoff(engine, probed)
    if strategy is not None:
        return Choice(strategy, list(ranking[0].components), [f"chose subsystem {_reason(ranking[0])}"])
    best = next((candidate for candidate in ranking if candidate.job_size <= SMALL_JOB), ranking[0])
    if _repeats_little(engine, probed, best):
        note = f"chose informed, since the subsystem ends and its layers did not overlap in a trial; {_reason(best)}"
        return Choice("informed", list(best.components), [note])
    note = f"chose handoff, since informed might repeat work or leave workers idle; subsystem {_reason(ranking[0])}"
    return Choice("handoff", list(ranking[0].components), [note])


def _repeats_little(engine: Engine, probed: StateSet, candidate: Candidate) -> bool:
    """The probe seldom sees a whole loop, so a good trial counts only for a subsystem that cannot loop."""
    if candidate.job_size > SMALL_JOB:
        return False
    trial = candidate.tried(engine, Graph(engine, probed, _QUICK_TRIAL)).trial
    if trial is None or trial.repetition > _LITTLE_REPETITION or trial.mean_layer < _AMPLE_LAYER:
        return False
    return Weights(extract(engine.model, candidate.components, None, most=_QUICK_EXTRACTION)).horizon is None


def _reason(candidate: Candidate) -> str:
    repeated = f", {candidate.trial.repetition:.1f} searches per state" if candidate.trial else ""
    return (
        f"{', '.join(candidate.components)}: in the probe, its commonest local state had {candidate.job_size:.0%} "
        f"of the states, with {candidate.shipped:.1f} moves per state{repeated}"
    )
