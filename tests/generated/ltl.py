"""Random LTL formulas and runs, over atoms that are spelled p0, p1 and so on."""

from worker_client.languages.ltl_text import read_ltl
from worker_client.requirements.ltl.semantics import Word
from worker_client.temporal import FALSE, TRUE, Atom, Compound, Operator
from worker_client.text.source import Source

ATOMS = 3
PREFIXES = [Operator.NOT, Operator.NEXT, Operator.ALWAYS, Operator.EVENTUALLY]


def formula_of(text):
    return read_ltl(Source("formula", text), lambda start, end: int(text[start + 1 : end]))


def random_formula(random, size, operators=tuple(Operator)):
    """A formula with `size` operators."""
    if size == 0:
        return random.choice([TRUE, FALSE]) if random.random() < 0.05 else Atom(random.randrange(ATOMS))
    operator = random.choice(operators)
    left = random.randrange(size)
    sizes = [size - 1] if operator in PREFIXES else [left, size - 1 - left]
    return Compound(operator, tuple(random_formula(random, each, operators) for each in sizes))


def random_word(random):
    # An atom that is nearly always true, or nearly never, is what tells `[]` and `<>` apart.
    chances = [random.choice([0.1, 0.5, 0.9]) for _ in range(ATOMS)]
    letters = [{atom: random.random() < chances[atom] for atom in range(ATOMS)} for _ in range(random.randint(1, 7))]
    return Word(letters, random.randrange(len(letters)))
