"""Chooses how to cut a region in two."""

from collections.abc import Iterable, Sequence

from protocol import jobs
from protocol.errors import RunError
from protocol.runs import Settings
from worker_client.engine.cuts import Cut
from worker_client.engine.engine import Engine
from worker_client.searches.survey import rate
from worker_client.subsystem.actions import mask_of

_MOST_PARTS = 160
# A subsystem that the user named is left only if its best cut is more lopsided than this.
_LEAST_BALANCE = 0.1
# How much more may cross a cut along the subsystem that the probe chose, before another part is preferred.
_PREFERENCE = 1.25


class Halving:
    def __init__(self, engine: Engine, settings: Settings) -> None:
        model = engine.model
        self._engine, self._named = engine, settings.named
        self._subsystem = mask_of(model, settings.components)
        # A cut names its part by position in this list.
        self._masks = [(1 << 8 * engine.width) - 1, self._subsystem]
        self._masks += [part.mask for part in (*model.components, *model.pieces)]

    def regions(self, cuts: Sequence[tuple[int, int, int]]) -> Cut:
        """The kernel's form of a task's cuts."""
        if any(region > 2 * k or part >= len(self._masks) or bit > 63 for k, (region, part, bit) in enumerate(cuts)):
            raise RunError("the run's regions are not cut along this model's parts")
        return Cut.by_region(self._engine, [(region, self._masks[part], bit) for region, part, bit in cuts])

    def choose(self, home: Cut, sample: bytes, states: Iterable[bytes], count: int, pending: int) -> jobs.Cut | None:
        """A cut that divides the sample. `states` lists all `count` states of the region, the `pending` ones last."""
        engine, width = self._engine, self._engine.width
        if len(sample) < 2 * width:
            return None
        parts = list({mask: part for part, mask in enumerate(self._masks[:_MOST_PARTS]) if mask}.values())
        ratings = dict(zip(parts, rate(engine, sample, [self._masks[part] for part in parts], home), strict=True))

        def preference(part: int) -> tuple[bool, float]:
            rating, inside = ratings[part], not self._masks[part] & ~self._subsystem
            demanded = self._named and inside and rating.balance >= _LEAST_BALANCE
            return not demanded, rating.cost / (_PREFERENCE if inside else 1)

        part = min(parts, key=preference)
        first_half = self.regions([(0, part, ratings[part].bit)])
        first_half.set_home(1)
        position = first = first_pending = 0
        for chunk in states:
            expanded = max(0, count - pending - position) * width
            waiting = len(first_half.at_home(chunk[expanded:])) // width
            first += len(first_half.at_home(chunk[:expanded])) // width + waiting
            first_pending += waiting
            position += len(chunk) // width
            engine.tick()
        return jobs.Cut(
            part=part,
            bit=ratings[part].bit,
            states=(first, count - first),
            pending=(first_pending, pending - first_pending),
            components=[component.name for component in engine.model.components if component.mask & self._masks[part]],
        )
