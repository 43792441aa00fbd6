"""Puts a whole program's bytecode together. `runtime/bytecode.h` has the layout of each record."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from worker_client.languages.guarded.bytecode.assembler import Assembler, wrapping
from worker_client.languages.guarded.generation.codegen import Generator
from worker_client.languages.guarded.packing.moves import is_event
from worker_client.languages.guarded.program import (
    Chain,
    Channel,
    Expression,
    InState,
    Number,
    Operation,
    Process,
    Transition,
)
from worker_client.model import NativeCode

if TYPE_CHECKING:
    from worker_client.languages.guarded.reductions.standings import Standings

_RUNTIME = Path(__file__).parents[1] / "runtime"
# As in C.
_MOST_FIELDS, _MOST_OPTIONS, _MOST_MOVERS, _CELL_WORDS = 256, 1024, 1024, 4
_GOES_ON, _IS_DIRECT, _IS_EVENT, _IS_INNER = 1, 2, 4, 8
_LEAST_ROOM_BYTES = 1024


def bytecode_of(generator: Generator) -> NativeCode | None:
    """Call once the generator has made its code. `None` if the program passes a limit of the interpreter."""
    program, controls = generator.program, generator.layout.controls
    fields = max([generator.expressions.tables.most_fields, *(len(one.fields) for one in program.channels.values())])
    options = max((len(leaving) for control in controls.values() for leaving in control.leaving), default=0)
    if fields > _MOST_FIELDS or options > _MOST_OPTIONS or len(controls) > _MOST_MOVERS:
        return None
    return NativeCode(
        generated="",
        includes=(_RUNTIME / "bytecode.h",),
        declarations=(_RUNTIME / "supplies.h",),
        any_width=True,
        data=_Linker(generator, fields).words(),
        least_room=_LEAST_ROOM_BYTES,
    )


class _Linker:
    def __init__(self, generator: Generator, most_fields: int) -> None:
        self._generator, self._moves, self._controls = generator, generator.moves, generator.layout.controls
        self._code = Assembler(generator.expressions, generator.statements, most_fields)
        self._numbers = {process: number for number, process in enumerate(self._controls)}
        self._receivers: dict[Channel, int] = {}

    def words(self) -> bytes:
        generator, code, faults = self._generator, self._code, self._generator.faults
        faults.places = generator.program.places
        processes = code.listed(map(self._process, self._numbers))
        committed = [InState(process, state) for process in self._numbers for state in process.committed]
        urgent = Chain(Number(0), [Operation("||", one, 0) for one in committed])
        at_rest = code.value(generator.program.at_rest or Number(1))
        header = [processes, code.value(urgent), at_rest, generator.most_successors, generator.reads_timeout]
        order = self._order(generator.standings) if generator.standings else [0] * 8
        checks = [(self._value(test), faults.add(fault)) for test, fault in generator.checks()]
        atoms = []
        for atom in generator.atoms:
            faults.places = atom.places
            atoms.append([code.value(atom.expression)])
        code.words[0] = code.add(*header, code.listed(checks), code.listed(atoms), *order)
        return code.words.tobytes()

    def _value(self, expression: Expression | None) -> int:
        return 0 if expression is None else self._code.value(expression)

    def _process(self, process: Process) -> tuple[int, ...]:
        control, code = self._controls[process], self._code
        starters = ([one for one in control.leaving[state] if one in self._moves.first] for state in control.stored)
        starts = code.listed(
            (self._options(own), state in process.committed, state in process.ends)
            for state, own in zip(control.stored, starters, strict=True)
        )
        onward = code.listed(
            [self._options([one for one in leaving if not one.receives]) if state in control.direct else 0]
            for state, leaving in enumerate(control.leaving)
        )
        return *code.control(process), starts, onward

    def _options(self, transitions: Sequence[Transition], moves: Sequence[int] = ()) -> int:
        code, places = self._code, {transition: place for place, transition in enumerate(transitions)}
        rows = []
        for transition, move in zip(transitions, moves or map(self._moves.first.get, transitions), strict=True):
            control, channel = self._controls[transition.process], transition.sends and transition.rendezvous
            flags = _GOES_ON * transition.goes_on + _IS_DIRECT * (transition.target in control.direct)
            flags += _IS_EVENT * is_event(transition) + _IS_INNER * (transition.source in control.inner)
            rivals = code.listed([places[other]] for other in transition.yields_to if other in places)
            offer = self._offer(transition, channel) if channel else (0, 0)
            does = self._value(transition.guard), code.statements(transition)
            rows.append((*does, move or 0, flags, transition.target, rivals, *offer))
        return code.listed(rows)

    def _offer(self, sender: Transition, channel: Channel) -> tuple[int, int]:
        if channel not in self._receivers:
            self._receivers[channel] = self._code.listed(self._receiving(channel))
        values = zip(sender.values, channel.fields, strict=True)
        message = self._code.listed((self._code.value(value), *wrapping(bounds)) for value, bounds in values)
        return message, self._receivers[channel]

    def _receiving(self, channel: Channel) -> Iterator[tuple[int, ...]]:
        by_source: dict[tuple[Process, int], dict[Transition, int]] = {}
        for number, transition in enumerate(self._moves.receivers[channel]):
            by_source.setdefault((transition.process, transition.source), {})[transition] = number
        for (process, source), numbers in by_source.items():
            if (stored := self._controls[process].numbers.get(source)) is not None:
                options = self._options(list(numbers), list(numbers.values()))
                yield self._numbers[process], *self._code.control(process), stored, source in process.committed, options

    def _order(self, tables: "Standings") -> list[int]:
        code = self._code
        sets = _halves(word for pair in tables.cell_sets(_CELL_WORDS) for words in pair for word in words)
        standings = (word for picks, *rest in tables.standings for word in (*_halves([picks]), *rest))
        picks = (
            (code.value(pick.selector), code.listed([use] for use in tables.uses_of(pick))) for pick in tables.picks
        )
        tests = (
            [code.listed((self._value(unless), code.listed(needs)) for unless, needs in clauses)]
            for clauses in tables.tests
        )
        key_parts = _halves(word for part in tables.key_parts for word in part)
        movers = code.add(*(word for mover in tables.movers for word in mover))
        aligned = map(code.aligned, (sets, standings, key_parts))
        return [len(tables.movers), tables.keeps_runs, movers, *aligned, code.listed(picks), code.listed(tests)]


def _halves(words: Iterable[int]) -> list[int]:
    return [half for word in words for half in (word & (1 << 32) - 1, word >> 32)]
