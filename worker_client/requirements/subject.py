"""What a run is about: a compiled model, with all that is required of it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from protocol.errors import InputError
from protocol.requirements import NON_PROGRESS, Requirement
from protocol.results import Decision, Properties, Result, Violation
from protocol.standing import Round, Standing
from worker_client.abilities.built import Observing
from worker_client.abilities.parsed import ParsedModel, Preserved, ReadingLtl, Reducing
from worker_client.engine.compiler import Extension
from worker_client.engine.engine import Engine
from worker_client.engine.variants import CHEAPEST, Variant
from worker_client.languages import parse
from worker_client.model import Model, Unwatchable
from worker_client.requirements.shared_graph import SharedGraph
from worker_client.searches.counterexample import replay, states_along
from worker_client.text.source import Source, Stream

if TYPE_CHECKING:
    from worker_client.requirements.obligations import Obligation


class Subject:
    """Requirements go by their numbers in `properties`. Nothing in those is left to the model any more."""

    def __init__(self, engine: Engine, properties: Properties, obligations: Sequence["Obligation"] = ()) -> None:
        self.engine, self.properties, self._obligations = engine, properties, obligations
        self.graph = SharedGraph(engine, properties)
        # On what was asked for, and on what was not.
        self.notes: list[str] = []
        # Loads the same model for other properties. A run on a Hive may have ended with more room than it began with.
        self.reload: Callable[[Properties], Subject] | None = None
        self._idle_actions: list[list[str]] | None = None
        self._moves_noted = -1

    def first_standing(self) -> Standing:
        """Safety requirements start with the observer."""
        standing = Standing.of(self.properties, [obligation.reading_notes for obligation in self._obligations])
        for number, obligation in enumerate(self._obligations):
            if obligation.watcher is not None:
                standing = standing.with_observer(number)
        return standing

    def begin(self, round: Round) -> None:
        """Make the engine's searches those of a round. May raise `Unwatchable`."""
        engine = self.engine
        observed = engine.model.find_ability(Observing)
        assert observed or not round.observed, "only a model with an observer can watch a requirement"
        engine.initial = observed.watching(round) if observed else engine.model.initial_state()
        engine.native.only_objections = round.only_observed

    def decide(self, number: int, threads: int = 1, seed: int = 0) -> Decision:
        """By the requirement's solver. It ends the round."""
        self.begin(Round())
        return self._obligations[number].decide(self.engine, self.graph, threads, seed)

    def idle_actions(self) -> list[list[str]] | None:
        """For each requirement, a note on each of its actions that this process has not seen happen."""
        moves = self.engine.model.moves()
        if self._obligations and len(moves) != self._moves_noted:
            self._idle_actions = [list(obligation.idle_actions(moves)) for obligation in self._obligations]
            self._moves_noted = len(moves)
        return self._idle_actions

    def replay(self, result: Result) -> None:
        """Follow each counterexample of a result. Raises `InputError` where one disagrees with the model."""
        for violation in result.violations:
            try:
                if not violation.omitted_steps:
                    self._replay(violation)
            except InputError as error:
                place = "" if violation.requirement is None else f"{violation.requirement}: "
                raise InputError(f"{place}{error}") from None

    def _replay(self, violation: Violation) -> None:
        names = [requirement.name for requirement in self.properties.requirements]
        if violation.requirement is None:
            self.begin(Round())
            replay(self.engine, self.properties, violation)
        elif violation.requirement not in names:
            raise InputError("the result does not have the text of this requirement")
        elif not self._observer_objects(number := names.index(violation.requirement), violation):
            self.begin(Round())
            self._obligations[number].replay(self.engine, self.graph, violation)

    def _observer_objects(self, number: int, violation: Violation) -> bool:
        """Whether it is a counterexample as an observer gives them. A solver names and ends its own differently."""
        obligation = self._obligations[number]
        if obligation.watcher is None or obligation.kind != "formula" or violation.loop_start is not None:
            return False
        try:
            self.begin(Round(observed=[number]))
            objection = self.engine.expand(states_along(self.engine, violation.trace)[-1]).objection
        except Unwatchable:
            return False
        return objection is not None and objection.detail == violation.detail


def load_subject(
    source: Source | Stream,
    language: str,
    properties: Properties,
    least: Variant = CHEAPEST,
    on_compile: Callable[[], None] = lambda: None,
) -> Subject:
    """Every requirement is read before anything is compiled or searched. Raises `InputError` for a bad one."""
    parsed = parse(source, language, properties.invariant, properties.room)
    own_names = parsed.own_properties() if isinstance(parsed, ReadingLtl) else ()
    properties = _with_own_properties(own_names, properties)
    notes = _notes_on_what_is_left_out(own_names, properties)
    obligations, preserved = _read_requirements(parsed, properties.requirements, properties.fair)
    separate_models = _separate_models(parsed, properties)
    model, is_reduced = _build(parsed, preserved._replace(action=properties.action), properties.reduce)
    if properties.reduce and not is_reduced:
        notes.append("--reduce has left out no state of this model")
    properties = properties.model_copy(update={"reduce": is_reduced})
    on_compile()
    for separate, numbers in separate_models.items():
        for number, obligation in zip(numbers, _on_its_own(separate, properties, numbers), strict=True):
            obligations[number] = obligation
    engine = Engine(_with_observer(model, properties, obligations), _extensions_for(obligations), least)
    subject = Subject(engine, properties, obligations)
    subject.notes, subject.reload = notes, partial(load_subject, source, language)
    return subject


def _with_own_properties(names: Sequence[str], properties: Properties) -> Properties:
    own = [Requirement(name=name, logic="ltl", text=name) for name in names if properties.own]
    added = [requirement for requirement in own if requirement not in properties.requirements]
    return properties.model_copy(update={"requirements": [*properties.requirements, *added], "own": bool(own)})


def _notes_on_what_is_left_out(names: Sequence[str], properties: Properties) -> list[str]:
    notes = []
    temporal = {requirement.text for requirement in properties.requirements if requirement.logic == "ltl"}
    if names and temporal <= {NON_PROGRESS}:
        notes.append(f"the model's own properties were not checked: {', '.join(names)}; --ltl NAME checks one")
    if properties.fair and not temporal:
        notes.append("--fair changes nothing here, since it bears on LTL properties only")
    return notes


def _read_requirements(
    model: ParsedModel, requirements: Sequence[Requirement], fair: bool
) -> tuple[list["Obligation"], Preserved]:
    if not requirements:
        return [], Preserved()
    from worker_client.requirements.obligations import TemporalProperty, obligation_of
    from worker_client.temporal import may_count_steps

    obligations = [obligation_of(model, requirement, fair) for requirement in requirements]
    if temporal := [obligation.meaning for obligation in obligations if isinstance(obligation, TemporalProperty)]:
        return obligations, Preserved(runs=True, every_step=any(map(may_count_steps, temporal)), fair=fair)
    return obligations, Preserved()


def _build(parsed: ParsedModel, preserved: Preserved, reduce: bool | None) -> tuple[Model, bool]:
    """The model, and whether it is reduced. `None` leaves that to the language."""
    if isinstance(parsed, Reducing) and (parsed.reduces_by_default if reduce is None else reduce):
        reduced = parsed.build_reduced(preserved)
        if reduced is not None:
            return reduced, True
    return parsed.build(preserved), False


def _extensions_for(obligations: Sequence["Obligation"]) -> list[Extension]:
    return list(dict.fromkeys(extension for obligation in obligations for extension in obligation.extensions()))


def _separate_models(model: ParsedModel, properties: Properties) -> dict[ParsedModel, list[int]]:
    """Each with the numbers of the requirements that are about it."""
    found: dict[ParsedModel, list[int]] = {}
    for number, requirement in enumerate(properties.requirements):
        is_ltl = requirement.logic == "ltl"
        if is_ltl and isinstance(model, ReadingLtl) and (separate := model.separate_model(requirement.text.strip())):
            found.setdefault(separate, []).append(number)
    return found


def _on_its_own(parsed: ParsedModel, properties: Properties, numbers: Sequence[int]) -> list["Obligation"]:
    from worker_client.requirements.separate_model import OnSeparateModel

    requirements = [properties.requirements[number] for number in numbers]
    obligations, preserved = _read_requirements(parsed, requirements, properties.fair)
    model, _ = _build(parsed, preserved, properties.reduce)
    engine = Engine(model, _extensions_for(obligations))
    return [OnSeparateModel(obligation, engine) for obligation in obligations]


def _with_observer(model: Model, properties: Properties, obligations: Sequence["Obligation"]) -> Model:
    if all(obligation.watcher is None for obligation in obligations):
        return model
    from worker_client.requirements.observers.model import ObservedModel
    from worker_client.requirements.observers.stages import Watched

    watched = {
        number: Watched(properties.requirements[number].name, obligation.kind, obligation.watcher)
        for number, obligation in enumerate(obligations)
        if obligation.watcher is not None
    }
    return ObservedModel(model, watched)
