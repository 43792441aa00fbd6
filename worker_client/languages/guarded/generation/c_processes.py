"""Generates the functions that take a process's transitions.

The code grows with the number of transitions, not of their pairs. Each rendezvous channel has one function that
applies every ready receiver; a sender calls it, and then applies its own effects to what that produced.
"""

from collections.abc import Callable, Iterable, Iterator

from worker_client.languages.guarded.analysis.walk import may_fail
from worker_client.languages.guarded.generation.c_expressions import Expressions
from worker_client.languages.guarded.generation.c_statements import Statements
from worker_client.languages.guarded.generation.sharing import OWN
from worker_client.languages.guarded.packing.moves import Moves, is_event
from worker_client.languages.guarded.program import Channel, Process, Program, Transition

PARAMETERS = "const state_t *restrict s, state_t *restrict out, sink_t *restrict sink, size_t n, step_t *restrict step"
ARGUMENTS = "s, out, sink, n, step"
_ONWARD_PARAMETERS = "state_t *restrict t, sink_t *restrict sink, step_t *restrict step, uint32_t at, uint32_t move"


class Processes:
    def __init__(self, program: Program, moves: Moves, expressions: Expressions, statements: Statements) -> None:
        self._moves, self._c, self._statements = moves, expressions, statements
        self._controls = expressions.layout.controls
        self.numbers = {process: number for number, process in enumerate(program.processes.values())}
        self._has_commits = any(process.committed for process in self.numbers)
        sent_on = {transition.rendezvous for transition in moves.first}
        live = (channel for channel in program.channels.values() if channel in sent_on)
        self._channels = {channel: number for number, channel in enumerate(live)}
        # The processes that may be left in control of an unfinished step.
        self.holders: dict[Process, None] = {}
        # The states in which `onward` is entered, for the process that is being translated.
        self._entries: dict[int, None] = {}

    def receivers(self) -> Iterator[str]:
        for channel, number in self._channels.items():
            yield f"static inline size_t receive{number}({PARAMETERS}, bool urgent, int sender, const int32_t *v) {{"
            for process in dict.fromkeys(transition.process for transition in self._moves.receivers[channel]):
                yield f"if (sender != {self.numbers[process]})"
                yield from self._receiving(channel, process)
            yield "return n;\n}"

    def functions(self, process: Process) -> Iterator[str]:
        """`process` starts the steps, and `onward` goes on with one for as long as it has no choice."""
        self._entries = {}
        starters = [transition for transition in process.transitions if transition in self._moves.first]
        body = list(self._switch(process, starters, self._start))
        if self._entries:
            yield from self._onward(process)
        yield f"static inline size_t process{OWN}({PARAMETERS}, bool urgent) {{"
        yield from body
        yield "return n;\n}"

    def _switch(
        self, process: Process, transitions: list[Transition], body: Callable[[Transition], str]
    ) -> Iterator[str]:
        numbers = self._controls[process].numbers
        by_source: dict[int, list[Transition]] = {}
        for transition in transitions:
            if transition.source in numbers:
                by_source.setdefault(transition.source, []).append(transition)
        yield f"switch ({self._c.control(process, 's')}) {{"
        for source, leaving in by_source.items():
            # While any process is in a committed state, only such processes move.
            may_wait = self._has_commits and source not in process.committed
            yield f"case {numbers[source]}:" + (" if (urgent) break;" if may_wait else "")
            yield from self._options(leaving, body)
            yield "break;"
        yield "}"

    def _options(self, leaving: list[Transition], body: Callable[[Transition], str]) -> Iterator[str]:
        preferred = {other for transition in leaving for other in transition.yields_to}
        flags = {transition: f"taken{index}" for index, transition in enumerate(leaving) if transition in preferred}
        if flags:
            yield f"{{ bool {', '.join(f'{flag} = false' for flag in flags.values())};"
        for transition in leaving:
            guard = "1" if transition.guard is None else self._c.value(transition.guard, "s")
            test = f"passes(sink, {guard}, &f)" if may_fail(transition.guard) else guard
            code = f"uint32_t f = 0; if ({test}) {{ {body(transition)} }}"
            if transition in flags and transition.sends:
                # A receiver that fails leaves only its fault behind.
                before = "size_t before = n; uint32_t earlier = sink->fault; sink->fault = 0;"
                after = f"{flags[transition]} = n != before || sink->fault; restore_fault(sink, earlier);"
                code = f"{before} {code} {after}"
            elif transition in flags:
                code = f"size_t before = n; {code} {flags[transition]} = n != before || f;"
            rivals = " | ".join(flags[other] for other in transition.yields_to if other in flags)
            yield (f"if (!({rivals})) " if rivals else "") + f"{{ {code} }}"
        if flags:
            yield "}"

    def _receiving(self, channel: Channel, process: Process) -> Iterable[str]:
        numbers = {transition: number for number, transition in enumerate(self._moves.receivers[channel])}

        def receive(transition: Transition) -> str:
            move = f"{numbers[transition]}{self._holder(process) if transition.goes_on else ''}"
            return f"state_t *t = out + n; *t = *s; {self._statements.of(transition)} n = emit(sink, n, {move}, f);"

        return self._switch(process, [transition for transition in numbers if transition.process is process], receive)

    def _start(self, transition: Transition) -> str:
        first, channel = self._moves.first[transition], transition.rendezvous
        move = f"{first} + sink->moves[i]" if channel else str(first)
        if transition.source in self._controls[transition.process].inner:
            move = f"joined(step, step->move, {move})" if is_event(transition) else f"move_or(step, {move})"
        effects = f"uint32_t move = {move}; {self._go_on(transition)} n = emit(sink, n, move, f);"
        if channel is None:
            return f"state_t *t = out + n; *t = *s; {effects}"
        values = zip(transition.values, channel.fields, strict=True)
        message = ", ".join(self._c.converted(self._c.value(value, "s"), bounds) for value, bounds in values)
        receive = f"receive{self._channels[channel]}({ARGUMENTS}, urgent, {self.numbers[transition.process]}, v)"
        return (
            f"const int32_t v[] = {{{message or 0}}}; const uint32_t failed = f;\n"
            f"for (size_t i = n, end = {receive}; i < end; i++) {{\n"
            f"state_t *t = out + n; if (UNLIKELY(i != n)) *t = out[i]; f = failed; {effects} }}"
        )

    def _go_on(self, transition: Transition) -> str:
        """Takes a transition that starts a step, and what follows it with no choice."""
        code, last = self._straight_run(transition)
        process = transition.process
        if not last.goes_on:
            return code
        if last.target not in self._controls[process].direct:
            return code if transition.sends else f"{code} move = move{self._holder(process)};"
        self._entries[last.target] = None
        call = f"onward{OWN}(t, sink, step, {last.target}, move & MOVE_MASK)"
        # After a send, control is the receiver's. The sender has only merged transitions, which may as well wait.
        result = "" if transition.sends else "move = (uint32_t)result;"
        return f"{code} if (!f) {{ uint64_t result = {call}; f = result >> 32; {result} }}"

    def _straight_run(self, first: Transition) -> tuple[str, Transition]:
        """The code of `Control.straight_run`, and its last transition."""
        run = self._controls[first.process].straight_run(first)
        code = [self._statements.of(first)]
        for transition in run[1:]:
            code += [self._join(transition), self._statements.of(transition)]
        return " ".join(code), run[-1]

    def _join(self, transition: Transition) -> str:
        return f"move = joined(step, move, {self._moves.first[transition]});" if is_event(transition) else ""

    def _onward(self, process: Process) -> Iterator[str]:
        """The function returns the fault and the move, in the halves of one number."""
        yield f"static uint64_t onward{OWN}({_ONWARD_PARAMETERS}) {{"
        yield "uint32_t f = 0; uint64_t turns = 0; lap_t lap;"
        yield f"switch (at) {{ {' '.join(f'case {state}: goto at{state};' for state in self._entries)} }}"
        control, states = self._controls[process], list(self._entries)
        for state in states:
            yield f"at{state}:"
            for transition in control.leaving[state]:
                if transition.receives:
                    continue
                guard = "1" if transition.guard is None else self._c.value(transition.guard, "t")
                code, last = self._straight_run(transition)
                if last.goes_on and last.target in control.direct and last.target not in self._entries:
                    self._entries[last.target] = None
                    states.append(last.target)
                yield f"if ({guard}) {{ {self._join(transition)} {code} {self._jump(state, last)} }}"
            yield "goto done;"
        yield "done: return (uint64_t)f << 32 | move;\n}"

    def _jump(self, source: int, last: Transition) -> str:
        if not last.goes_on:
            return "goto done;"
        if last.target not in self._controls[last.process].direct:
            return f"move = move{self._holder(last.process)}; goto done;"
        if last.target > source:
            return f"goto at{last.target};"
        # Every loop has such a jump back.
        endless = f"UNLIKELY(++turns >= TURNS_UNWATCHED) && goes_round(&lap, t, {last.target}, turns)"
        stay = "*t = *step->source; move = endless(step, move); goto done;"
        return f"if (f) goto done; if ({endless}) {{ {stay} }} goto at{last.target};"

    def _holder(self, process: Process) -> str:
        self.holders[process] = None
        return f" + ({self.numbers[process] + 1}u << HOLDER_SHIFT)"
