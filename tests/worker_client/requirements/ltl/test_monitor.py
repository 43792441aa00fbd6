"""Safety properties as observers."""

from random import Random

import pytest

from tests.generated.ltl import formula_of, random_formula, random_word
from worker_client.equations import Undecided
from worker_client.requirements.ltl.monitor import watcher_of
from worker_client.requirements.ltl.semantics import Word, violates
from worker_client.requirements.observers.watcher import Failing, Sight
from worker_client.temporal import Operator


def watched(watcher, letters):
    """What the watcher makes of a path whose last state has no successor."""
    state = watcher.initial()
    for position, letter in enumerate(letters, 1):
        atoms = {atom: letter[atom] for atom in watcher.atoms(state)}
        state = watcher.look(watcher.state_of(watcher.key(state)), Sight(atoms, frozenset(), position == len(letters)))
        if state is None or isinstance(state, Failing):
            break
    return state


@pytest.mark.parametrize("text", ["[] p0", "p0 W p1", "[] (p0 -> X (p1 V p2))", "!<> p0", "!(p0 U p1)", "p0", "true"])
def test_a_safety_formula_has_a_watcher(text):
    assert watcher_of(formula_of(text))


@pytest.mark.parametrize("text", ["<> p0", "p0 U p1", "[] (p0 -> <> p1)", "[] p0 && <>[] p1"])
def test_a_formula_that_only_an_endless_run_can_violate_has_none(text):
    assert watcher_of(formula_of(text)) is None


def test_every_formula_that_awaits_nothing_has_a_watcher():
    random = Random(0)
    operators = [Operator(sign) for sign in ("&&", "||", "[]", "X", "W", "V")]
    assert all(watcher_of(random_formula(random, random.randint(1, 8), operators)) for _ in range(300))


def test_a_watcher_objects_to_just_the_paths_that_violate_the_formula():
    random, objections = Random(0), []
    while len(objections) < 3000:
        formula = random_formula(random, random.randint(1, 6))
        watcher = watcher_of(formula)
        for letters in (random_word(random).letters for _ in range(10 if watcher else 0)):
            outcome = watched(watcher, letters)
            objections.append(outcome.stays if isinstance(outcome, Failing) else None)
            assert isinstance(outcome, Failing) == violates(Word(letters, len(letters) - 1), formula)
            if objections[-1] is False:
                rest = random_word(random)
                assert violates(Word([*letters, *rest.letters], len(letters) + rest.loop_start), formula)
    assert set(objections) == {None, False, True}


def test_an_atom_that_fails_counts_only_where_the_formula_depends_on_it():
    watcher = watcher_of(formula_of("[] (p0 -> p1)"))
    assert not isinstance(watched(watcher, [{0: False, 1: None}]), Failing)
    with pytest.raises(Undecided):
        watched(watcher, [{0: True, 1: None}])
