"""Generates a program's C: what `steps.h` needs for the successors of a state, and the checks of a state."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from protocol.errors import InputError
from worker_client.languages.guarded.analysis.walk import parts
from worker_client.languages.guarded.generation.c_expressions import Expressions
from worker_client.languages.guarded.generation.c_processes import ARGUMENTS, PARAMETERS, Processes
from worker_client.languages.guarded.generation.c_statements import Statements
from worker_client.languages.guarded.generation.c_tables import Tables
from worker_client.languages.guarded.generation.faults import Faults
from worker_client.languages.guarded.generation.sharing import shared
from worker_client.languages.guarded.packing.layout import Layout
from worker_client.languages.guarded.packing.moves import MAX_MOVES, Moves
from worker_client.languages.guarded.program import (
    Chain,
    Condition,
    Expression,
    InState,
    Operation,
    Process,
    Program,
    Site,
    Stuck,
    Timeout,
)
from worker_client.languages.guarded.runtime.supplies import MAX_PROCESSES
from worker_client.model import Fault, NativeCode

if TYPE_CHECKING:
    from worker_client.languages.guarded.reductions.reduction import Order
    from worker_client.languages.guarded.reductions.standings import Standings

_STEPS = Path(__file__).parents[1] / "runtime" / "steps.h"
# Longer code for the processes is optimised less, which halves the time to compile it and costs little speed.
_MOST_OPTIMISED = 20_000
_OPTIMISE_LESS = """#pragma GCC push_options
#if __OPTIMIZE__ && !__clang__ && !IS_DRAFT
#pragma GCC optimize("O1", "wrapv", "no-strict-aliasing")
#endif"""


class Checks(NamedTuple):
    """What the C half works out of a state, and the sites whose runs it marks."""

    # With its text.
    invariant: tuple[Condition, str] | None
    atoms: Sequence[Condition]
    sites: Sequence[Site] = ()


class Generator:
    def __init__(
        self, program: Program, layout: Layout, moves: Moves, checks: Checks, order: "Order | None", is_plain: bool
    ) -> None:
        self.program, self.layout, self.moves, self.atoms = program, layout, moves, checks.atoms
        self._invariant, self._order, self._is_plain = checks.invariant, order, is_plain
        self.faults = Faults(program.places)
        self.expressions = self._c = Expressions(layout, Tables(layout), self.faults)
        self.statements = Statements(self._c, checks.sites)
        self._processes = Processes(program, moves, self._c, self.statements)
        self._numbers = self._processes.numbers
        self.most_successors = sum(map(self._most_successors, self._numbers))
        self.reads_timeout = Timeout() in parts(*(transition.guard for transition in program.transitions()))
        self.standings: Standings | None = None
        if order:
            from worker_client.languages.guarded.reductions import standings

            self.standings = standings.Standings(order, layout)

    def checks(self) -> Iterator[tuple[Expression, Fault]]:
        """What must hold in every state. While each is at hand, `faults` has its places."""
        for process in self._numbers:
            for state, condition, text in process.assertions:
                test = Chain(InState(process, state), [Operation("imply", condition, 0)])
                yield test, Fault("assertion", f"{process.name}.{text}", process.name)
        if self._invariant:
            (condition, self.faults.places), text = self._invariant
            yield condition, Fault("invariant", text)

    def code(self) -> NativeCode:
        functions = list(self._processes.receivers())
        own = ["\n".join(self._processes.functions(process)) for process in self._numbers]
        functions += shared(own, f"{PARAMETERS}, bool urgent", f"{ARGUMENTS}, urgent", self._is_plain)
        if not self._is_plain and sum(map(len, functions)) > _MOST_OPTIMISED:
            functions = [_OPTIMISE_LESS, *functions, "#pragma GCC pop_options"]
        functions += [*self._dispatchers(), *self._start_alone(), *self._terminated()]
        functions += [*self._check(), *self._atoms()]
        lines = ['#include "runtime.h"', *self._settings(), *self._c.tables.definitions(), *functions]
        return NativeCode("\n".join(lines), includes=(_STEPS,), declarations=(_STEPS.with_name("supplies.h"),))

    def _settings(self) -> Iterator[str]:
        transitions = self.program.transitions()
        goes_on = any(transition.goes_on for transition in transitions)
        if goes_on and (len(self.moves) > MAX_MOVES or len(self._numbers) > MAX_PROCESSES):
            raise InputError(f"the model passes the limit of {MAX_PROCESSES:,} processes or {MAX_MOVES:,} moves")
        yield f"#define MOST_SUCCESSORS {self.most_successors}"
        yield f"#define INLINES_BUFFERS {int(self._is_plain)}"
        yield f"#define READS_TIMEOUT {int(self.reads_timeout)}"
        yield f"#define STEPS_FORK {int(bool(self._processes.holders))}"
        yield f"#define NEEDS_SUPPLIES {int(goes_on or bool(self.statements.limits))}"
        yield f"#define REDUCES {int(self._order is not None)}"

    def _most_successors(self, process: Process) -> int:
        return max(sum(map(self.moves.count_of, leaving)) for leaving in self.layout.controls[process].leaving)

    def _dispatchers(self) -> Iterator[str]:
        committed = [
            self._c.is_in(process, state, "s") for process in self._numbers for state in sorted(process.committed)
        ]
        yield f"INLINE bool is_urgent(const state_t *s) {{ return {' || '.join(committed) or 'false'}; }}"
        yield f"INLINE size_t start_steps({PARAMETERS}) {{\nconst bool urgent = is_urgent(s);"
        yield from (f"n = process{number}({ARGUMENTS}, urgent);" for number in self._numbers.values())
        yield "return n;\n}"
        yield f"static inline size_t steps_of(uint32_t process, {PARAMETERS}) {{\nswitch (process) {{"
        may_go_first = [process for process, found in self._order.precedences.items() if found] if self._order else []
        for number in sorted({self._numbers[process] for process in (*self._processes.holders, *may_go_first)}):
            yield f"case {number}: return process{number}({ARGUMENTS}, false);"
        yield "}\nreturn n;\n}"

    def _start_alone(self) -> Iterator[str]:
        if self.standings:
            from worker_client.languages.guarded.generation.c_precedence import precedence_code

            yield from precedence_code(self.standings, self._c)

    def _terminated(self) -> Iterator[str]:
        yield "INLINE bool model_terminated(void *tables, const state_t *s) {"
        for process in self._numbers:
            if not process.ends:
                yield "return false;"
                break
            ends = [int(state in process.ends) for state in self.layout.controls[process].stored]
            yield f"if (!{self._c.tables.constants(ends)}[{self._c.control(process, 's')}]) return false;"
        at_rest = self.program.at_rest
        yield f"uint32_t f = 0; return {'1' if at_rest is None else self._c.value(at_rest, 's')} && !f;\n}}"

    def _check(self) -> Iterator[str]:
        yield "INLINE uint32_t check_state(const state_t *t, sink_t *sink) {\nuint32_t f = 0;"
        for condition, fault in self.checks():
            yield f"if (!{self._c.value(condition, 't')} || f) {{ if (!f) f = {self.faults.add(fault)};"
            yield "if (!sink) return f;\nsink_list_fault(sink, f); f = 0; }"
        yield "return 0;\n}"

    def _atoms(self) -> Iterator[str]:
        atoms = self.atoms
        if any(isinstance(part, Stuck) for part in parts(*(atom.expression for atom in atoms))):
            yield f"static bool has_step({PARAMETERS}) {{\nconst bool urgent = is_urgent(s);"
            yield from (f"if (process{number}({ARGUMENTS}, urgent)) return true;" for number in self._numbers.values())
            yield 'return sink->fault;\n}\n#include "stuck.h"'
        yield "#define MODEL_ATOMS\nINLINE uint32_t model_atom(void *tables, const state_t *t, uint32_t atom) {"
        yield "uint32_t f = 0; bool holds = false;\nswitch (atom) {"
        for number, atom in enumerate(atoms):
            self.faults.places = atom.places
            yield f"case {number}: holds = {self._c.value(atom.expression, 't')}; break;"
        yield "}\nreturn f ? ATOM_TRUE + f : holds;\n}"
