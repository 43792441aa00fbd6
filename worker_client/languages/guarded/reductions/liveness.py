"""Finds the values that nothing will read, so that states which differ only in them can be one."""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce
from operator import or_

from worker_client.languages.guarded.analysis.control import resting_states, starters_of
from worker_client.languages.guarded.analysis.walk import (
    changed_variables,
    computed,
    inputs,
    may_fail,
    parts,
    variables_in,
)
from worker_client.languages.guarded.program import (
    Assignment,
    Expression,
    Print,
    Process,
    Program,
    Reset,
    Statement,
    Take,
    Transition,
    Variable,
)


def drop_unread(program: Program, observed: set[Variable]) -> None:
    """Drops the stores into variables that no guard, message, output or property depends on."""
    needed, sources = set(observed), dict[Variable, set[Variable]]()
    for transition in program.transitions():
        needed |= variables_in(parts(transition.guard, *transition.values))
        for statement in transition.statements:
            read = variables_in(parts(*inputs(statement)))
            if isinstance(statement, Assignment) and _is_only_a_store(statement):
                sources.setdefault(statement.target.variable, set()).update(read)
            else:
                needed |= read
    needed.update(variable for channel in program.channels.values() for variable in channel.variables)
    pending = list(needed)
    for variable in pending:
        pending += sources.get(variable, set()) - needed
        needed |= sources.get(variable, set())
    unread = set(program.variables()) - needed
    for transition in program.transitions() if unread else ():
        transition.transfer = [kept for one in transition.transfer if (kept := _without(one, unread))]
        transition.effects = [kept for one in transition.effects if (kept := _without(one, unread))]


def _is_only_a_store(assignment: Assignment) -> bool:
    return not may_fail(assignment.target, assignment.value)


def _without(statement: Statement, unread: set[Variable]) -> Statement | None:
    """What is left of a statement. All that may fail in it is still computed."""
    match statement:
        case Assignment() if statement.target.variable in unread:
            return None if _is_only_a_store(statement) else Print([statement.value, statement.target], lambda _: "")
        case Reset() if statement.variable in unread:
            return None
        case Take():
            targets = statement.targets.items()
            kept = {field: target for field, target in targets if target.variable not in unread or may_fail(target)}
            return statement._replace(targets=kept)
    return statement


class Liveness:
    """A variable is *live* in a process's state if the process may read it from there before it sets it.

    That settles its fate only if it is `private`: one process alone uses it, or it is live only in the midst of steps.
    """

    def __init__(self, program: Program, observed: set[Variable]) -> None:
        self._variables = [variable for variable in program.variables() if variable not in observed]
        self._bits = {variable: 1 << number for number, variable in enumerate(self._variables)}
        self._starters = starters_of(program)
        self._effects = {transition: self._effect(transition) for transition in program.transitions()}
        self._live = {process: self._solve(process) for process in self._starters}

        used = shared = kept = 0
        for process, live in self._live.items():
            own = self._used_by(process)
            shared |= used & own
            used |= own
            for state in resting_states(process, self._starters[process]):
                kept |= live[state]
        # A rendezvous mixes the statements of two processes.
        meetings = (transition for transition in program.transitions() if transition.rendezvous)
        kept |= self._mask(variable for transition in meetings for variable in _touched(transition))
        buffers = self._mask(variable for channel in program.channels.values() for variable in channel.variables)
        self._private = ~(shared & kept) & ~buffers
        self.private = {variable for variable, bit in self._bits.items() if bit & self._private}

    def dead(self, states: Mapping[Process, int]) -> set[Variable]:
        """Those that are reset while each process is in this state."""
        live = reduce(or_, (self._live[process][state] for process, state in states.items()), 0)
        return {variable for variable in self.private if not self._bits[variable] & live}

    def reset_dead(self) -> None:
        """Makes each transition reset the private variables that die in it."""
        for process, live in self._live.items():
            used, own = self._used_by(process), self._mask(process.variables.values())
            for transition in process.transitions:
                held = live[transition.source] | self._stored(transition)
                self._reset(transition, held & used, live[transition.target])
            for starter in self._starters[process]:
                assert starter.starts
                self._reset(starter, self._stored(starter) & own, live[starter.starts[1]])

    def _reset(self, transition: Transition, candidates: int, live: int) -> None:
        dying = candidates & ~live & self._private
        for statement in reversed(transition.effects):
            if not isinstance(statement, Reset):
                break
            dying &= ~self._bits.get(statement.variable, 0)
        while dying:
            number = dying.bit_length() - 1
            transition.effects = [*transition.effects, Reset(self._variables[number])]
            dying ^= 1 << number

    def _used_by(self, process: Process) -> int:
        """What a transition does to the variables of a process that it starts counts as that process's doing."""
        own = self._mask(process.variables.values())
        used = own
        for transition in process.transitions:
            started = self._mask(transition.starts[0].variables.values()) if transition.starts else 0
            in_guard = self._read([transition.guard] if transition.guard else [])
            used |= self._mask(_touched(transition)) & ~started | in_guard
        return used

    def _solve(self, process: Process) -> list[int]:
        entering: list[list[tuple[int, int, int]]] = [[] for _ in process.states]
        for transition in process.transitions:
            entering[transition.target].append((transition.source, *self._effects[transition]))
        idle = [state for state, leaving in enumerate(process.leaving()) if not leaving]
        own = self._mask(process.variables.values())
        for starter in self._starters[process]:
            assert starter.starts
            reads, sets = self._effects[starter]
            entering[starter.starts[1]] += [(state, reads & own, sets & own) for state in idle]
        live, pending = [0] * len(process.states), dict.fromkeys(range(len(process.states)))
        while pending:
            target, _ = pending.popitem()
            for source, reads, sets in entering[target]:
                if more := (reads | live[target] & ~sets) & ~live[source]:
                    live[source] |= more
                    pending[source] = None
        return live

    def _effect(self, transition: Transition) -> tuple[int, int]:
        """What it reads before it sets it, and what it sets as a whole."""
        reads = sets = 0
        for statement in reversed(transition.statements):
            whole = (one for one in changed_variables(statement) if isinstance(statement, Reset) or not one.is_array)
            mask = self._mask(whole)
            reads, sets = reads & ~mask | self._read(inputs(statement)), sets | mask
        return reads | self._read([transition.guard, *transition.values]), sets

    def _stored(self, transition: Transition) -> int:
        stores = (statement for statement in transition.statements if not isinstance(statement, Reset))
        return self._mask(variable for statement in stores for variable in changed_variables(statement))

    def _read(self, expressions: Sequence[Expression | None]) -> int:
        return self._mask(variables_in(parts(*expressions)))

    def _mask(self, variables: Iterable[Variable]) -> int:
        return sum({self._bits.get(variable, 0) for variable in variables})


def _touched(transition: Transition) -> set[Variable]:
    changed = {variable for statement in transition.statements for variable in changed_variables(statement)}
    return changed | variables_in(computed(transition))
