"""The actions of the intermediate form, which give values to a row's variables in any number of ways.

An action that assigns nothing becomes one test, so that what follows it runs once and not for each way.
"""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from worker_client.values import expressions
from worker_client.values.expressions import Term, are_alike, is_atom, junction, loop, mask_of

# As in `native/actions.h`.
_MOST_KEPT = 64


def test(condition: Term) -> Term:
    return Term("TEST", (condition,), condition.place)


def assign(variable: int, value: Term, place: Any) -> Term:
    """A variable that has a value is only compared."""
    return Term("ASSIGN", (value,), place, (variable,), reads=1 << variable)


def keep(pairs: Sequence[tuple[int, int]], place: Any) -> Term:
    """Each variable is assigned that of a whole row."""
    numbers = [variable for pair in pairs for variable in pair]
    return Term("KEEP", (), place, numbers, reads=mask_of(numbers))


def emit(label: Term, place: Any) -> Term:
    """Ends a step."""
    return Term("EMIT", (label,), place)


def sequence(parts: Sequence[Term], place: Any) -> Term:
    joined: list[Term] = []
    for part in (one for given in parts for one in (given.kids if given.op == "SEQUENCE" else (given,))):
        last = joined[-1] if joined else None
        if last and last.op == part.op == "KEEP" and len(last.numbers) + len(part.numbers) <= 2 * _MOST_KEPT:
            joined[-1] = Term("KEEP", (), last.place, (*last.numbers, *part.numbers), reads=last.free | part.free)
        else:
            joined.append(part)
    return joined[0] if len(joined) == 1 else Term("SEQUENCE", joined, place)


def any_of(parts: Sequence[Term], place: Any, tries_all: bool) -> Term:
    """Unless it `tries_all`, a test need not go on once it is true."""
    conditions = [_condition(part) for part in parts]
    if None not in conditions:
        return test(junction("OR_ALL" if tries_all else "OR", list(filter(None, conditions)), place))
    flat = [one for part in parts for one in (part.kids if part.op == "ANY" else (part,))]
    return flat[0] if len(flat) == 1 else Term("ANY", flat, place)


def for_some(variable: int, domain: Term, body: Term, place: Any, tries_all: bool) -> Term:
    if (condition := _condition(body)) is not None:
        return test(loop("EXISTS_ALL" if tries_all else "EXISTS", variable, domain, condition, place))
    return loop("EACH", variable, domain, body, place)


def for_all(program: expressions.Program, variable: int, domain: Term, body: Term, place: Any) -> Term:
    """The body for each element in turn, as a recursion on the element's place."""
    if (condition := _condition(body)) is not None:
        return test(loop("FORALL", variable, domain, condition, place))
    listed, position = program.variable(), program.variable()
    routine, elements, index = program.routine((position,), True), expressions.read(listed), expressions.read(position)
    further = routine.call([Term("ADD", (index, expressions.integer(1)), place)], place)
    turn = bind(variable, Term("APPLY", (elements, index), place), sequence([body, further], place))
    routine.body = when(Term("AT_MOST", (index, Term("LENGTH", (elements,), place)), place), turn, sequence([], place))
    return bind(listed, Term("LISTED", (domain,), place), routine.call([expressions.integer(1)], place))


def when(condition: Term, then: Term, otherwise: Term) -> Term:
    first, second = _condition(then), _condition(otherwise)
    if first is not None and second is not None:
        return test(Term("IF", (condition, first, second), condition.place))
    return Term("WHEN", (condition, then, otherwise), condition.place)


def let(cells: Sequence[int], body: Term) -> Term:
    if not cells:
        return body
    if (condition := _condition(body)) is not None:
        return test(expressions.let(cells, condition))
    return Term("WITH_LET", (body,), body.place, binds=cells)


def bind(variable: int, value: Term, body: Term) -> Term:
    if (condition := _condition(body)) is not None:
        return test(expressions.bind(variable, value, condition))
    return Term("WITH_BOUND", (value, body), body.place, binds=(variable,))


def possible(row: expressions.Row, action: Term, place: Any) -> Term:
    """An expression: whether the action can assign to this row in some way."""
    return Term("POSSIBLE", (action,), place, binds=row.variables)


def switched(alternatives: Sequence[Term]) -> list[Term]:
    """Neighbours that each begin by comparing one expression with an atom evaluate that only once."""
    subjects: list[Term | None] = []
    for subject in map(_subject_of, alternatives):
        last = subjects[-1] if subjects else None
        subjects.append(last if last and subject and are_alike(last, subject) else subject)
    result = []
    for subject, group in groupby(zip(subjects, alternatives, strict=True), lambda pair: pair[0]):
        parts = [part for _, part in group]
        atoms = [part.kids[0].kids[0].kids[1].numbers[0] for part in parts if subject]
        if subject is None or len(parts) < 2 or len({atom & 15 for atom in atoms}) > 1:
            result += parts
        else:
            rests = [sequence(part.kids[1:], part.place) for part in parts]
            result.append(Term("SWITCH", (subject, *rests), parts[0].kids[0].place, atoms))
    return result


def _subject_of(action: Term) -> Term | None:
    if action.op != "SEQUENCE" or not action.kids or action.kids[0].op != "TEST":
        return None
    guard = action.kids[0].kids[0]
    return guard.kids[0] if guard.op == "EQUAL" and is_atom(guard.kids[1]) else None


def _condition(action: Term) -> Term | None:
    """What the action tests, if that is all that it does."""
    if action.op == "TEST":
        return action.kids[0]
    if action.op == "SEQUENCE" and all(part.op == "TEST" for part in action.kids):
        return junction("AND", [part.kids[0] for part in action.kids], action.place)
    return None
