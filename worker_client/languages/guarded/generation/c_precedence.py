"""Generates the tables and tests by which `precedence.h` lets a process go first."""

from collections.abc import Iterator

from worker_client.languages.guarded.generation.c_expressions import Expressions
from worker_client.languages.guarded.program import Process
from worker_client.languages.guarded.reductions.footprints import NO_CELL, Footprint, Pick, cells_in, union
from worker_client.languages.guarded.reductions.precedence import Precedence
from worker_client.languages.guarded.reductions.reduction import Order

# Further cells share bits, which only makes conflicts seem more common.
_MAX_WORDS = 4
_WORD_MASK = (1 << 64) - 1
_MAY_NOT_GO, _ALWAYS_GOES, _GOES_IF_FREE = range(3)


class PrecedenceCode:
    def __init__(self, order: Order, expressions: Expressions) -> None:
        self._order, self._c = order, expressions
        self._processes = order.futures.processes
        tested = union(
            footprint
            for by_state in order.precedences.values()
            for steps in by_state.values()
            if not steps.is_local
            for footprint in (steps.footprint, steps.refills, *(wait.other_end for wait in steps.waits))
        ).widest()
        self._tested = tested.reads | tested.writes
        self._words = min(_MAX_WORDS, self._tested.bit_count() // 64 + 1)
        self._bits = {cell: number % (64 * self._words) for number, cell in enumerate(cells_in(self._tested))}
        self._own_picks = {
            process: [pick for pick in order.footprints.picks_of(process) if pick.mask() & self._tested]
            for process in self._processes
        }
        self._picks = [pick for picks in self._own_picks.values() for pick in picks]
        self._sets: dict[tuple[int, int], int] = {}
        self._tests = {"": _GOES_IF_FREE}

    def lines(self) -> Iterator[str]:
        movers, standings, first_pick = [], list[str](), 0
        for process in self._processes:
            field = self._c.layout.fields.get(process)
            control = f"{field.start}, {field.bits}" if field else "0, 0"
            movers.append(f"{{{control}, {len(standings)}, {first_pick}}}")
            standings += (self._standing(process, state) for state in self._c.layout.controls[process].stored)
            first_pick += len(self._own_picks[process])
        sets = [f"{{{self._as_words(reads | writes)}, {self._as_words(writes)}}}" for reads, writes in self._sets]
        sizes = {"CELL_WORDS": self._words, "CELL_SETS": len(sets), "STANDINGS": len(standings), "MOVERS": len(movers)}
        yield from (f"#define {name} {size}" for name, size in sizes.items())
        yield f'#define HAS_PICKS {int(bool(self._picks))}\n#include "precedence.h"'
        yield f"static const cells_t cell_sets[CELL_SETS] = {{{', '.join(sets)}}};"
        yield f"static const standing_t standings[STANDINGS] = {{{', '.join(standings)}}};"
        yield f"static const mover_t movers[MOVERS] = {{{', '.join(movers)}}};"
        yield "static int32_t picked(const state_t *s, uint32_t pick) {\nuint32_t f = 0;\nswitch (pick) {"
        yield from (f"case {number}: return {self._picked(pick)};" for number, pick in enumerate(self._picks))
        yield "}\nreturn -1;\n}"
        yield "static bool passes_test(const state_t *s, uint32_t test, const cells_t *others, const cells_t *later) {"
        yield "uint32_t f = 0;\nswitch (test) {"
        yield from (f"case {number}: return {test};" for test, number in self._tests.items() if test)
        yield "}\nreturn false;\n}"

    def _standing(self, process: Process, state: int) -> str:
        futures, steps = self._order.futures, self._order.precedences[process].get(state)
        future = futures.by_state[process][state]
        is_there = bool(self._c.layout.controls[process].leaving[state])
        with_exit = future.union(futures.exits[process]) if is_there else future
        picks = sum(1 << number for number, pick in enumerate(self._own_picks[process]) if pick in future.picks)
        if steps is None or steps.is_local:
            needed, test = 0, _ALWAYS_GOES if steps else _MAY_NOT_GO
        else:
            needed = self._set(steps.footprint)
            test = self._tests.setdefault(self._test(steps), _GOES_IF_FREE + len(self._tests))
        return f"{{{picks}ull, {self._set(future)}, {self._set(with_exit)}, {needed}, {test}}}"

    def _test(self, steps: Precedence) -> str:
        tests = self._are_free(Footprint(picks=steps.footprint.picks), "others")
        for wait in steps.waits:
            is_idle = " && ".join(self._are_free(wait.other_end, "others")) or "true"
            tests.append(f"({self._c.value(wait.is_settled, 's')} || {is_idle})")
        return " && ".join(dict.fromkeys(tests + self._are_free(steps.refills, "later")))

    def _are_free(self, footprint: Footprint, taken: str) -> list[str]:
        tests = [f"are_free({taken}, {self._set(footprint)})"] if footprint.reads or footprint.writes else []
        numbers = (number for number, pick in enumerate(self._picks) if pick in footprint.picks)
        return tests + [f"is_free({taken}, s, {number})" for number in numbers]

    def _picked(self, pick: Pick) -> str:
        uses = [2 * self._bits[cell] + pick.is_write if cell in self._bits else NO_CELL for cell in pick.cells]
        return f"pick_from({self._c.tables.constants(uses)}, {len(uses)}, {self._c.value(pick.selector, 's')})"

    def _set(self, footprint: Footprint) -> int:
        key = footprint.reads & self._tested, footprint.writes & self._tested
        return self._sets.setdefault(key, len(self._sets))

    def _as_words(self, cells: int) -> str:
        bits = sum({1 << self._bits[cell] for cell in cells_in(cells)})
        return "{" + ", ".join(f"{bits >> 64 * word & _WORD_MASK}ull" for word in range(self._words)) + "}"
