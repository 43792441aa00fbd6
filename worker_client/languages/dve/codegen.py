"""Generates a DVE program's successor function and state checks.

The code grows with the number of transitions, not of their pairs. Each rendezvous channel has one function that
applies every ready receiver; a sender calls it, and then applies its own effects to what that produced.
"""

import bisect
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import overload

from worker_client.languages.dve.c_expressions import Translator
from worker_client.languages.dve.program import Channel, Expression, Process, Program, Transition
from worker_client.languages.source import Source
from worker_client.model import Fault, Move

_PARAMETERS = "const state_t *restrict s, state_t *restrict out, sink_t *restrict sink, size_t n, bool urgent"
_ARGUMENTS = "s, out, sink, n, urgent"


class Moves(Sequence[Move]):
    """A number for each lone transition, and for a sender one for each receiver on its channel."""

    def __init__(self, program: Program) -> None:
        self.first: dict[Transition, int] = {}
        self._count = 0
        for transition in program.transitions():
            channel = transition.rendezvous
            if count := 1 if channel is None else len(channel.receivers) * transition.sends:
                self.first[transition] = self._count
                self._count += count
        self._transitions, self._starts = list(self.first), list(self.first.values())

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, number: int) -> Move: ...
    @overload
    def __getitem__(self, number: slice) -> Sequence[Move]: ...
    def __getitem__(self, number: int | slice) -> Move | Sequence[Move]:
        if isinstance(number, slice):
            return [self[one] for one in range(self._count)[number]]
        number = range(self._count)[number]
        transition = self._transitions[bisect.bisect_right(self._starts, number) - 1]
        parts = [transition]
        if channel := transition.rendezvous:
            parts.append(channel.receivers[number - self.first[transition]])
        return Move(label(transition), tuple(part.process.name for part in parts), tuple(part.name for part in parts))


def label(transition: Transition) -> str:
    if transition.channel is None:
        return transition.name
    return transition.channel.name + ("" if transition.rendezvous else "!" if transition.sends else "?")


def generate(
    program: Program, moves: Moves, translator: Translator, invariant: tuple[Source, Expression] | None
) -> str:
    generator = _Generator(program, moves, translator)
    functions = [*generator.receivers(), *generator.successors(), *generator.check(invariant)]
    return "\n".join(['#include "runtime.h"', *translator.tables(), *functions])


class _Generator:
    def __init__(self, program: Program, moves: Moves, translator: Translator) -> None:
        self._program, self._moves, self._c = program, moves, translator
        self._processes = {process: number for number, process in enumerate(program.processes.values())}
        live = (channel for channel in program.channels.values() if channel.senders and channel.receivers)
        self._channels = {channel: number for number, channel in enumerate(live)}

    def receivers(self) -> Iterable[str]:
        for channel, number in self._channels.items():
            yield f"static inline size_t receive{number}({_PARAMETERS}, int sender, const int32_t *v) {{"
            for process in dict.fromkeys(transition.process for transition in channel.receivers):
                yield f"if (sender != {self._processes[process]})"
                yield from self._receiving(channel, process)
            yield "return n;\n}"

    def successors(self) -> Iterable[str]:
        for process, number in self._processes.items():
            starters = [transition for transition in process.transitions if transition in self._moves.first]
            yield f"static inline size_t process{number}({_PARAMETERS}) {{"
            yield from self._switch(process, starters, self._start)
            yield "return n;\n}"
        committed = [
            f"{self._c.control(process, 's')} == {state}"
            for process in self._processes
            for state in sorted(process.committed)
        ]
        yield "INLINE int model_successors(void *tables, const state_t *s, sink_t *sink) {"
        yield f"if (!sink_reserve(sink, {self._most_successors() + 1})) return MODEL_NO_MEMORY;"
        yield f"bool urgent = {' || '.join(committed) or 'false'};"
        yield "state_t *out = sink->states;\nsize_t n = sink->count;"
        yield from (f"n = process{number}({_ARGUMENTS});" for number in self._processes.values())
        yield "sink->count = n;\nreturn MODEL_OK;\n}"

    def check(self, invariant: tuple[Source, Expression] | None) -> Iterable[str]:
        c = self._c

        def test(condition: Expression, fault: Fault) -> str:
            return f"if (!{c.value(condition, 's')} || f) return f ? f : {c.add_fault(fault)};"

        yield "INLINE uint32_t model_check(void *tables, const state_t *s) {\nuint32_t f = 0;"
        for process in self._processes:
            for state, condition, text in process.assertions:
                fault = Fault("assertion", f"{process.name}.{text}")
                yield f"if ({c.control(process, 's')} == {state}) {test(condition, fault)}"
        if invariant:
            c.source, condition = invariant
            yield test(condition, Fault("invariant", c.source.text))
        yield "return 0;\n}"

    def _most_successors(self) -> int:
        total = 0
        for process in self._processes:
            counts = Counter[int]()
            for transition in filter(self._moves.first.__contains__, process.transitions):
                counts[transition.source] += len(transition.rendezvous.receivers) if transition.rendezvous else 1
            total += max(counts.values(), default=0)
        return total

    def _switch(
        self, process: Process, transitions: list[Transition], body: Callable[[Transition], str]
    ) -> Iterable[str]:
        by_source: dict[int, list[Transition]] = {}
        for transition in transitions:
            by_source.setdefault(transition.source, []).append(transition)
        yield f"switch ({self._c.control(process, 's')}) {{"
        for source, leaving in by_source.items():
            # While any process is in a committed state, only such processes move.
            yield f"case {source}:" + ("" if source in process.committed else " if (urgent) break;")
            for transition in leaving:
                guard = "1" if transition.guard is None else self._c.value(transition.guard, "s")
                yield f"{{ uint32_t f = 0; if (passes(sink, {guard}, &f)) {{ {body(transition)} }} }}"
            yield "break;"
        yield "}"

    def _receiving(self, channel: Channel, process: Process) -> Iterable[str]:
        numbers = {transition: number for number, transition in enumerate(channel.receivers)}
        own = [transition for transition in channel.receivers if transition.process is process]
        return self._switch(process, own, lambda transition: self._alone(transition, numbers[transition]))

    def _start(self, transition: Transition) -> str:
        move, channel = self._moves.first[transition], transition.rendezvous
        if channel is None:
            return self._alone(transition, move)
        values = zip(transition.values, channel.fields or (), strict=True)
        message = ", ".join(self._c.converted(value, bounds, "s") for value, bounds in values)
        sender = self._processes[transition.process]
        return (
            f"const int32_t v[] = {{{message or 0}}}; const uint32_t failed = f;\n"
            f"for (size_t i = n, end = receive{self._channels[channel]}({_ARGUMENTS}, {sender}, v); i < end; i++) {{\n"
            f"state_t *t = out + n; if (UNLIKELY(i != n)) *t = out[i]; f = failed; {self._effects(transition)}\n"
            f"n = emit(sink, n, {move} + sink->moves[i], f); }}"
        )

    def _alone(self, transition: Transition, move: int) -> str:
        return f"state_t *t = out + n; *t = *s; {self._effects(transition)} n = emit(sink, n, {move}, f);"

    def _effects(self, transition: Transition) -> str:
        c = self._c
        control = "" if transition.source == transition.target else c.set_control(transition.process, transition.target)
        return " ".join([*map(c.assignment, transition.transfer), control, *map(c.assignment, transition.effects)])
