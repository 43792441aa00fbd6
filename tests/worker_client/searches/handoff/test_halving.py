"""Where a region is cut."""

import pytest

from protocol.runs import Settings
from tests.models import engine_of
from worker_client.searches.explore import explore
from worker_client.searches.handoff.halving import Contents, Halving

# Two even cuts: one state in a thousand crosses that of Rare, and almost none that of Fixed.
SWITCHES = """
int x, y;
process Rare {{ state a, b; init a; trans a -> b {{ guard x == {at}; }}, b -> a {{ guard x == {at}; }}; }}
process Fixed {{ state a, b; init a; trans a -> b {{ guard x == 0 && y == 0; }}; }}
process Count {{ state s; init s; trans s -> s {{ effect x = (x + 1) % 1000; }},
                                       s -> s {{ effect y = (y + 1) % 1000; }}; }}
system async;
"""


@pytest.mark.parametrize("at", [100, 400, 700])
def test_a_cut_for_memory_avoids_even_rare_crossings(at):
    engine = engine_of(SWITCHES.format(at=at))
    halving = Halving(engine, Settings(components=["Rare"]))
    halving.home.set_home(0)
    with explore(engine, deadlocks=False, action=None, keep_going=False).states as states:
        choice = halving.choose(states, for_memory=True)
        cut = halving.carry_out(choice, Contents(states.batches(), len(states), 0), lambda runs: None)
    assert (cut.components, cut.states) == (["Fixed"], (2_000_000, 2_000_000))
