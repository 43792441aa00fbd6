"""Which strategy a run starts with, when it gives that up, and what it goes on with."""

from hive_service.plans.handoff import Handoff
from hive_service.plans.merging import Merging
from hive_service.plans.paper import Paper
from hive_service.plans.sketch import Sketch
from hive_service.plans.strategy import Checkpoint, Strategy
from hive_service.plans.swarm import Swarm
from protocol.runs import RunSpec
from protocol.subsystem import Subsystem

# Where the probe chose `informed`, hand-off takes over at any of these figures.
_LARGE_LAYER = 1_000_000
_SMALL_LAYER = 100
_REPETITION = 1.2
# Where it chose only the subsystem, all components take over at this figure. Their layers are tiny, and each costs
# as much time as a thousand states, so that is only for a run that has not found many.
_REFINING_REPETITION = 5.0
_REFINING_STATES = 250_000
# The Hive needs about a kilobyte for each.
_MOST_PREFIXES = 2_000_000
# Too little work to judge by.
_FEW_STATES = 50_000
_FEW_LAYERS = 2000


def first_strategy(spec: RunSpec) -> Strategy:
    if spec.strategy == "swarm":
        return Swarm(spec.seed, spec.bitstate, spec.searches)
    if spec.strategy == "handoff" or spec.subsystem is None:
        return Handoff(spec.settings.components)
    if spec.merge:
        return Merging(spec.subsystem, spec.seed, spec.selection, _LARGE_LAYER if spec.automatic else None)
    return Paper(spec.subsystem, spec.seed)


def strategy_of_checkpoint(spec: RunSpec, name: str, checkpoint: Checkpoint) -> Strategy:
    """A new strategy of the kind that the run had then."""
    if name == Handoff.name:
        return Handoff([])
    if refined := checkpoint.get("refined"):
        return Merging(Subsystem.of_anything(refined), spec.seed, spec.selection)
    return first_strategy(spec)


def regret(spec: RunSpec, search: Strategy, sketch: Sketch) -> str | None:
    """Why the search should not go on as it is, if it should not."""
    if not isinstance(search, Merging):
        return None
    if search.prefixes > _MOST_PREFIXES:
        return f"it has more than {_MOST_PREFIXES:,} layers for the Hive to remember"
    states = max(1, sketch.estimate())
    if not (spec.automatic or (_can_refine(spec, search) and states < _REFINING_STATES)):
        return None
    repetition = search.layer_states / states
    if search.layer_states > _FEW_STATES and repetition > (_REPETITION if spec.automatic else _REFINING_REPETITION):
        return f"its layers overlap, so each state was searched {repetition:.1f} times"
    if spec.automatic and search.searched > _FEW_LAYERS and search.mean_layer < _SMALL_LAYER:
        return f"its layers are small, at {search.mean_layer} states each"
    return None


def next_strategy(spec: RunSpec, search: Strategy) -> tuple[Strategy, str]:
    """What starts afresh in place of an informed search, and the change in words."""
    if not _can_refine(spec, search):
        return Handoff(spec.settings.components), "switched from informed to handoff"
    refined = Merging(Subsystem.of_anything(spec.refinement), spec.seed, spec.selection)
    refined.refined = spec.refinement
    return refined, f"refined the subsystem to {', '.join(spec.refinement)}"


def _can_refine(spec: RunSpec, search: Strategy) -> bool:
    # A larger subsystem has still more layers.
    fresh = isinstance(search, Merging) and not search.refined and search.prefixes <= _MOST_PREFIXES
    return bool(spec.refinement) and fresh
