"""A DVE program behind the model seam."""

from collections.abc import Sequence

from worker_client.abilities.parsed import Preserved
from worker_client.languages.dve import properties
from worker_client.languages.dve.parser import parse_invariant, parse_system
from worker_client.languages.guarded.model import GuardedModel
from worker_client.languages.guarded.parsed import ParsedProgram
from worker_client.languages.guarded.program import Expression, Site
from worker_client.temporal import Formula, Property
from worker_client.text.source import Source


def load(source: Source) -> ParsedProgram:
    return ParsedDve(source)


class ParsedDve(ParsedProgram):
    keeps_plain_encoding = True

    def __init__(self, source: Source) -> None:
        program, self._property = parse_system(source)
        super().__init__(program)
        for process in program.processes.values():
            for transition in process.transitions:
                transition.site = Site(process.name, transition.offset, transition.name)
                program.sites.append(transition.site)
            for state, leaving in enumerate(process.leaving()):
                if leaving:
                    targets = ", ".join(dict.fromkeys(process.states[transition.target] for transition in leaving))
                    process.waits_at[state] = Site(
                        process.name, leaving[0].offset, f"{process.states[state]} -> {targets}"
                    )

    def parse_condition(self, source: Source) -> Expression:
        return parse_invariant(source, self.program)

    def build_reduced(self, preserved: Preserved) -> GuardedModel:
        # A step's label names only its first transition, so a trace has to list those that are merged with it.
        for transition in self.program.transitions():
            transition.text = transition.name
        return super().build_reduced(preserved)

    def own_properties(self) -> Sequence[str]:
        return [self._property.process.name] if self._property else []

    def own_property(self, name: str) -> Property:
        assert self._property
        return properties.automaton(self._property, self.program, self.atom)

    def ltl_formula(self, text: str) -> Formula:
        return properties.formula(Source("--ltl", text), self.program, self.atom)
