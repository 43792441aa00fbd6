"""Follows the stored witnesses from the initial state, until the counterexample ends or comes round."""

from array import array
from bisect import bisect_right
from collections import defaultdict
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

import zstandard

from protocol.errors import RunError
from protocol.graph_jobs import WalkTask
from worker_client.requirements.passes.chunks import EdgeChunk, library
from worker_client.requirements.passes.question import Trail, TrailPoint
from worker_client.searches.work import Work

_KEPT_CHUNKS = 2


class _Position(NamedTuple):
    stop: int
    state: int
    letter: bytes | None = None
    is_last_edge: bool = False


class WitnessWalk:
    """For one job."""

    def __init__(self, work: Work, task: WalkTask) -> None:
        self._work, self._task = work, task
        self._first_state_block = task.question.label_blocks
        self._chunk_starts = list(
            accumulate(task.chunk_blocks, initial=self._first_state_block + len(task.state_blocks))
        )
        self._witness_blocks: dict[tuple[int, int], list[int]] = defaultdict(list)
        for position, key in enumerate(task.witnesses, self._chunk_starts[-1]):
            self._witness_blocks[key].append(position)
        self._chunk = lru_cache(_KEPT_CHUNKS)(self._read_chunk)
        self._witnesses = lru_cache(_KEPT_CHUNKS)(self._read_witnesses)

    def trail(self) -> Trail:
        task = self._task
        path, seen = [_Position(0, task.numbering.initial)], dict[tuple[int, int], int]()
        while (here := path[-1][:2]) not in seen and (following := self._after(*here)) is not None:
            seen[here] = len(path) - 1
            path.append(following)
            self._work.tick()
        states = self._states({position.state for position in path})
        visits = [TrailPoint(task.names[task.stops[one.stop].node], states[one.state], *one[2:]) for one in path]
        return Trail(visits, seen.get(here))

    def _after(self, number: int, state: int) -> _Position | None:
        stop, (chunk_number, place) = self._task.stops[number], divmod(state, self._task.numbering.chunk_states)
        if stop.witness is None:
            return None
        (origin, unknown), chunk, c = stop.witness, self._chunk(chunk_number), library().functions
        found = (words[unknown * chunk.native.states + place] for words in self._witnesses(origin, chunk_number))
        if not (witness := max(found, default=0)):
            if stop.otherwise is None:
                raise RunError("internal error: a counterexample has a vertex with no witness")
            return _Position(stop.otherwise, state)
        offset, term = divmod(witness - 1, len(stop.ways))
        is_step, following = stop.ways[term]
        if following is None or not is_step:
            return None if following is None else _Position(following, state)
        edge = chunk.native.first[place] + offset
        letter = chunk.letter(c.letter_of_edge(chunk.native, edge))
        return _Position(
            following, c.target_of_edge(chunk.native, edge), letter, edge + 1 == chunk.native.first[place + 1]
        )

    def _read_chunk(self, number: int) -> EdgeChunk:
        blocks = self._work.stored_at(range(self._chunk_starts[number], self._chunk_starts[number + 1]))
        return EdgeChunk(number * self._task.numbering.chunk_states, list(blocks))

    def _read_witnesses(self, origin: int, chunk: int) -> list["array[int]"]:
        """Of each job that has fired vertices there."""
        blocks = self._work.stored_at(self._witness_blocks[origin, chunk])
        return [array("I", zstandard.decompress(block)) for block in blocks]

    def _states(self, numbers: set[int]) -> dict[int, bytes]:
        """They are kept encoded while a model's store may have to be emptied."""
        engine, firsts, by_block = self._work.engine, self._task.state_blocks, defaultdict(list)
        for number in sorted(numbers):
            by_block[bisect_right(firsts, number) - 1].append(number)
        width, encoded = engine.width, []
        for at, own in by_block.items():
            (run,) = self._work.stored(self._first_state_block + at, self._first_state_block + at + 1)
            places = (number - firsts[at] for number in own)
            encoded.append(engine.model.encode(b"".join(run[place * width : (place + 1) * width] for place in places)))
            if engine.is_store_full():
                engine.empty_store()
        states = b"".join(map(engine.model.decode, encoded))
        return {number: states[at * width : (at + 1) * width] for at, number in enumerate(sorted(numbers))}
