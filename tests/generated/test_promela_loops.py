"""Generated Promela models with loops and claims: a reduced search has `pan`'s verdicts, and about as few states."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pytest

from tests.generated import campaign, promela_loops
from tests.generated.promela_loops_peer import StoredStates, distribution
from tests.generated.promela_peer import needs_spin
from worker_client.engine import variants
from worker_client.languages.guarded import model

# The models of lower seeds guided the design of the cycle proviso.
FIRST_SEED = 10_000

pytestmark = needs_spin


@pytest.fixture(autouse=True)
def interpreted(monkeypatch, tmp_path):
    """One compile serves all the models."""
    monkeypatch.setenv("HIVE_CACHE", str(tmp_path))
    monkeypatch.setattr(model, "_MOST_COMPILED_AT_ONCE", 0)
    monkeypatch.setattr(variants, "_DRAFT_SECONDS_BEFORE_TUNING", 1e9)
    monkeypatch.setattr(variants, "_STAND_IN_SECONDS_BEFORE_OPTIMISING", 1e9)


def compared(seeds):
    comparison = StoredStates()
    return campaign.run(promela_loops.generate, comparison, seeds), comparison.pairs


@pytest.mark.slow
@pytest.mark.timeout(3600)
def test_the_verdicts_are_those_of_pan_and_no_large_model_has_thrice_its_states():
    chunks = [range(FIRST_SEED + seeds.start, FIRST_SEED + seeds.stop) for seeds in campaign.chunks(3750)]
    total, pairs = campaign.Tally(range(chunks[0].start, chunks[-1].stop)), []
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("fork")) as pool:
        for tally, more in pool.map(compared, chunks):
            total.counts += tally.counts
            total.differences |= tally.differences
            pairs += more
            print(tally.seeds, tally.differences, flush=True)
    print(total, distribution(pairs), sep="\n")
    assert total.differences == {}
    assert total.accepted >= 0.8 * len(total.seeds)
