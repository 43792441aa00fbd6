"""Runs a seeded generator of models against a comparison with a peer tool, and counts how each model fares.

A generator is a function from `random.Random` to a model's text. A comparison is a function from that text to an
`Outcome`. `HIVE_MODELS` sets the number of models in a campaign, and `HIVE_FIRST_SEED` the seed of the first.
"""

import os
import random
from collections import Counter
from dataclasses import dataclass, field
from typing import Literal

from tests.generated.shrinking import shrink

_CHUNK = 250


@dataclass(frozen=True)
class Outcome:
    """`refused`: the peer gave no answer. `documented`: the answers differ in a way that the docs list."""

    kind: Literal["agreed", "refused", "documented", "different"]
    # A few words, the same for all outcomes of one sort. They are counted, and shrinking keeps them.
    name: str = ""
    detail: str = ""


AGREED = Outcome("agreed")


@dataclass
class Tally:
    seeds: range
    counts: Counter = field(default_factory=Counter)
    # The outcome for each seed whose model shows a difference that no doc lists.
    differences: dict = field(default_factory=dict)

    def count(self, kind):
        return sum(number for (other, _), number in self.counts.items() if other == kind)

    @property
    def accepted(self):
        return self.counts.total() - self.count("refused")

    def __str__(self):
        lines = [
            f"seeds {self.seeds.start} to {self.seeds.stop - 1}: {self.counts.total()} models, "
            f"{self.accepted} accepted by the peer, {self.count('agreed')} agreed"
        ]
        lines += [f"  {number:5} {kind}: {name}" for (kind, name), number in sorted(self.counts.items()) if name]
        return "\n".join(lines)


def chunks(models):
    """The seeds of a campaign that has `models` models by default, in ranges to parametrise a test with."""
    first = int(os.environ.get("HIVE_FIRST_SEED", 0))
    end = first + int(os.environ.get("HIVE_MODELS", models))
    return [range(start, min(start + _CHUNK, end)) for start in range(first, end, _CHUNK)]


def run(generate, compare, seeds, most_differences=None):
    tally = Tally(seeds)
    for seed in seeds:
        outcome = compare(generate(random.Random(seed)))
        tally.counts[outcome.kind, outcome.name] += 1
        if outcome.kind == "different":
            tally.differences[seed] = outcome
            if len(tally.differences) == most_differences:
                break
    return tally


def smallest(generate, compare, seed, most_tries=400):
    """A small model that fares as the model of `seed` does."""
    wanted = compare(generate(random.Random(seed)))

    def fares_alike(text):
        outcome = compare(text)
        return (outcome.kind, outcome.name) == (wanted.kind, wanted.name)

    return shrink(generate, seed, fares_alike, most_tries)


def check(generate, compare, seeds, least_accepted=0.5):
    """Print the tally (`pytest -rP` shows it), and fail with a small model if there is a difference."""
    tally = run(generate, compare, seeds)
    print(tally)
    if tally.differences:
        first = min(tally.differences)
        text = smallest(generate, compare, first)
        outcome = compare(text)
        raise AssertionError(
            f"the models of seeds {sorted(tally.differences)} differ; that of {first} shrinks to\n\n"
            f"{text}\n\n{outcome.name}: {outcome.detail}"
        )
    assert tally.accepted >= least_accepted * len(seeds), "the peer refuses too many models for this to show much"
    return tally
