"""Hive and the mCRL2 toolset give generated models, which stress data, the same state spaces."""

import random
import re

import pytest

from tests.generated import campaign
from tests.generated.campaign import Outcome
from tests.generated.mcrl2_data import LATE_REWRITING, generate
from tests.generated.mcrl2_peer import needs_toolset, toolset_space
from tests.generated.state_spaces import Refused, compare_with, difference, hive_space

_VALUE = re.compile(r"a\d+\((true|false|d[123]|leaf|pair|wrap|zero|next|-?\d+( / \d+)?|[()\[\]{}:, ])*\)")


def compare(text):
    """Tells the differences that docs/reference/mcrl2-data.md lists from all others."""
    try:
        theirs = toolset_space(text, ["--no-rewrite"] if LATE_REWRITING in text else [])
    except Refused as refusal:
        return Outcome("refused", *refusal.args)
    outcome = compare_with(lambda _: theirs, text)
    if outcome.name == "Hive refuses the model" and "a number grows beyond the limit" in outcome.detail:
        return Outcome("documented", "a number is beyond Hive's limit", outcome.detail)
    if outcome.name != "the state spaces differ":
        return outcome
    stuck = {_name(label) for label in theirs.labels if label != "Terminate" and not _VALUE.fullmatch(label)}

    def without_stuck_data(label):
        return _name(label) if _name(label) in stuck else label

    found = difference(hive_space(text).relabelled(without_stuck_data), theirs.relabelled(without_stuck_data))
    if found is None:
        return Outcome("documented", "the toolset leaves a term stuck", outcome.detail)
    return Outcome("different", outcome.name, found)


def _name(label):
    return label.partition("(")[0]


def test_hive_loads_and_explores_generated_models():
    """This much needs no peer."""
    for seed in range(10):
        assert hive_space(generate(random.Random(seed))).labels


@pytest.mark.slow
@needs_toolset
@pytest.mark.parametrize("seeds", campaign.chunks(250), ids=str)
def test_hive_and_the_toolset_agree(seeds):
    campaign.check(generate, compare, seeds, least_accepted=0.75)
