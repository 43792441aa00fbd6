"""Looks for a good subsystem for an informed search, by changing one a little at a time and trying it out.

The figures here were fitted on every other family of the BEEM models, in alphabetical order from the first.
"""

import math
from collections import Counter
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import NamedTuple

from worker_client.engine.engine import Engine
from worker_client.engine.states import StateSet
from worker_client.subsystem.trial import ProbedGraph, Trial

# Changes are screened by a trial on this share of the graph, and the best few get one on all of it.
_SCREENING_SHARE = 8
_LEAST_SCREENED = 2000
_SHORTLIST = 6
_ROUNDS = 4
_LEAST_GAIN = 0.01
# A round screens at most this many parts, and this many kinds of step, which are taken from a sample of states.
_MOST_PARTS = 64
_MOST_STEPS = 24
_SAMPLE = 200
# Starting points that are single parts.
_SINGLES = 2
# Beyond these, a layer's cost rises steeply: as a share of the states, and in states.
_LARGE_SHARE = 0.07
_FEW_STATES = 16


class Forecast(NamedTuple):
    """What the trials of one subsystem promise for the whole model."""

    # On the first part of the graph, and on all of it.
    early: Trial
    trial: Trial
    # Repetition mostly grows with the part of the model that is searched, so this carries its trend on.
    repetition: float

    @property
    def cost(self) -> float:
        """Repetition, with charges for large jobs, and for small layers, which cost the Hive's time and memory."""
        trial = self.trial
        large = 1.5 * trial.largest + 8 * max(0.0, trial.largest - _LARGE_SHARE)
        small = 1.5 / math.sqrt(trial.mean_layer) + max(0.0, math.log(_FEW_STATES / trial.mean_layer))
        return math.log(self.repetition) + large + small


class Tuner:
    """A subsystem is a mask here: a union of `parts`."""

    def __init__(self, engine: Engine, probed: StateSet, graph: ProbedGraph, parts: Sequence[int]) -> None:
        self._graph, self._is_whole = graph, not probed.pending
        self._everything = reduce(or_, parts, 0)
        changes = _changes(engine, probed)
        moving = reduce(or_, changes, 0)
        self._parts = [part for part in dict.fromkeys(parts) if part & moving][:_MOST_PARTS] or list(parts[:1])
        self._steps = _commonest_steps(changes, parts)
        self._screened: dict[int, Trial | None] = {}
        # Every subsystem that has had a full trial.
        self.forecasts: dict[int, Forecast] = {}

    def search(self) -> list[int]:
        """The subsystems that no small change improves, best first. There is none if trials have no room."""
        singles = sorted(self._parts, key=self._screening_cost)[:_SINGLES]
        ends = dict.fromkeys(self._improved(start) for start in (*singles, self._everything))
        return sorted((mask for mask in ends if self.forecast(mask)), key=self._cost)

    def forecast(self, mask: int) -> Forecast | None:
        """`None` where trials have no room."""
        if mask not in self.forecasts:
            early, trial = self._screening(mask), self._graph.try_out(mask)
            if early is None or trial is None:
                return None
            trend = 1.0 if self._is_whole else max(1.0, trial.repetition / early.repetition)
            self.forecasts[mask] = Forecast(early, trial, trial.repetition * trend)
        return self.forecasts[mask]

    def _improved(self, mask: int) -> int:
        # Pairs of what to add and what to drop. Layers grow only once all that some step changes has been dropped.
        changes = [(part, 0) for part in self._parts] + [(0, bits) for bits in (*self._steps, *self._parts)]
        for _ in range(_ROUNDS):
            before = mask
            neighbours = {(mask | added) & ~dropped: (added, dropped) for added, dropped in changes}
            shortlist = sorted((other for other in neighbours if other not in (0, mask)), key=self._screening_cost)
            for added, dropped in (neighbours[other] for other in shortlist[:_SHORTLIST]):
                changed = (mask | added) & ~dropped
                if changed and self._cost(changed) < self._cost(mask) - _LEAST_GAIN:
                    mask = changed
            if mask == before:
                break
        return mask

    def _screening(self, mask: int) -> Trial | None:
        if mask not in self._screened:
            size = max(_LEAST_SCREENED, len(self._graph) // _SCREENING_SHARE)
            self._screened[mask] = self._graph.try_out(mask, size)
        return self._screened[mask]

    def _screening_cost(self, mask: int) -> float:
        trial = self._screening(mask)
        return math.inf if trial is None else Forecast(trial, trial, trial.repetition).cost

    def _cost(self, mask: int) -> float:
        forecast = self.forecast(mask)
        return math.inf if forecast is None else forecast.cost


def _changes(engine: Engine, probed: StateSet) -> list[int]:
    """The bits that each transition from a sample of the expanded states changes."""
    sample, width = probed.read(0, probed.cursor, max(1, probed.cursor // _SAMPLE) | 1), engine.width
    changes = []
    for start in range(0, len(sample), width):
        state = sample[start : start + width]
        source = int.from_bytes(state, "little")
        changes += [source ^ int.from_bytes(target, "little") for _, target in engine.expand(state).successors]
    return changes


def _commonest_steps(changes: Sequence[int], parts: Sequence[int]) -> list[int]:
    """For each common kind of transition, the smallest parts that it changes."""
    distinct = set(parts)
    smallest = [part for part in distinct if not any(other != part and other & part == other for other in distinct)]
    steps: Counter[int] = Counter()
    for bits, count in Counter(changes).items():
        steps[reduce(or_, (part for part in smallest if part & bits), 0)] += count
    return [step for step, _ in steps.most_common(_MOST_STEPS) if step]
