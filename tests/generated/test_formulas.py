"""Random formulas get the verdicts of `lps2pbes` and `pbessolve`, by the solver and by the observer."""

import shutil
import tempfile
from collections import Counter
from functools import partial
from pathlib import Path

import pytest

from tests.generated import campaign
from tests.generated.campaign import AGREED, Outcome
from tests.generated.formulas import DATA, HARMLESS_GUARD, SEPARATOR, model_and_formulas
from tests.generated.mcrl2_peer import run_tool
from tests.generated.state_spaces import Refused, forcing, hive_space
from tests.models import aut
from tests.worker_client.languages.formulas.verdicts import Checker, observed_verdicts
from worker_client.text.source import ModelError

needs_toolset = pytest.mark.skipif(
    not all(map(shutil.which, ("mcrl22lps", "lps2pbes", "pbessolve"))), reason="lps2pbes and pbessolve are not on PATH"
)

_SECONDS = 1
_PAIRS = 5_000
_MALFORMED = "malformed"


def toolset_verdicts(model, formulas):
    with tempfile.TemporaryDirectory(prefix="hive-peer-") as folder:
        source, linear, property_, system = (Path(folder, f"x.{end}") for end in ("mcrl2", "lps", "mcf", "pbes"))
        source.write_text(model)
        run_tool(_SECONDS, "mcrl22lps", source, linear)
        for formula in formulas:
            property_.write_text(formula.replace(HARMLESS_GUARD, ""))
            try:
                run_tool(_SECONDS, "lps2pbes", "--preprocess-modal-operators", "-f", property_, linear, system)
                yield {"true": "holds", "false": "violated"}[run_tool(_SECONDS, "pbessolve", system).strip()]
            except Refused as refusal:
                reason, message = refusal.args
                yield _MALFORMED if reason == "lps2pbes reports an error" and "ambiguous" not in message else None


def hive_verdict(checker, formula):
    try:
        return checker.decision(formula).verdict
    except ModelError:
        return _MALFORMED


def verdicts_with_guards(model, formulas):
    """Hive's own, as a peer that needs no toolset."""
    checker = Checker(model)
    return [hive_verdict(checker, formula.replace(HARMLESS_GUARD, "")) for formula in formulas]


def compare(peer, counts, text):
    """`counts` takes the fate of each pair of model and formula."""
    model, *formulas = text.split(SEPARATOR)
    with forcing("always"):
        with_slots = Checker(model)
    checker, decided = Checker(model), {}
    for formula, theirs in zip(formulas, peer(model, formulas), strict=True):
        ours = hive_verdict(checker, formula)
        with forcing("always"):
            if (native := hive_verdict(with_slots, formula)) != ours:
                return Outcome("different", f"{ours} with tables, but {native} with slots", formula)
        if theirs is None:
            counts["the peer gives no answer"] += 1
        elif ours == "inconclusive" and HARMLESS_GUARD in formula:
            counts["inconclusive without its guards"] += 1
        elif ours != theirs:
            return Outcome("different", f"{ours} here, but {theirs} for the peer", formula)
        else:
            counts[ours] += 1
        if ours in ("holds", "violated"):
            decided[formula] = ours == "holds"
    return (
        _compare_with_the_observer(model, checker, decided, counts) or _compare_with_the_file(model, decided) or AGREED
    )


def _compare_with_the_observer(model, checker, decided, counts):
    safe = [formula for formula in decided if checker.equations(formula).is_safety]
    with forcing("always"):
        with_slots = list(observed_verdicts(model, safe))
    for formula, holds, native in zip(safe, observed_verdicts(model, safe), with_slots, strict=True):
        counts["also by the observer"] += 1
        if not holds == native == decided[formula]:
            return Outcome("different", "the observer and the solver differ", formula)
    return None


def _compare_with_the_file(model, decided):
    space = hive_space(model)
    numbers = {state: number for number, state in enumerate(space.steps)}
    transitions = [(numbers[s], label, numbers[t]) for s, steps in space.steps.items() for label, t in steps]
    checker = Checker(aut(transitions) if transitions else "des (0,0,1)\n", "aut")
    for formula, holds in decided.items():
        with_sorts = DATA + (formula if "form " in formula else f"form {formula};")
        if checker.decision(with_sorts).verdict != ("holds" if holds else "violated"):
            return Outcome("different", "the model and its .aut file differ", formula)
    return None


def check(generate, peer, models):
    counts = Counter()
    for seeds in campaign.chunks(models):
        campaign.check(generate, partial(compare, peer, counts), seeds)
    print(dict(counts))
    assert min(counts["holds"], counts["violated"]) >= (counts["holds"] + counts["violated"]) / 3
    return counts


def test_a_guard_that_leaves_out_only_idle_numbers_changes_no_verdict():
    counts = check(partial(model_and_formulas, is_bounded=False), verdicts_with_guards, models=15)
    assert counts["inconclusive without its guards"] < counts.total() / 20


@pytest.mark.slow
@pytest.mark.timeout(3600)
@needs_toolset
def test_five_thousand_formulas_get_the_verdicts_of_the_toolset():
    counts = check(model_and_formulas, toolset_verdicts, models=280)
    assert counts["holds"] + counts["violated"] >= _PAIRS


@pytest.mark.slow
@pytest.mark.timeout(3600)
@needs_toolset
def test_formulas_with_no_bounds_get_the_toolsets_verdicts_for_them_with_bounds():
    counts = check(partial(model_and_formulas, is_bounded=False), toolset_verdicts, models=60)
    assert counts["inconclusive without its guards"] < counts.total() / 20
