"""A Promela model behind the model seam: its guarded commands, its properties, and expressions about its states."""

import sys
from collections.abc import Callable, Sequence
from functools import cached_property, partial

from worker_client.languages.guarded.parsed import ParsedProgram
from worker_client.languages.guarded.program import Condition, Conditional, Stuck
from worker_client.languages.ltl_text import read_ltl
from worker_client.languages.promela.analysis.spawning import population_of
from worker_client.languages.promela.claims import automaton_of
from worker_client.languages.promela.front_end.control_graph import control_graph
from worker_client.languages.promela.front_end.known_values import known_value
from worker_client.languages.promela.front_end.lexer import MAX_CALL_DEPTH
from worker_client.languages.promela.front_end.parser import parse_expression, parse_model
from worker_client.languages.promela.front_end.scopes import Names
from worker_client.languages.promela.front_end.syntax import Expression, LtlBlock
from worker_client.languages.promela.lowering.building import any_of
from worker_client.languages.promela.lowering.channels import Channels
from worker_client.languages.promela.lowering.expressions import Reading, Translator
from worker_client.languages.promela.lowering.lifetime import ROOM_MACRO
from worker_client.languages.promela.lowering.steps import add_transitions, record_last_mover
from worker_client.languages.promela.lowering.storage import Storage
from worker_client.languages.promela.notes import (
    COUNTED_CLAIM,
    NO_PROGRESS_LABEL,
    NO_TIMEOUT,
    TIMEOUT_IN_A_CLAIM,
    notes_on,
)
from worker_client.languages.promela.readings import Readings, as_pan_runs, expressions_of, predefined_in
from worker_client.languages.promela.text.bundle import Bundle
from worker_client.languages.promela.text.preprocessor import Preprocessor
from worker_client.languages.promela.text.reading import read_model
from worker_client.temporal import Atom, Automaton, Compound, Formula, Operator, Property, atoms_of, negation
from worker_client.text.source import Source

__all__ = ["load", "read_model"]

# The name of the property that no run passes a process's accept label without end. No block can have it.
ACCEPT_LABELS = "accept-labels"


def load(source: Source, room: int = 0) -> ParsedProgram:
    # For good, since reductions, code and traces walk the same expressions later.
    sys.setrecursionlimit(max(sys.getrecursionlimit(), MAX_CALL_DEPTH))
    return ParsedPromela(source, room)


class ParsedPromela(ParsedProgram):
    reduces_by_default = True

    def __init__(self, source: Source, room: int = 0, counts_claim: bool = False) -> None:
        self._text, self._room = source, room
        self._preprocessor = Preprocessor(Bundle.of(source), source.name)
        # What `-D` asks for counts even if the model defines the macro again.
        room = max(room, self._asked_room())
        self._source = self._preprocessor.expand_model()
        self._names = parse_model(self._source, counts_claim)
        self._specification = specification = self._names.specification
        # Parsing a formula marks the labels that it names, which the control graphs depend on.
        self._in_ltl_blocks: list[Expression] = []
        for block in specification.properties.values():
            if isinstance(block, LtlBlock):
                self._formula(self._source, self._keep_from_ltl_block, block)
        # By number, the atoms that have `timeout` or `np_`.
        self._readings: dict[int, Readings] = {}
        graphs = {proctype: control_graph(proctype, self._source) for proctype in specification.proctypes.values()}
        population = population_of(specification, graphs, self._source, max(room, self._asked_room()))
        self._storage = Storage(population, self._source)
        self._channels = Channels(self._storage)
        add_transitions(self._storage, self._channels)
        super().__init__(self._storage.program)
        self._records_last_mover = False
        self._keep_last_mover()
        self._keep_notes_on_text()
        self.program.notes += [note for one in graphs.values() for note in one.notes]
        self.program.notes += notes_on(self._storage)

    def parse_condition(self, source: Source) -> Condition:
        expanded = self._preprocessor.expand_text(source)
        return self._condition(expanded, parse_expression(expanded, self._names), None)

    def ltl_formula(self, text: str) -> Formula:
        source = self._preprocessor.expand_text(Source("--ltl", text))
        return self._formula(source, partial(self._atom, source, True), LtlBlock(0, len(source.text)))

    def own_properties(self) -> Sequence[str]:
        return [*self._specification.properties, *[ACCEPT_LABELS] * self._has_mark("accept")]

    def own_property(self, name: str) -> Property:
        if name == ACCEPT_LABELS:
            is_marked = self._translator(self._source).is_marked("accept")
            accepts = Atom(self.atom(Condition(is_marked, self._source)), "accept")
            return Compound(Operator.EVENTUALLY, (Compound(Operator.ALWAYS, (negation(accepts),)),))
        block = self._specification.properties[name]
        if isinstance(block, LtlBlock):
            return self._formula(self._source, partial(self._atom, self._source, True), block)
        atom = partial(self._atom, self._source, self._tries_timeouts())
        return automaton_of(control_graph(block, self._source), atom, self._source)

    def progress(self) -> Formula:
        """To `pan -l`, a run that ends has no cycle."""
        if not self._has_mark("progress"):
            self._note(NO_PROGRESS_LABEL)
        is_well = any_of([self._translator(self._source).is_marked("progress"), Stuck(despite_timeout=True)])
        atom = Atom(self.atom(Condition(is_well, self._source)), "progress")
        return Compound(Operator.ALWAYS, (Compound(Operator.EVENTUALLY, (atom,)),))

    def as_checked(self, property: Property, automaton_of: Callable[[Property], Automaton], fair: bool) -> Property:
        if self._readings.keys().isdisjoint(atoms_of(property)):
            return property
        is_blocked, has_ended = (Atom(self.atom(Condition(Stuck(despite), self._source))) for despite in (False, True))
        return as_pan_runs(automaton_of(property), self._readings, is_blocked, has_ended, fair)

    def separate_model(self, property: str) -> ParsedProgram | None:
        """`pan` runs a claim as a process, which `_nr_pr` counts. Accept labels need no claim."""
        if property == ACCEPT_LABELS or "_nr_pr" not in self._specification.features:
            return None
        return self._under_a_claim

    @cached_property
    def _under_a_claim(self) -> ParsedProgram:
        self.program.notes.append(COUNTED_CLAIM)
        return ParsedPromela(self._text, self._room, counts_claim=True)

    def _asked_room(self) -> int:
        if ROOM_MACRO not in self._preprocessor.macros:
            return 0
        text = self._preprocessor.expand_text(Source(f"-D {ROOM_MACRO}", ROOM_MACRO))
        room = known_value(parse_expression(text, Names()), lambda leaf, cell: None)
        if room is None:
            raise text.error(0, f"{ROOM_MACRO} must be a number")
        return room

    def _formula(self, source: Source, atom: Callable[[Expression], int], block: LtlBlock) -> Formula:
        return read_ltl(
            source, lambda start, end: atom(parse_expression(source, self._names, start, end)), None, *block
        )

    def _keep_from_ltl_block(self, expression: Expression) -> int:
        self._in_ltl_blocks.append(expression)
        return 0

    def _tries_timeouts(self) -> bool:
        """`pan` has the code for timeouts only if the word occurs outside the never claims."""
        bodies = (expressions_of(proctype, self._source) for proctype in self._specification.proctypes.values())
        return any("timeout" in predefined_in(expressions) for expressions in (self._in_ltl_blocks, *bodies))

    def _has_mark(self, mark: str) -> bool:
        graphs = [self._storage.population.graphs[instance.proctype] for instance in self._storage.instances]
        return any(mark in location.marks for graph in graphs for location in graph.locations)

    def _note(self, note: str) -> None:
        if note not in self.program.notes:
            self.program.notes.append(note)

    def _keep_notes_on_text(self) -> None:
        """A property that is read later may add to them."""
        known = set(self.program.notes)
        notes = *self._preprocessor.notes, *self._specification.notes
        self.program.notes += [note for note in notes if note not in known]

    def _atom(self, source: Source, tries_timeouts: bool, expression: Expression) -> int:
        words = predefined_in([expression])
        if words.isdisjoint(("timeout", "np_")):
            return self.atom(self._condition(source, expression, Reading()))
        if "timeout" in words:
            self._note(TIMEOUT_IN_A_CLAIM if tries_timeouts else NO_TIMEOUT)
        ways = Reading(), Reading(tries_timeouts), Reading(tries_timeouts, stutters=True)
        conditions = [self._condition(source, expression, reading) for reading in ways]
        first, second, stuttering = (condition.expression for condition in conditions)
        # Two expressions share this atom only if they agree in all readings.
        in_the_end = Conditional(Stuck(True), stuttering, Conditional(Stuck(False), second, first))
        number = self.atom(Condition(in_the_end, source))
        self._readings[number] = Readings(*(Atom(self.atom(condition)) for condition in conditions))
        return number

    def _condition(self, source: Source, expression: Expression, reading: Reading | None) -> Condition:
        condition = Condition(self._translator(source, reading).value(expression), source)
        self._keep_last_mover()
        self._keep_notes_on_text()
        return condition

    def _translator(self, source: Source, reading: Reading | None = None) -> Translator:
        return Translator(self._storage, self._channels, None, source, reading=reading)

    def _keep_last_mover(self) -> None:
        if "_last" in self.program.globals and not self._records_last_mover:
            self._records_last_mover = True
            record_last_mover(self._storage)
