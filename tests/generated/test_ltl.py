"""Generated LTL formulas mean to Hive what they mean to SPIN. `X` takes part if SPIN was built with -DNXT."""

import re
import shutil
import subprocess
from collections import Counter
from random import Random

import pytest

from tests.generated.ltl import ATOMS, formula_of, random_formula, random_word
from worker_client.requirements.ltl.semantics import violates
from worker_client.requirements.ltl.translation import automaton_of
from worker_client.temporal import TRUE, VIOLATED, Atom, Automaton, Edge, Operator, spelled

pytestmark = pytest.mark.skipif(not shutil.which("spin"), reason="spin is not on PATH")

WORDS_FOR_EACH = 30
# SPIN needs minutes for some formulas of ten operators.
SPIN_SECONDS = 0.5
OTHER_SPELLINGS = {
    Operator.ALWAYS: "always",
    Operator.EVENTUALLY: "eventually",
    Operator.NEXT: "next",
    Operator.UNTIL: "until",
    Operator.WEAK_UNTIL: "weakuntil",
    Operator.RELEASE: "release",
    Operator.IMPLIES: "implies",
    Operator.EQUIVALENT: "equivalent",
    Operator.AND: "/\\",
    Operator.OR: "\\/",
}


def loosely_spelled(random, formula, spellings):
    """Half of the parentheses are left out, so that precedence decides what the text means."""
    if isinstance(formula, Atom) or not formula.operands:
        return spelled(formula)
    sign = random.choice([formula.operator.value, spellings.get(formula.operator, formula.operator.value)])
    texts = [loosely_spelled(random, operand, spellings) for operand in formula.operands]
    operands = [random.choice(["{}", "({})"]).format(text) for text in texts]
    return f"{sign} {operands[0]}" if len(operands) == 1 else f" {sign} ".join(operands)


def claim_from_spin(text, folder):
    """`None` if SPIN takes too long."""
    names = ", ".join(f"p{atom}" for atom in range(ATOMS))
    (folder / "model.pml").write_text(f"bool {names};\ninit {{ skip }}\nltl f {{ {text} }}\n")
    try:
        subprocess.run(
            ["spin", "-Pcat", "-a", "model.pml"], cwd=folder, capture_output=True, check=True, timeout=SPIN_SECONDS
        )
    except subprocess.TimeoutExpired:
        return None
    return automaton_of_claim((folder / "_spin_nvr.tmp").read_text())


def spin_reads(text, folder):
    """Builds of SPIN differ in whether they know `X`, and the slanted signs for "and" and "or"."""
    try:
        claim_from_spin(text, folder)
    except subprocess.CalledProcessError:
        return False
    return True


def automaton_of_claim(claim):
    blocks = re.findall(r"((?:^\w+:\n)+)((?:^\t.*\n)+)", claim, re.MULTILINE)
    numbers = {label: number for number, (labels, _) in enumerate(blocks) for label in re.findall(r"\w+", labels)}
    edges = []
    for number, (_, body) in enumerate(blocks):
        if body.strip() == "skip":
            edges.append(Edge(number, TRUE, VIOLATED))
        for guard, label in re.findall(r":: (?:atomic \{ )?(.*?) -> (?:goto (\w+)|assert)", body):
            guard = re.sub(r"\b0\b", "false", re.sub(r"\b1\b", "true", guard))
            edges.append(Edge(number, formula_of(guard), numbers[label] if label else VIOLATED))
    accepting = frozenset(number for label, number in numbers.items() if label.startswith("accept"))
    return Automaton(0, accepting, tuple(edges))


@pytest.mark.timeout(3600)
@pytest.mark.parametrize("count", [30, pytest.param(2000, marks=pytest.mark.slow)])
def test_hive_and_spin_accept_the_same_runs(count, tmp_path):
    has_next, has_slants = (spin_reads(text, tmp_path) for text in ("X p0", "p0 \\/ p1"))
    spellings = {operator: sign for operator, sign in OTHER_SPELLINGS.items() if has_slants or sign.isalpha()}
    operators = [operator for operator in Operator if has_next or operator is not Operator.NEXT]
    random, seen, tally = Random(count), set(), Counter()
    while tally["formulas"] < count:
        text = loosely_spelled(random, random_formula(random, random.randint(2, 6), operators), spellings)
        formula = formula_of(text)
        if formula in seen:
            continue
        seen.add(formula)
        claim = claim_from_spin(text, tmp_path)
        tally["formulas" if claim else "too slow for SPIN"] += 1
        for word in [random_word(random) for _ in range(WORDS_FOR_EACH)] if claim else []:
            answer = violates(word, claim)
            # Reducing SPIN's own claim is what Hive does to a model that has one.
            ours = [formula, automaton_of(formula), automaton_of(claim)]
            assert [violates(word, each) for each in ours] == [answer] * 3, (text, word)
            tally[answer] += 1
    print(tally)
    assert min(tally[True], tally[False]) > count * WORDS_FOR_EACH / 3
    assert tally["too slow for SPIN"] < count / 4
