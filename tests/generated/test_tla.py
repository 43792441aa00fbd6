"""Generated TLA+: expressions against a plain evaluator, and specifications against TLC."""

import random
import shutil
from collections import Counter

import pytest

from tests.generated import campaign, tla, tla_peer
from tests.generated.tla_expressions import CONSTANTS, HEADER, INT, Expressions, Undefined, Unsettled, spelled
from tests.worker_client.languages.tla.checking import checked, verdict_of
from worker_client.engine.engine import Engine
from worker_client.languages import load
from worker_client.text.source import Source

_TOGETHER = 50


def values_by_hive(terms):
    """Each is the target of a step from a state of its own. So it is evaluated as a search does, and may fail alone."""
    arms = " []\n".join(f"n = {3 * number} -> {term.text}" for number, term in enumerate(terms))
    body = f"VARIABLES n, x, v\nInit == n \\in {{3 * i : i \\in 0..{len(terms) - 1}}} /\\ x = 1 /\\ v = 0\n"
    body += f"Next == UNCHANGED <<n, x>> /\\ v' = CASE {arms}"
    text = f"---- MODULE M ----\n{HEADER}{body}\n====\n---- CONFIG M ----\n{CONSTANTS}INIT Init NEXT Next\n===="
    engine = Engine(load(Source("M.tla", text), "tla"))
    for _, state in engine.expand(engine.initial).successors:
        targets = engine.expand(state).successors
        yield str(engine.model.describe(targets[0][1])["v"]) if targets else None


def compare_expressions(seeds):
    tally = Counter()
    for first in seeds[::_TOGETHER]:
        makers = [Expressions(random.Random(seed)) for seed in range(first, first + _TOGETHER)]
        terms = [maker.term(maker.kind(), {"x": INT}, maker.random.randint(1, 4)) for maker in makers]
        for term, found in zip(terms, values_by_hive(terms), strict=True):
            try:
                assert found == spelled(term.value({"x": lambda: 1})), term.text
                tally["value"] += 1
            except Undefined:
                assert found is None, term.text
                tally["error"] += 1
            except Unsettled:
                tally["unsettled"] += 1
    print(tally)
    assert tally["value"] > 0.8 * len(seeds) and tally["error"] > 0.005 * len(seeds)


def test_some_expressions_have_the_plain_evaluator_s_values():
    compare_expressions(range(1500))


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 105_000, 15_000))
def test_a_hundred_thousand_expressions_have_the_plain_evaluator_s_values(first):
    compare_expressions(range(first, first + 15_000))


def test_the_generated_specifications_have_all_verdicts_and_their_counterexamples_replay():
    verdicts = {verdict_of(checked(tla.generate(random.Random(seed)))) for seed in range(200)}
    assert verdicts >= {"holds", "deadlock", "invariant", "property", "error"}


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("tlc"), reason="needs TLC")
@pytest.mark.parametrize("seeds", campaign.chunks(3250), ids=lambda seeds: seeds.start)
def test_generated_specifications_have_tlc_s_verdicts_and_counts(seeds):
    campaign.check(tla.generate, tla_peer.compare, seeds, least_accepted=0.8)
