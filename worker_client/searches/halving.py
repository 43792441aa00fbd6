"""Cuts a region in two: chooses where, and divides its states."""

from collections.abc import Callable, Iterable, Sequence
from typing import Literal, NamedTuple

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
# The rating of an even cut that one transition in ten states crosses.
_CHEAP = 0.35


class Contents(NamedTuple):
    """All `size` states of a region, in runs, with the `pending` ones last."""

    states: Iterable[bytes]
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

    def regions(self, cuts: Sequence[tuple[int, int, int]]) -> Cut:
        """The kernel's form of a task's cuts."""
        if any(region > 2 * k or part >= len(self._masks) or bit > 63 for k, (region, part, bit) in enumerate(cuts)):
            raise RunError("the run's regions are not cut along this model's parts")
        return Cut.by_region(self._engine, [(region, self._masks[part], bit) for region, part, bit in cuts])

    def choose(self, home: Cut, sample: bytes, only_cheap: bool = False) -> tuple[int, int] | None:
        """The part and bit that best divide the sample."""
        if len(sample) < 2 * self._engine.width:
            return None
        parts = list({mask: part for part, mask in enumerate(self._masks[:_MOST_PARTS]) if mask}.values())
        ratings = dict(zip(parts, rate(self._engine, sample, [self._masks[part] for part in parts], home), strict=True))

        def preference(part: int) -> tuple[bool, float]:
            rating, inside = ratings[part], not self._masks[part] & ~self._subsystem
            demanded = self._named and inside and rating.balance >= _LEAST_BALANCE
            return not demanded, rating.cost / (_PREFERENCE if inside else 1)

        part = min(parts, key=preference)
        return None if only_cheap and ratings[part].cost > _CHEAP else (part, ratings[part].bit)

    def carry_out(
        self, choice: tuple[int, int], region: Contents, send: Callable[[bytes], None] | None = None
    ) -> jobs.Cut:
        """Count the halves. With `send`, pass it the states of each as well."""
        engine, width, (part, bit) = self._engine, self._engine.width, choice
        halves = [self.regions([(0, part, bit)]) for _ in range(2)]
        halves[0].set_home(1)
        halves[1].set_home(2)
        rewritten: list[Literal[0, 1]] = []
        position = first = first_pending = 0
        for chunk in region.states:
            expanded = max(0, region.size - region.pending - position) * width
            position += len(chunk) // width
            low = halves[0].at_home(chunk)
            first += len(low) // width
            first_pending += len(halves[0].at_home(chunk[expanded:])) // width
            if send is not None:
                send(low)
                send(halves[1].at_home(chunk))
                rewritten += (0, 1)
            engine.tick()
        return jobs.Cut(
            part=part,
            bit=bit,
            states=(first, region.size - first),
            pending=(first_pending, region.pending - first_pending),
            kept=send is None,
            rewritten=rewritten,
            components=[component.name for component in engine.model.components if component.mask & self._masks[part]],
        )
