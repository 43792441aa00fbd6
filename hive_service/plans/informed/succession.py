"""When an informed run gives its subsystem up, and what it goes on with: another subsystem, or hand-off."""

from hive_service.plans.handoff.strategy import Handoff
from hive_service.plans.informed.merging import Merging
from hive_service.plans.informed.paper import Paper
from hive_service.plans.informed.traces import Informed
from hive_service.plans.sketch import Sketch
from hive_service.plans.strategy import Checkpoint, Strategy
from hive_service.plans.succession import Succession
from protocol.runs import Fallback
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


class InformedSuccession(Succession):
    def first(self) -> Strategy:
        spec = self.spec
        assert spec.subsystem is not None
        return self._merging(spec.subsystem) if spec.merge else Paper(spec.subsystem, spec.seed)

    def at_checkpoint(self, name: str, checkpoint: Checkpoint) -> Strategy:
        if name == Handoff.name:
            return Handoff([])
        if refined := checkpoint["refined"]:
            return self._refined(refined)
        return self.first()

    def regret(self, search: Strategy, sketch: Sketch) -> str | None:
        if not isinstance(search, Merging):
            return None
        if search.prefixes > _MOST_PREFIXES:
            return f"it has more than {_MOST_PREFIXES:,} layers for the Hive to remember"
        spec, states = self.spec, max(1, sketch.estimate())
        if spec.fallback is not None:
            return _beyond(spec.fallback, search, states) if search.bound is None else None
        if spec.automatic:
            return _overlap(search, search.layer_states / states, _REPETITION) or _crawl(search, _SMALL_LAYER)
        if self._can_refine(search) and states < _REFINING_STATES:
            return _overlap(search, search.layer_states / states, _REFINING_REPETITION)
        return None

    def after(self, search: Strategy) -> tuple[Strategy, str] | None:
        # No successor respects a bound.
        if not isinstance(search, Informed) or search.bound is not None:
            return None
        spec = self.spec
        if isinstance(search, Merging) and spec.fallback is not None:
            if untried := spec.fallback.subsystems[_changes(spec.fallback, search) :]:
                successor = self._refined(untried[0])
                successor.earlier_states = search.earlier_states + search.layer_states
                return successor, f"changed the subsystem to {listed(untried[0])}"
        elif self._can_refine(search):
            return self._refined(spec.refinement), f"refined the subsystem to {listed(spec.refinement)}"
        return Handoff(spec.settings.components), "switched from informed to handoff"

    def _merging(self, subsystem: Subsystem) -> Merging:
        spec = self.spec
        is_limited = spec.automatic and spec.fallback is None and subsystem is spec.subsystem
        search = Merging(subsystem, spec.seed, spec.selection, _LARGE_LAYER if is_limited else None)
        search.skip_known = spec.fallback is not None
        return search

    def _refined(self, parts: list[str]) -> Merging:
        search = self._merging(Subsystem.of_anything(parts))
        search.refined = parts
        return search

    def _can_refine(self, search: Strategy) -> bool:
        if not self.spec.refinement or not isinstance(search, Merging):
            return False
        # A larger subsystem has still more layers.
        return not search.refined and search.prefixes <= _MOST_PREFIXES


def _changes(fallback: Fallback, search: Merging) -> int:
    """How often the run has changed its subsystem."""
    return fallback.subsystems.index(search.refined) + 1 if search.refined else 0


def _beyond(fallback: Fallback, search: Merging, states: int) -> str | None:
    """Each change adds half of the first budget, and all subsystems draw on the one sum, which bounds the waste."""
    repetition = (search.earlier_states + search.layer_states) / states
    budget = fallback.most_repetition * (1 + _changes(fallback, search) / 2)
    return _overlap(search, repetition, budget) or _crawl(search, fallback.least_layer) or _long_job(search, states)


def _overlap(search: Merging, repetition: float, most: float) -> str | None:
    if search.layer_states > _FEW_STATES and repetition > most:
        return f"its layers overlap, so each state was searched {repetition:.1f} times"
    return None


def _crawl(search: Merging, least_layer: int) -> str | None:
    if search.searched > _FEW_LAYERS and search.mean_layer < least_layer:
        return f"its layers are small, at {search.mean_layer} states each"
    return None


def _long_job(search: Merging, states: int) -> str | None:
    if search.searched > _FIRST_LAYERS and search.largest > max(_LONG_JOB, _LONG_JOB_SHARE * states):
        return f"one layer has {search.largest:,} of the {states:,} states so far"
    return None
