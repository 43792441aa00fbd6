"""Generates `start_alone`, which takes the steps of the first process that may go first and has any."""

from collections.abc import Iterator

from worker_client.languages.guarded.c_expressions import Expressions
from worker_client.languages.guarded.c_processes import ARGUMENTS, PARAMETERS
from worker_client.languages.guarded.program import Process
from worker_client.languages.guarded.reductions.footprints import Footprint, Pick, cells_in, union
from worker_client.languages.guarded.reductions.precedence import Precedence
from worker_client.languages.guarded.reductions.reduction import Order

# Further cells share bits, which only makes conflicts seem more common.
_MAX_WORDS = 4
_WORD_MASK = (1 << 64) - 1


class PrecedenceCode:
    def __init__(self, order: Order, expressions: Expressions) -> None:
        self._order, self._c = order, expressions
        self._controls = expressions.layout.controls
        self._processes = order.futures.processes
        tested = union(
            footprint
            for by_state in order.precedences.values()
            for steps in by_state.values()
            if not steps.is_local
            for footprint in (steps.footprint, steps.refills, *(wait.other_end for wait in steps.waits))
        ).widest()
        cells = list(cells_in(tested.reads | tested.writes))
        self._words = min(_MAX_WORDS, len(cells) // 64 + 1)
        self._bits = {cell: number % (64 * self._words) for number, cell in enumerate(cells)}
        self._tested = tested.reads | tested.writes
        self._claims: dict[tuple[int, int], int] = {}

    def lines(self) -> Iterator[str]:
        body = list(self._function())
        yield f'#define CLAIM_WORDS {self._words}\n#include "claims.h"'
        yield "static const claims_t claims[] = {"
        yield from (
            f"{{{self._as_words(reads | writes)}, {self._as_words(writes)}}}," for reads, writes in self._claims
        )
        yield "{0}};"
        yield from body

    def _function(self) -> Iterator[str]:
        yield f"static size_t start_alone({PARAMETERS}) {{\nuint32_t f = 0;\nconst bool urgent = is_urgent(s);"
        yield "const size_t first = n;"
        may_go = {}
        for number, process in enumerate(self._processes):
            by_state = self._order.precedences[process]
            local = self._by_state(process, {state: 1 for state, steps in by_state.items() if steps.is_local})
            if local:
                yield f"if ({local} && (n = process{number}({ARGUMENTS}, urgent)) != first) return n;"
            if tested := self._by_state(process, {state: 1 for state, steps in by_state.items() if not steps.is_local}):
                may_go[process] = tested
        if may_go:
            yield f"if (!({' | '.join(may_go.values())})) return n;"
            yield from self._tests()
        yield "return n;\n}"

    def _tests(self) -> Iterator[str]:
        count = len(self._processes)
        yield f"claims_t own[{count}], later[{count + 1}], earlier = {{0}}, others;\nlater[{count}] = earlier;"
        for number, process in reversed(list(enumerate(self._processes))):
            yield from self._future(number, process)
        for number, process in enumerate(self._processes):
            by_test: dict[str, list[int]] = {}
            for state, steps in self._order.precedences[process].items():
                if not steps.is_local and (stored := self._controls[process].numbers.get(state)) is not None:
                    by_test.setdefault(self._test(steps, number), []).append(stored)
            if by_test:
                yield f"{{ bool goes = false; others = claims_union(earlier, later[{number + 1}]);"
                yield f"switch ({self._c.control(process, 's')}) {{"
                for test, states in by_test.items():
                    yield "".join(f"case {stored}: " for stored in states) + f"goes = {test}; break;"
                yield f"}}\nif (goes && (n = process{number}({ARGUMENTS}, urgent)) != first) return n; }}"
            yield f"earlier = claims_union(earlier, own[{number}]);"

    def _future(self, number: int, process: Process) -> Iterator[str]:
        futures, control = self._order.futures, self._controls[process]
        by_state = {state: futures.by_state[process][state] for state in control.stored}
        claims = self._by_state(process, {state: self._claim(future) + 1 for state, future in by_state.items()})
        yield f"own[{number}] = claims[{claims} - 1];"
        for pick in self._order.footprints.picks_of(process):
            is_ahead = self._by_state(process, {state: 1 for state, future in by_state.items() if pick in future.picks})
            if is_ahead and pick.mask() & self._tested:
                yield f"if ({is_ahead}) claims_add(&own[{number}], {self._picked(pick)}, {int(pick.is_write)});"
        yield f"later[{number}] = claims_union(later[{number + 1}], own[{number}]);"
        exit_claim = futures.exits[process]
        is_there = self._by_state(process, {state: 1 for state in control.stored if control.leaving[state]})
        if is_there and (exit_claim.reads | exit_claim.writes) & self._tested:
            yield f"if ({is_there}) later[{number}] = claims_union(later[{number}], claims[{self._claim(exit_claim)}]);"

    def _test(self, steps: Precedence, number: int) -> str:
        tests = [self._is_free(steps.footprint, "others")]
        tests += (
            f"({self._c.value(one.is_settled, 's')} || {self._is_free(one.other_end, 'others')})" for one in steps.waits
        )
        tests.append(self._is_free(steps.refills, f"later[{number}]"))
        return " && ".join(dict.fromkeys(tests))

    def _is_free(self, footprint: Footprint, claims: str) -> str:
        tests = [f"!claims_have(&{claims}, {self._picked(pick)}, {int(pick.is_write)})" for pick in footprint.picks]
        if footprint.reads or footprint.writes:
            tests.append(f"!claims_conflict(&{claims}, claims + {self._claim(footprint)})")
        return f"({' && '.join(sorted(tests)) or 1})"

    def _picked(self, pick: Pick) -> str:
        table = self._c.tables.constants([self._bits.get(cell, -1) for cell in pick.cells])
        return f"picked({table}, {len(pick.cells)}, {self._c.value(pick.selector, 's')})"

    def _by_state(self, process: Process, values: dict[int, int]) -> str | None:
        """The value for the process's state, or 0. `None` if it is always 0."""
        table = [values.get(state, 0) for state in self._controls[process].stored]
        return f"{self._c.tables.constants(table)}[{self._c.control(process, 's')}]" if any(table) else None

    def _claim(self, footprint: Footprint) -> int:
        return self._claims.setdefault(
            (footprint.reads & self._tested, footprint.writes & self._tested), len(self._claims)
        )

    def _as_words(self, cells: int) -> str:
        bits = sum({1 << self._bits[cell] for cell in cells_in(cells)})
        return "{" + ", ".join(f"{bits >> 64 * word & _WORD_MASK}ull" for word in range(self._words)) + "}"
