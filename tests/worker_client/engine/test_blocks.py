"""Blocks give their states back, whatever the width, and damage never passes."""

from random import Random

import pytest
import zstandard

from protocol.errors import RunError
from worker_client.engine import blocks as blocks_module
from worker_client.engine.blocks import Blocks
from worker_client.model import Model


class Bare(Model):
    native_code = initial_state = moves = actions = describe = None

    def __init__(self, width):
        self.state_bytes = width


def blocks_of(width):
    return Blocks(Bare(width))


def walk(random, width, count):
    """Each state differs from the last in some of its bytes."""
    state, states = bytearray(random.randbytes(width)), []
    for _ in range(count):
        for place in random.sample(range(width), random.randint(0, min(width, 9))):
            state[place] = random.choice([0, 1, 0x7F, 0x80, 0xFF, random.randrange(256)])
        states.append(bytes(state))
    return b"".join(states)


@pytest.fixture(params=["", "-U__SSSE3__"], ids=["as compiled here", "with no vector instructions"])
def compiled(request, monkeypatch):
    monkeypatch.setenv("HIVE_CFLAGS", request.param)
    monkeypatch.setattr(blocks_module, "_library", blocks_module.cache(blocks_module._library.__wrapped__))


def test_states_of_any_width_and_number_come_back(compiled):
    random = Random(0)
    for width in [*range(1, 26), 64, 170]:
        for count in (0, 1, 2, 3, 9, 200):
            states, blocks = walk(random, width, count), blocks_of(width)
            assert blocks.unpack(blocks.pack(states)) == states


def test_a_block_of_the_first_release_is_still_read():
    states = walk(Random(0), 7, 100)
    assert blocks_of(7).unpack(zstandard.compress(states)) == states


def test_a_counter_takes_far_less_room_than_zstd_alone_gives_it():
    states = b"".join((number << 8).to_bytes(7, "little") for number in range(50_000))
    assert 10 * len(blocks_of(7).pack(states)) < len(zstandard.compress(states, -1))


@pytest.mark.parametrize("count", [0, 99, 101, 1 << 31])
def test_a_block_that_claims_another_number_of_states_is_damaged(count):
    blocks = blocks_of(12)
    block = blocks.pack(walk(Random(0), 12, 100))
    with pytest.raises(RunError, match="damaged"):
        blocks.unpack(block[:1] + count.to_bytes(4, "little") + block[5:])
