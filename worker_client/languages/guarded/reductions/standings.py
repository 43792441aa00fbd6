"""The tables by which `runtime/precedence.h` lets a process go first. `runtime/standings.h` has their rows in C."""

from collections.abc import Iterator
from typing import NamedTuple

from worker_client.languages.guarded.packing.layout import Layout
from worker_client.languages.guarded.program import Expression, Number, Process
from worker_client.languages.guarded.reductions.footprints import NO_CELL, Footprint, Pick, cells_in, union
from worker_client.languages.guarded.reductions.precedence import Precedence
from worker_client.languages.guarded.reductions.reduction import Order

# Further cells share bits, which only makes conflicts seem more common.
MAX_CELL_WORDS = 4
_WORD_MASK = (1 << 64) - 1
_MAY_NOT_GO, _ALWAYS_GOES, _LOOKS_AHEAD, GOES_IF_FREE = range(4)


class Need(NamedTuple):
    """A set of cells, or the cell of a pick, must be free: of all other processes, or of this one and the later."""

    is_pick: bool
    number: int
    of_later: bool


class Clause(NamedTuple):
    """Holds if the expression does, or else all the needs are met."""

    unless: Expression | None
    needs: tuple[Need, ...]


class Standings:
    def __init__(self, order: Order, layout: Layout) -> None:
        self._order, self._layout = order, layout
        self.keeps_runs = order.keeps_runs
        processes = order.futures.processes
        everywhere = [steps for by_state in order.precedences.values() for steps in by_state.values()]
        self.looks_ahead = any(steps.looks_ahead for steps in everywhere)
        tested = union(
            footprint
            for steps in everywhere
            if not steps.is_local
            for footprint in (steps.footprint, steps.refills, *(wait.other_end for wait in steps.waits))
        ).widest()
        self._tested = tested.reads | tested.writes
        self.cell_words = min(MAX_CELL_WORDS, self._tested.bit_count() // 64 + 1)
        self._bits = {cell: number % (64 * self.cell_words) for number, cell in enumerate(cells_in(self._tested))}
        self._own_picks = {
            process: [pick for pick in order.footprints.picks_of(process) if pick.mask() & self._tested]
            for process in processes
        }
        self.picks = [pick for picks in self._own_picks.values() for pick in picks]
        self._pick_numbers = {pick: number for number, pick in enumerate(self.picks)}
        self._sets: dict[tuple[int, int], int] = {}
        # The cases of `passes_test`, from GOES_IF_FREE on.
        self.tests: dict[tuple[Clause, ...], int] = {(): GOES_IF_FREE}
        self.movers: list[tuple[int, ...]] = []
        self.standings: list[tuple[int, ...]] = []
        self.key_parts: list[tuple[int, int]] = []
        self.is_reordered = order.ranking != processes
        first_pick, numbers = 0, {process: number for number, process in enumerate(processes)}
        for process, ranked in zip(processes, order.ranking, strict=True):
            field = layout.fields.get(process)
            control = (field.start, field.bits) if field else (0, 0)
            self.movers.append((*control, len(self.standings), first_pick, len(self.key_parts), numbers[ranked]))
            self.standings += (self._standing(process, state) for state in layout.controls[process].stored)
            self.key_parts += self._key_parts(process)
            first_pick += len(self._own_picks[process])

    def cell_sets(self, words: int) -> Iterator[tuple[list[int], list[int]]]:
        """Those that are used, and those that are written, each in so many words."""
        for reads, writes in self._sets:
            yield self._as_words(reads | writes, words), self._as_words(writes, words)

    def uses_of(self, pick: Pick) -> list[int]:
        """What `picked` gives for each value of the selector."""
        return [2 * self._bits[cell] + pick.is_write if cell in self._bits else NO_CELL for cell in pick.cells]

    def _standing(self, process: Process, state: int) -> tuple[int, ...]:
        futures, steps = self._order.futures, self._order.precedences[process].get(state)
        future = futures.by_state[process][state]
        is_there = bool(self._layout.controls[process].leaving[state])
        with_exit = future.union(futures.exits[process]) if is_there else future
        picks = sum(1 << number for number, pick in enumerate(self._own_picks[process]) if pick in future.picks)
        if steps is None or steps.is_local:
            needed, test = 0, _MAY_NOT_GO if steps is None else _LOOKS_AHEAD if steps.looks_ahead else _ALWAYS_GOES
        else:
            needed = self._set(steps.footprint)
            test = self.tests.setdefault(self._test(steps), GOES_IF_FREE + len(self.tests))
        return picks, self._set(future), self._set(with_exit), needed, test

    def _key_parts(self, process: Process) -> list[tuple[int, int]]:
        mask = self._layout.mask(process)
        for variable, index in self._order.own_cells[process]:
            if field := self._layout.fields.get(variable):
                mask |= field.mask(range(index.value, index.value + 1) if isinstance(index, Number) else None)
        if not any(steps.looks_ahead for steps in self._order.precedences[process].values()):
            mask = 0
        words = ((word, mask >> 64 * word & _WORD_MASK) for word in range((mask.bit_length() + 63) // 64))
        return [*(part for part in words if part[1]), (0, 0)]

    def _test(self, steps: Precedence) -> tuple[Clause, ...]:
        clauses = [Clause(None, self._needs(Footprint(picks=steps.footprint.picks), of_later=False))]
        clauses += (Clause(wait.is_settled, self._needs(wait.other_end, of_later=False)) for wait in steps.waits)
        clauses.append(Clause(None, self._needs(steps.refills, of_later=True)))
        return tuple(clause for clause in clauses if clause.needs)

    def _needs(self, footprint: Footprint, of_later: bool) -> tuple[Need, ...]:
        sets = [Need(False, self._set(footprint), of_later)] if footprint.reads or footprint.writes else []
        numbers = sorted(self._pick_numbers[pick] for pick in footprint.picks if pick in self._pick_numbers)
        return *sets, *(Need(True, number, of_later) for number in numbers)

    def _set(self, footprint: Footprint) -> int:
        key = footprint.reads & self._tested, footprint.writes & self._tested
        return self._sets.setdefault(key, len(self._sets))

    def _as_words(self, cells: int, words: int) -> list[int]:
        bits = sum({1 << self._bits[cell] for cell in cells_in(cells)})
        return [bits >> 64 * word & _WORD_MASK for word in range(words)]
