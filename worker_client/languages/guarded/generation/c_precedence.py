"""Generates the tables and tests by which `precedence.h` lets a process go first."""

from collections.abc import Iterable, Iterator

from worker_client.languages.guarded.generation.c_expressions import Expressions
from worker_client.languages.guarded.reductions.standings import Clause, Need, Standings


def precedence_code(tables: Standings, c: Expressions) -> Iterator[str]:
    settings = {
        "CELL_WORDS": tables.cell_words,
        "MOVERS": len(tables.movers),
        "MOST_MOVERS": len(tables.movers),
        "HAS_PICKS": bool(tables.picks),
        "HAS_LOOKAHEAD": tables.looks_ahead,
        "IS_REORDERED": tables.is_reordered,
        "KEEPS_RUNS": tables.keeps_runs,
    }
    yield from (f"#define {name} {int(value)}" for name, value in settings.items())
    yield '#include "standings.h"'
    sets = (f"{{{_row(uses)}, {_row(writes)}}}" for uses, writes in tables.cell_sets(tables.cell_words))
    yield f"static const cells_t cell_sets[] = {{{', '.join(sets)}}};"
    yield f"static const standing_t standings[] = {{{', '.join(map(_row, tables.standings))}}};"
    yield f"static const mover_t movers[] = {{{', '.join(map(_row, tables.movers))}}};"
    yield f"static const key_part_t key_parts[] = {{{', '.join(map(_row, tables.key_parts))}}};"
    yield '#include "precedence.h"'
    yield "static int32_t picked(const state_t *s, uint32_t pick) {\nuint32_t f = 0;\nswitch (pick) {"
    for number, pick in enumerate(tables.picks):
        uses, selector = tables.uses_of(pick), c.value(pick.selector, "s")
        yield f"case {number}: return pick_from({c.tables.constants(uses)}, {len(uses)}, {selector});"
    yield "}\nreturn -1;\n}"
    yield "static bool passes_test(const state_t *s, uint32_t test, const cells_t *others, const cells_t *later) {"
    yield "uint32_t f = 0;\nswitch (test) {"
    # Tests that differ only in their places have one text.
    cases: dict[str, list[int]] = {}
    for clauses, number in tables.tests.items():
        cases.setdefault(" && ".join(_clause(clause, c) for clause in clauses) or "true", []).append(number)
    yield from (
        f"{' '.join(f'case {number}:' for number in numbers)} return {test};" for test, numbers in cases.items()
    )
    yield "}\nreturn false;\n}"


def _row(numbers: Iterable[int]) -> str:
    return "{" + ", ".join(f"{number}{'ull' * (number >> 31 > 0)}" for number in numbers) + "}"


def _clause(clause: Clause, c: Expressions) -> str:
    needs = " && ".join(map(_need, clause.needs))
    return needs if clause.unless is None else f"({c.value(clause.unless, 's')} || {needs})"


def _need(need: Need) -> str:
    taken = "later" if need.of_later else "others"
    return f"is_free({taken}, s, {need.number})" if need.is_pick else f"are_free({taken}, {need.number})"
