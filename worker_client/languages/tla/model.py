"""Reads a specification with its configuration, and the requirements that are asked of it."""

import contextlib
import sys
from collections.abc import Iterator, Sequence
from itertools import chain

from protocol.errors import InputError
from worker_client.abilities.parsed import Configured, Preserved, ReadingInvariants, SplitProperty
from worker_client.languages.tla.built import TlaModel
from worker_client.languages.tla.front_end.modules import Specification
from worker_client.languages.tla.front_end.syntax import Definition, Expr, Level, is_instance
from worker_client.languages.tla.lowering.actions import ActionLowering
from worker_client.languages.tla.lowering.constants import place_of, root_environment, symbol_named
from worker_client.languages.tla.lowering.environment import Resolver, Rows
from worker_client.languages.tla.lowering.steps import StepLowering
from worker_client.languages.tla.lowering.temporal import Conjuncts, Part, TemporalLowering
from worker_client.languages.tla.spelling import Speller
from worker_client.languages.tla.text.bundle import Bundle, read_model
from worker_client.languages.tla.text.configuration import Word, read_configuration
from worker_client.languages.tla.text.module_text import ModuleText
from worker_client.model import Model
from worker_client.temporal import Formula, conjunction
from worker_client.text.source import ModelError, Source
from worker_client.values import actions
from worker_client.values.expressions import Program, Term, ValueKind, boolean, junction
from worker_client.values.machine import EvaluationFailed, Machine
from worker_client.values.model import Check, System
from worker_client.values.symmetry import GroupTooLarge, Symmetry, symmetry_of

__all__ = ["load", "read_model"]

_MOST_CALL_DEPTH = 6000


def load(source: Source) -> "ParsedTla":
    # For good, since traces walk values that are nested as deeply.
    sys.setrecursionlimit(max(sys.getrecursionlimit(), _MOST_CALL_DEPTH))
    bundle = Bundle.of(source)
    try:
        return ParsedTla(bundle, source.name)
    except InputError:
        main = ModuleText(Source(source.name, bundle.main))
        if (offset := main.untranslated_algorithm()) is None:
            raise
        cause = "this PlusCal algorithm has no translation in the file; run the translator, pcal.trans, on it first"
        raise main.source.error(offset, cause) from None


class ParsedTla(Configured, ReadingInvariants):
    def __init__(self, bundle: Bundle, name: str) -> None:
        self._name = name
        with self._reading():
            self._specification = specification = Specification(bundle, name)
            self._configuration = configuration = read_configuration(
                bundle.configuration_source(name), bundle.definitions
            )
            self._variables = [one.name for one in specification.root.declared if one.level == Level.STATE]
            self._program = program = Program(len(self._variables), chain(configuration.words, specification.words()))
            self._machine, resolver = Machine(program), Resolver()
            self._env = root_environment(specification, configuration, resolver)
            self._lowering = ActionLowering(program, resolver)
            self._temporal = TemporalLowering(self._lowering, self._machine)
            self._checks: list[Check] = []
            self._fairness: Formula | None = None
            self._behaviour = self._read_behaviour()
            for word in (*configuration.all("INVARIANT"), *configuration.all("PROPERTY")):
                self._named(word)

    @property
    def checks_deadlock(self) -> bool:
        return self._configuration.checks_deadlock

    @property
    def is_constrained(self) -> bool:
        return bool(self._configuration.all("CONSTRAINT") or self._configuration.all("ACTION_CONSTRAINT"))

    def own_properties(self) -> Sequence[str]:
        words = (*self._configuration.all("INVARIANT"), *self._configuration.all("PROPERTY"))
        return list(dict.fromkeys(word.text for word in words))

    def require(self, invariant: str) -> None:
        with self._reading():
            expr = self._specification.read_expression("--invariant", invariant)
            self._checks.append(Check(self._of_a_state((expr, self._env)), "STATE", invariant))

    def split_property(self, number: int, name: str, text: str) -> SplitProperty:
        with self._reading():
            own = {
                kind: word
                for kind in ("INVARIANT", "PROPERTY")
                for word in self._configuration.all(kind)
                if word.text == text
            }
            found = Conjuncts(invariants=[self._named(own["INVARIANT"])] if "INVARIANT" in own else [])
            if "PROPERTY" in own:
                self._temporal.conjuncts(*self._named(own["PROPERTY"]), found)
            elif not own:
                self._temporal.conjuncts(self._specification.read_expression("--ltl", text), self._env, found)
            return self._split(found, number, name)

    def build(self, preserved: Preserved) -> Model:
        with self._reading():
            steps, program, configuration = StepLowering(self._lowering), self._program, self._configuration
            notes = [f"the POSTCONDITION {word.text} is not checked" for word in configuration.all("POSTCONDITION")]
            system = System(
                self._variables,
                *self._start_and_steps(steps),
                constraint=self._all_of("CONSTRAINT", Rows(program.target)),
                step_constraint=self._all_of("ACTION_CONSTRAINT", Rows(program.source, program.target)),
                checks=self._checks,
                view=self._view(),
                symmetry=self._symmetry(notes),
                propositions=self._temporal.propositions,
            )
            alias = self._alias(notes)
            model = TlaModel(self._machine, system, steps.actions, alias, [*self._lowering.notes, *notes])
        if preserved.coverage:
            model.watch_moves()
        return model

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except RecursionError:
            raise InputError(f"{self._name}: an expression is nested too deeply, or is defined by itself") from None
        except EvaluationFailed as failed:
            raise Speller(self._machine, self._variables).error(failed.failure) from None

    def _named(self, word: Word) -> Part:
        symbol = symbol_named(self._specification, word)
        if symbol.signature or is_instance(symbol):
            raise word.error(f"{word.text} must be a definition with no parameters")
        place = place_of(self._specification, symbol)
        return place.like("apply", data=symbol), self._env

    def _read_behaviour(self) -> Conjuncts:
        configuration = self._configuration
        whole, start, step = map(configuration.one, ("SPECIFICATION", "INIT", "NEXT"))
        if whole is not None and (other := start or step):
            raise other.error("the configuration has both a SPECIFICATION and an INIT or a NEXT")
        if start is not None and step is not None:
            relation, env = self._named(step)
            return Conjuncts([self._named(start)], steps=[self._lowering.form(relation.like("step", relation), env)])
        if whole is None:
            if (given := start or step) or self.own_properties():
                cause = "the configuration needs a SPECIFICATION, or else both an INIT and a NEXT"
                raise given.error(cause) if given else configuration.source.error(0, cause)
            return Conjuncts()
        found = self._temporal.conjuncts(*self._named(whole))
        if found.invariants:
            raise found.invariants[0][0].error("a SPECIFICATION cannot have a conjunct []P, as in TLC")
        if len(found.steps) != 1 or not found.initial:
            raise whole.error(f"{whole.text} must have an initial predicate and one conjunct [][Next]_vars")
        return found

    def _start_and_steps(self, steps: StepLowering) -> tuple[Term, Term]:
        lowering, behaviour, assumptions = self._lowering, self._behaviour, []
        for expr, name in self._specification.root.assumptions.items():
            is_false = lowering.failure(expr, f"the assumption {name or expr.text} is false", kind="assumption")
            assumptions.append(Term("IF", (lowering.value(expr, self._env, Rows()), boolean(True), is_false), expr))
        if not behaviour.steps:
            nothing = actions.test(boolean(False))
            return actions.sequence([*map(actions.test, assumptions), nothing], None), nothing
        (step,), first = behaviour.steps, behaviour.initial[0][0]
        definition = first.data if first.kind == "apply" and isinstance(first.data, Definition) else None
        name, place = (definition.name, definition.place) if definition else ("Init", first)
        return steps.start(assumptions, behaviour.initial, name, place), steps.steps(step.args[0], step.env)

    def _of_a_state(self, part: Part) -> Term:
        return self._lowering.value(*part, Rows(self._program.source))

    def _split(self, found: Conjuncts, number: int, name: str) -> SplitProperty:
        lowering, program, checks = self._lowering, self._program, self._checks
        before, owner = len(checks), (number, name)
        for expr, env in found.initial:
            node = lowering.value(expr, env, Rows(program.target))
            checks.append(Check(node, "START", f"{_name_of(expr)} is false in this initial state", owner))
        for part in found.invariants:
            checks.append(Check(self._of_a_state(part), "STATE", _name_of(part[0]), owner))
        for step in found.steps:
            node = lowering.value_of(step, Rows(program.source, program.target))
            checks.append(Check(node, "STEP", f"the last step is no {step.expr.text}", owner))
        if not found.others:
            return SplitProperty(has_safety=True)
        if self._fairness is None:
            self._fairness = conjunction(*(self._temporal.formula(*part) for part in self._behaviour.others))
        liveness = conjunction(*(self._temporal.formula(*part) for part in found.others))
        return SplitProperty(len(checks) > before, liveness, self._fairness)

    def _all_of(self, keyword: str, rows: Rows) -> Term | None:
        parts = [self._named(word) for word in self._configuration.all(keyword)]
        nodes = [self._lowering.value(*part, rows) for part in parts]
        return junction("AND", nodes, parts[0][0]) if parts else None

    def _view(self) -> list[Term] | None:
        if (word := self._configuration.one("VIEW")) is None:
            return None
        parts = self._lowering.kept_parts(*self._named(word))
        return [self._lowering.value(*part, Rows(self._program.target)) for part in parts] or [boolean(True)]

    def _symmetry(self, notes: list[str]) -> Symmetry | None:
        if (word := self._configuration.one("SYMMETRY")) is None:
            return None
        machine, generators = self._machine, []
        value = machine.value_of(self._lowering.value(*self._named(word), Rows()))
        for each in (
            machine.items(value) if machine.kind(value) is ValueKind.SET else [machine.value_of(boolean(False))]
        ):
            mapping = dict(machine.pairs(each)) if machine.kind(each) is ValueKind.FUNCTION else {each: 0}
            if set(mapping) != set(mapping.values()) or any(
                machine.kind(name) is not ValueKind.NAME for name in mapping
            ):
                raise word.error(f"{word.text} must be a set of permutations of model values")
            generators.append(mapping)
        try:
            symmetry = symmetry_of(generators)
        except GroupTooLarge as limit:
            raise word.error(f"{word.text} cannot be used: {limit}") from None
        symbol = symbol_named(self._specification, word)
        if symmetry.names and isinstance(symbol, Definition) and len(symbol.body.args) >= len(generators):
            cause = "its definition has as many operands as it has permutations"
            notes.append(f"as in TLC, the SYMMETRY {word.text} is not used, since {cause}")
            return None
        return symmetry if symmetry.names else None

    def _alias(self, notes: list[str]) -> Term | None:
        """It changes no verdict, so one that cannot be evaluated is left out."""
        if (word := self._configuration.one("ALIAS")) is None:
            return None
        part = self._named(word)
        try:
            return self._lowering.value(*part, Rows(self._program.source, self._program.target))
        except ModelError as error:
            notes.append(f"traces do not use the ALIAS {word.text}: {str(error).splitlines()[0]}")
            return None


def _name_of(expr: Expr) -> str:
    return str(expr.data.name) if expr.kind == "apply" and not expr.args else expr.text
