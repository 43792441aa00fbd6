"""Generated models have the same states, transitions, errors and coverage on the machine as in Python."""

import zlib
from functools import partial

import pytest

from tests.generated import campaign, mcrl2_data, mcrl2_process, mucrl
from tests.generated.slots import compare
from worker_client.languages.algebra.kinds import EVERY_KIND

GENERATORS = {
    "data": (mcrl2_data.generate, "mcrl2"),
    "processes": (mcrl2_process.model, "mcrl2"),
    "µCRL": (mucrl.generate, "mcrl"),
}


def in_some_way(language, text):
    """A third of the models have slots for only some components."""
    chance = zlib.crc32(text.encode())
    return compare(text, language, EVERY_KIND if chance % 3 else EVERY_KIND // 3, coverage=chance % 4 == 0)


def check(kind, seeds):
    generate, language = GENERATORS[kind]
    tally = campaign.check(generate, partial(in_some_way, language), seeds, least_accepted=0.9)
    assert tally.counts["agreed", ""] > len(seeds) / 3, "the machine leaves too much to Python for this to show much"


@pytest.mark.parametrize("kind", GENERATORS)
def test_a_few_models_are_the_same(kind):
    check(kind, range(40))


@pytest.mark.slow
@pytest.mark.parametrize("kind", GENERATORS)
@pytest.mark.parametrize("seeds", campaign.chunks(3000), ids=str)
def test_thousands_of_models_are_the_same(kind, seeds):
    check(kind, seeds)
