"""Which strategy a run starts with, when it gives that up, and what it goes on with."""

from hive_service.plans.handoff import Handoff
from hive_service.plans.merging import Merging
from hive_service.plans.paper import Paper
from hive_service.plans.sketch import Sketch
from hive_service.plans.strategy import Checkpoint, Strategy
from hive_service.plans.swarm import Swarm
from protocol.runs import Fallback, RunSpec
from protocol.subsystem import Subsystem, listed

# Where the probe chose `informed` and gave no fallback, hand-off takes over at any of these figures.
_LARGE_LAYER = 1_000_000
_SMALL_LAYER = 100
_REPETITION = 1.2
# A run's `refinement` takes over at this figure. Its layers are tiny, so only if the run has not found many states.
_REFINING_REPETITION = 5.0
_REFINING_STATES = 250_000
# The Hive needs about a kilobyte for each.
_MOST_PREFIXES = 2_000_000
# Too little work to judge by.
_FEW_STATES = 50_000
_FEW_LAYERS = 2000
# A layer of this size keeps the other workers waiting, if it is also this share of all states.
_LONG_JOB = 500_000
_LONG_JOB_SHARE = 0.25
_FIRST_LAYERS = 20


def first_strategy(spec: RunSpec) -> Strategy:
    if spec.strategy == "swarm":
        return Swarm(spec.seed, spec.bitstate, spec.searches)
    if spec.strategy == "handoff" or spec.subsystem is None:
        return Handoff(spec.settings.components)
    if spec.merge:
        return _merging(spec, spec.subsystem)
    return Paper(spec.subsystem, spec.seed)


def strategy_of_checkpoint(spec: RunSpec, name: str, checkpoint: Checkpoint) -> Strategy:
    """A new strategy of the kind that the run had then."""
    if name == Handoff.name:
        return Handoff([])
    if refined := checkpoint.get("refined"):
        return _refined(spec, refined)
    return first_strategy(spec)


def regret(spec: RunSpec, search: Strategy, sketch: Sketch) -> str | None:
    """Why the search should not go on as it is, if it should not."""
    if not isinstance(search, Merging):
        return None
    if search.prefixes > _MOST_PREFIXES:
        return f"it has more than {_MOST_PREFIXES:,} layers for the Hive to remember"
    states = max(1, sketch.estimate())
    if spec.fallback is not None:
        return _beyond(spec.fallback, search, states) if search.bound is None else None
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
    if isinstance(search, Merging) and spec.fallback is not None:
        if untried := spec.fallback.subsystems[_changes(spec.fallback, search) :]:
            successor = _refined(spec, untried[0])
            successor.earlier_states = search.earlier_states + search.layer_states
            return successor, f"changed the subsystem to {listed(untried[0])}"
    elif _can_refine(spec, search):
        return _refined(spec, spec.refinement), f"refined the subsystem to {listed(spec.refinement)}"
    return Handoff(spec.settings.components), "switched from informed to handoff"


def _merging(spec: RunSpec, subsystem: Subsystem) -> Merging:
    limited = spec.automatic and spec.fallback is None and subsystem is spec.subsystem
    search = Merging(subsystem, spec.seed, spec.selection, _LARGE_LAYER if limited else None)
    search.skip_known = spec.fallback is not None
    return search


def _refined(spec: RunSpec, parts: list[str]) -> Merging:
    search = _merging(spec, Subsystem.of_anything(parts))
    search.refined = parts
    return search


def _changes(fallback: Fallback, search: Merging) -> int:
    """How often the run has changed its subsystem."""
    return fallback.subsystems.index(search.refined) + 1 if search.refined else 0


def _beyond(fallback: Fallback, search: Merging, states: int) -> str | None:
    """Each change adds half of the first budget, and all subsystems draw on the one sum, which bounds the waste."""
    repetition = (search.earlier_states + search.layer_states) / states
    budget = fallback.most_repetition * (1 + _changes(fallback, search) / 2)
    if search.layer_states > _FEW_STATES and repetition > budget:
        return f"its layers overlap, so each state was searched {repetition:.1f} times"
    if search.searched > _FEW_LAYERS and search.mean_layer < fallback.least_layer:
        return f"its layers are small, at {search.mean_layer} states each"
    if search.searched > _FIRST_LAYERS and search.largest > max(_LONG_JOB, _LONG_JOB_SHARE * states):
        return f"one layer has {search.largest:,} of the {states:,} states so far"
    return None


def _can_refine(spec: RunSpec, search: Strategy) -> bool:
    # A larger subsystem has still more layers.
    fresh = isinstance(search, Merging) and not search.refined and search.prefixes <= _MOST_PREFIXES
    return bool(spec.refinement) and fresh
