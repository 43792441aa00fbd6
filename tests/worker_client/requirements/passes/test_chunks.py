"""A chunk's edges come back from their blocks as they went in."""

from array import array
from random import Random

import pytest

from protocol.errors import RunError
from worker_client.requirements.passes.chunks import EdgeChunk, edge_block, exit_block, library

IS_EXIT = 1 << 31
REGION_START, LAST_START = 1 << 35, (1 << 40) - IS_EXIT


def stored(random, count=500):
    """The blocks of one state's edges, and their targets."""

    def number():
        return random.choice([0, 1, IS_EXIT // 2, IS_EXIT - 1, random.randrange(IS_EXIT), random.randrange(300)])

    exits = {start: [number() for _ in range(count)] for start in (LAST_START, 0, 64)}
    numbers = [start + one for start, own in exits.items() for one in own]
    words = [*(IS_EXIT | place for place in range(len(numbers))), *(number() for _ in range(count))]
    random.shuffle(words)
    arrays = (array("I", one).tobytes() for one in ([0, len(words)], words))
    blocks = [edge_block(REGION_START, REGION_START, len(numbers), *arrays, bytes(len(words)), b"a", 1)]
    blocks += (exit_block(array("I", own), count, start) for start, own in exits.items())
    return blocks, [numbers[word - IS_EXIT] if word >= IS_EXIT else REGION_START + word for word in words]


@pytest.mark.parametrize("seed", range(5))
def test_targets_of_any_size_in_any_order(seed):
    blocks, targets = stored(Random(seed))
    chunk = EdgeChunk(REGION_START, blocks)
    assert [library().functions.target_of_edge(chunk.native, edge) for edge in range(len(targets))] == targets


@pytest.mark.parametrize("places", [[0, 1, 2], [0, 1, 2, 3, 3]])
def test_too_few_or_too_many_exits_are_refused(places):
    blocks, _ = stored(Random(0))
    with pytest.raises(RunError, match="damaged"):
        EdgeChunk(REGION_START, [blocks[place] for place in places])
