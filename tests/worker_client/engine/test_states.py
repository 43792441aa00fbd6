"""The kernel's sets, for narrow and for wide states."""

from random import Random

import pytest

from protocol.errors import RunError
from tests.models import counters, engine_of
from worker_client.engine.blocks import Blocks
from worker_client.engine.cuts import Cut
from worker_client.engine.engine import OutOfMemory
from worker_client.engine.states import StateSet


@pytest.fixture(scope="module", params=[3, 11, 50, 75, 601])
def engine(request):
    text = f"byte v[{request.param}]; process P {{ state a; init a; trans a -> a {{ effect v[v[0]] = -1; }}; }}"
    engine = engine_of(text + "system async;")
    assert engine.width == request.param
    return engine


def random_states(engine, count):
    random = Random(0)
    halves = [random.randbytes(engine.width) for _ in range(300)]
    middle = engine.width // 2
    return [random.choice(halves)[:middle] + random.choice(halves)[middle:] for _ in range(count)]


def test_a_set_keeps_each_state_once_in_order_of_arrival(engine):
    states = random_states(engine, 200_000)
    distinct = list(dict.fromkeys(states))
    with StateSet(engine, b"".join(states)) as kept:
        assert b"".join(kept.chunks()) == b"".join(distinct)
        assert (kept.find(distinct[777]), kept.find(bytes(engine.width))) == (777, None)


def test_a_fingerprint_depends_on_the_states_and_not_on_their_order(engine):
    states = list(dict.fromkeys(random_states(engine, 500)))
    prints = [
        StateSet(engine, b"".join(some)).fingerprint() for some in (states, states[::-1], states[1:], states[:-1])
    ]
    assert prints[0] == prints[1]
    assert len(set(prints)) == 3


def test_regions_divide_the_states_between_them(engine):
    states, everything = list(dict.fromkeys(random_states(engine, 2000))), (1 << 8 * engine.width) - 1
    cut, parts = Cut.by_region(engine, [0xFF, everything]), []
    for halving in ((0, 0, 3), (2, 1, 5), (4, 0, 7), (1, 0, 3)):
        cut.halve(*halving)
    # The last cut repeats the first, so one of its halves is empty.
    cut.set_home(8)
    assert not cut.at_home(b"".join(states))
    for region in (3, 5, 6, 7):
        cut.set_home(region)
        kept = bytes(cut.at_home(b"".join(states)))
        parts.append([kept[start : start + engine.width] for start in range(0, len(kept), engine.width)])
    assert all(parts)
    assert sorted(state for part in parts for state in part) == sorted(states)


def test_appended_states_are_found_like_added_ones_also_after_memory_ran_out(engine):
    distinct = list(dict.fromkeys(random_states(engine, 20_000)))
    with StateSet(engine) as states:
        engine.native.limit, engine.make_room = engine.native.used, lambda: raise_the_limit(engine)
        for start in range(0, len(distinct), 700):
            states.append(b"".join(distinct[start : start + 700]))
        states.add(b"".join(distinct))
        assert states.read() == b"".join(distinct)
    engine.native.limit, engine.make_room = 1 << 62, lambda: False


def raise_the_limit(engine):
    engine.native.limit += 5000
    return True


def test_a_block_gives_back_its_states_or_says_that_it_is_damaged(engine):
    blocks, states = Blocks(engine.model), b"".join(sorted(random_states(engine, 3000)))
    block = blocks.pack(states)
    assert (blocks.unpack(block), blocks.unpack(blocks.pack(b""))) == (states, b"")
    for damaged in (block[:-1], block[:99] + bytes([block[99] ^ 1]) + block[100:], b""):
        with pytest.raises(RunError, match="damaged"):
            blocks.unpack(damaged)


def test_a_search_that_ran_out_of_memory_goes_on_with_exact_counts():
    engine, stops = engine_of(counters(3, 50)), 0
    with StateSet(engine, engine.initial) as states:
        engine.native.limit = 0
        while states.pending:
            try:
                states.search()
            except OutOfMemory:
                stops += 1
                engine.native.limit += 100_000
        assert (len(states), engine.native.transitions, engine.expansions) == (50**3, 3 * 50**3, 50**3)
    assert stops > 5
    assert engine.native.used == 0


def test_sorting_the_pending_states_keeps_each_in_its_level_and_the_counts_exact():
    engine = engine_of(counters(5, 12))
    with StateSet(engine, engine.initial, keep_levels=True) as states, engine.team.of(3):
        states.search(most=50_000)
        states.settle()
        cursor, middle = states.cursor, states.level_start(len(states) - 1)

        def levels():
            spans = [(0, cursor), (cursor, middle), (middle, len(states))]
            return [[states.read(at, at + 1)[::-1] for at in range(*span)] for span in spans]

        before = levels()
        states.sort_pending()
        after = levels()
        assert after[0] == before[0]
        assert list(map(sorted, after)) == list(map(sorted, before))
        assert [state[:1] for state in after[2]] == sorted(state[:1] for state in before[2]) != []
        states.search()
        assert (len(states), engine.native.transitions) == (12**5, 5 * 12**5)
