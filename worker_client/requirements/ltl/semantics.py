"""What a property says of one run that ends in a loop, straight from the definitions."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from worker_client.strong_components import cyclic_components
from worker_client.temporal import (
    BOOLEAN,
    VIOLATED,
    Atom,
    Automaton,
    Compound,
    Edge,
    Formula,
    Operator,
    Property,
    is_temporal,
    truth,
)


@dataclass(frozen=True)
class Word:
    """The atoms' values in each state of a run. After the last state, the run goes on at `loop_start`."""

    letters: Sequence[Mapping[int, bool]]
    loop_start: int

    def after(self, position: int) -> int:
        return position + 1 if position + 1 < len(self.letters) else self.loop_start


def violates(word: Word, property: Property) -> bool:
    return _accepts(property, word) if isinstance(property, Automaton) else not values(property, word)[0]


def values(formula: Formula, word: Word) -> list[bool]:
    """Whether the formula holds from each position on."""
    if isinstance(formula, Atom):
        return [letter[formula.number] for letter in word.letters]
    operands = [values(operand, word) for operand in formula.operands]
    positions = range(len(word.letters))
    if formula.operator in BOOLEAN:
        alone = Compound(formula.operator, tuple(map(Atom, range(len(operands)))))
        return [bool(truth(alone, dict(enumerate(each[position] for each in operands)))) for position in positions]
    match formula.operator:
        case Operator.NEXT:
            return [operands[0][word.after(position)] for position in positions]
        case Operator.EVENTUALLY:
            return _until([True for _ in positions], operands[0], word, weak=False)
        case Operator.ALWAYS:
            return _until(operands[0], [False for _ in positions], word, weak=True)
        case Operator.RELEASE:
            both = [left and right for left, right in zip(*operands, strict=True)]
            return _until(operands[1], both, word, weak=True)
        case _:
            return _until(operands[0], operands[1], word, weak=formula.operator is Operator.WEAK_UNTIL)


def culprit(formula: Formula, word: Word) -> tuple[Formula, int]:
    """For a formula that is false of the word: a part of it that is to blame, and the position at which it is false."""
    position = 0
    while isinstance(formula, Compound) and is_temporal(formula):
        if formula.operator is Operator.AND:
            formula = next(operand for operand in formula.operands if not values(operand, word)[position])
        elif formula.operator is Operator.IMPLIES:
            formula = formula.operands[1]
        elif formula.operator is Operator.NEXT:
            formula, position = formula.operands[0], word.after(position)
        elif formula.operator is Operator.ALWAYS:
            formula = formula.operands[0]
            holds = values(formula, word)
            while holds[position]:
                position = word.after(position)
        else:
            break
    return formula, position


def _until(left: list[bool], right: list[bool], word: Word, weak: bool) -> list[bool]:
    """The second pass through the loop starts from the right value for the loop's first position."""
    holds = [weak] * len(left)
    for _ in range(2):
        for position in reversed(range(len(left))):
            holds[position] = right[position] or (left[position] and holds[word.after(position)])
    return holds


def _accepts(automaton: Automaton, word: Word) -> bool:
    edges: dict[int, list[Edge]] = defaultdict(list)
    for edge in automaton.edges:
        edges[edge.source].append(edge)
    successors: dict[tuple[int, int], list[tuple[int, int]]] = {}
    pending = [(automaton.initial, 0)]
    while pending:
        state, position = pair = pending.pop()
        if state == VIOLATED:
            return True
        if pair not in successors:
            targets = [edge.target for edge in edges[state] if truth(edge.guard, word.letters[position])]
            successors[pair] = [(target, word.after(position)) for target in targets]
            pending += successors[pair]
    return any(state in automaton.accepting for component in cyclic_components(successors) for state, _ in component)
