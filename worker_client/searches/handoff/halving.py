"""Cuts a region in two: chooses where, and divides its states."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

from protocol.errors import RunError
from protocol.runs import Settings
from protocol.strategies import handoff
from worker_client.engine.cuts import Cut, split
from worker_client.engine.engine import Engine, OutOfMemory
from worker_client.engine.states import StateSet
from worker_client.model import Run
from worker_client.subsystem.parts import mask_of
from worker_client.subsystem.survey import rate, sample_of

_MOST_PARTS = 160
# A subsystem that the user named is left only if its best cut is more lopsided than this.
_LEAST_BALANCE = 0.1
LEAST_SAMPLE, _LARGEST_SAMPLE = 1000, 32_000
# Regions that take turns in memory are loaded again for each wave of exits, so even rare crossings count. To see those,
# a cut for memory samples one in so many of a thread's states, which takes about a tenth of the cut's time.
_STATES_PER_SAMPLE = 500
# The pending states alone are too much alike to choose a cut by, and the oldest are unlike those to come.
_SAMPLE_FROM = 0.6


class Contents(NamedTuple):
    """All `size` states of a region, in batches of runs, with the `pending` ones last."""

    states: Iterable[Sequence[Run]]
    size: int
    pending: int


class Halving:
    def __init__(self, engine: Engine, settings: Settings) -> None:
        model = engine.model
        self._engine, self._named = engine, settings.named
        self._subsystem = mask_of(model, settings.components)
        # A cut names its part by position in this list.
        self._masks = [(1 << 8 * engine.width) - 1, self._subsystem]
        self._masks += [part.mask for part in (*model.components, *model.pieces)]
        self.home = Cut.by_region(engine, self._masks)
        # The first half of each cut of the run so far, by region, part and bit.
        self.halves: dict[tuple[int, int, int], int] = {}

    def learn(self, cuts: bytes) -> list[int]:
        """Take in those of a task's cuts that are new, and return the regions that they end."""
        news = list(handoff.CUT.iter_unpack(cuts[len(self.halves) * handoff.CUT.size :]))
        for cut in news:
            region, part, bit = cut
            if region > 2 * len(self.halves) or part >= len(self._masks) or bit > 63 or cut in self.halves:
                raise RunError("the run's regions are not cut along this model's parts")
            self.home.halve(*cut)
            self.halves[cut] = 2 * len(self.halves) + 1
        return [region for region, _, _ in news]

    def choose(self, states: StateSet, for_memory: bool) -> tuple[int, int] | None:
        """The part and bit that best divide a sample of the states."""
        sample = self._sample(states, for_memory)
        if len(sample) < 2 * self._engine.width:
            return None
        parts = list({mask: part for part, mask in enumerate(self._masks[:_MOST_PARTS]) if mask}.values())
        masks = [self._masks[part] for part in parts]
        ratings = dict(zip(parts, rate(self._engine, sample, masks, self.home), strict=True))

        inside = {part for part in parts if not self._masks[part] & ~self._subsystem}
        if self._named:
            parts = [part for part in parts if part in inside and ratings[part].balance >= _LEAST_BALANCE] or parts
        part = min(parts, key=lambda part: (ratings[part].cost, part not in inside))
        return part, ratings[part].bit

    def _sample(self, states: StateSet, for_memory: bool) -> bytes:
        if not for_memory:
            return sample_of(states, int(states.cursor * _SAMPLE_FROM), LEAST_SAMPLE)
        engine = self._engine
        size = len(states) // (_STATES_PER_SAMPLE * engine.team.size)
        return sample_of(states, 0, max(LEAST_SAMPLE, min(size, _LARGEST_SAMPLE, engine.batch_bytes // engine.width)))

    def carry_out(
        self,
        choice: tuple[int, int],
        region: Contents,
        send: Callable[[Sequence[Run]], None],
        keep: StateSet | None = None,
    ) -> handoff.Bisection:
        """Pass the states of each half to `send`. Those of the first go into `keep` too, if there is room."""
        engine, width, (part, bit) = self._engine, self._engine.width, choice
        rewritten: list[Literal[0, 1]] = []
        position = first = first_pending = 0
        for runs in _parted(region.states, (region.size - region.pending) * width):
            halves = engine.team.map(lambda run: split(engine, run, self._masks[part], bit), runs)
            for low, high in halves:
                first += len(low) // width
                if position >= region.size - region.pending:
                    first_pending += len(low) // width
                position += (len(low) + len(high)) // width
                rewritten += (0, 1)
            send([half for pair in halves for half in pair])
            try:
                if keep is not None:
                    keep.append(*(low for low, _ in halves))
            except OutOfMemory:
                keep = None
            halves.clear()
            engine.tick()
        return handoff.Bisection(
            part=part,
            bit=bit,
            states=(first, region.size - first),
            pending=(first_pending, region.pending - first_pending),
            rewritten=rewritten,
            kept=keep is not None,
            components=[component.name for component in engine.model.components if component.mask & self._masks[part]],
        )


def _parted(batches: Iterable[Sequence[Run]], boundary: int) -> Iterator[list[Run]]:
    """The same bytes, in runs of which none lies on both sides of the boundary."""
    for batch in batches:
        runs = []
        for run in batch:
            runs += [run[:boundary], run[boundary:]] if 0 < boundary < len(run) else [run]
            boundary -= len(run)
        yield runs
