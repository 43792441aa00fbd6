"""What a run is about: a compiled model, with all that is required of it."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING

from protocol.coverage import Coverage
from protocol.errors import InputError
from protocol.requirements import NON_PROGRESS, Requirement
from protocol.results import FIRST_REDUCTION, Decision, Properties, Result, Violation
from protocol.standing import RUNS_GRAPH, Round, Standing, Traits
from worker_client.abilities.built import Covering, Observing, Slotting
from worker_client.abilities.parsed import NO_COVERAGE, Configured, ParsedModel, Preserved, ReadingLtl, Reducing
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
    from worker_client.requirements.passes.question import Question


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
        self.traits = Traits()
        self._round = Round()
        self._questions: dict[int, Question] = {}

    def first_standing(self) -> Standing:
        """Safety requirements start with the observer."""
        standing = Standing.of(self.properties, [obligation.reading_notes for obligation in self._obligations])
        for number, obligation in enumerate(self._obligations):
            if obligation.watcher is not None or not obligation.needs_solver:
                standing = standing.with_observer(number)
        mixed = [number for number in standing.unsolved if self._obligations[number].is_watched_by_the_model]
        standing = standing.model_copy(update={"mixed": mixed, "traits": self.traits, "graphs": self._graphs})
        if standing.unsolved and _is_forced_to_regions():
            for number in filter(standing.can_spread, standing.unsolved):
                standing = standing.in_regions(number)
        return standing

    def question(self, number: int) -> "Question":
        """For a requirement that can be decided in regions. It ends the round."""
        self.begin(Round())
        if number not in self._questions:
            graphs = self._graphs
            peers = [one for one, graph in zip(self._obligations, graphs, strict=True) if graph == graphs[number]]
            self._questions[number] = self._obligations[number].question(self.engine, peers)
        return self._questions[number]

    def is_too_large(self, decision: Decision) -> bool:
        """Whether more memory is all that its solver has lacked. That is not so for a model that keeps growing."""
        from worker_client.requirements.passes.question import TooLarge

        return isinstance(decision, TooLarge) and self.engine.growth() is None

    def begin(self, round: Round) -> None:
        """Make the engine's searches those of a round. May raise `Unwatchable`."""
        engine = self.engine
        observed = engine.model.find_ability(Observing)
        assert observed or not round.observed, "only a model with an observer can watch a requirement"
        if self.traits.watches_itself and round != self._round:
            self.graph.drop()
        self._round = round
        engine.initial = observed.watching(round) if observed else engine.model.initial_state()
        engine.native.only_objections = round.only_observed

    def decide(
        self, number: int, threads: int = 1, seed: int = 0, round: Round | None = None, stops: bool = False
    ) -> Decision:
        """By the requirement's solver. It ends the round, unless that is given and the model watches itself.

        Such a model's solver raises `RoundEnded` at a violation of what the round watches, and with `stops` at any.
        """
        self.begin(round if round is not None and self.traits.watches_itself else Round())
        self.graph.stops = stops or bool(self._round.observed)
        return self._obligations[number].decide(self.engine, self.graph, threads, seed)

    def idle_actions(self) -> list[list[str]] | None:
        """For each requirement, a note on each of its actions that this process has not seen happen."""
        moves = self.engine.model.moves()
        if self._obligations and len(moves) != self._moves_noted:
            self._idle_actions = [list(obligation.idle_actions(moves)) for obligation in self._obligations]
            self._moves_noted = len(moves)
        return self._idle_actions

    def coverage(self) -> Coverage | None:
        """What this process has seen run so far, if that was asked for."""
        model = self.engine.model.find_ability(Covering) if self.properties.coverage else None
        return Coverage(statements=list(model.statements()), ran=self.ran()) if model else None

    def ran(self) -> str:
        """As in `Coverage`."""
        model = self.engine.model.find_ability(Covering) if self.properties.coverage else None
        return f"{model.ran():x}" if model else "0"

    def replay(self, result: Result) -> None:
        """Follow each counterexample of a result. Raises `InputError` where one disagrees with the model."""
        for violation in result.violations:
            try:
                if not violation.omitted_steps:
                    self._replay(violation)
            except InputError as error:
                place = "" if violation.requirement is None else f"{violation.requirement}: "
                raise InputError(f"{place}{error}") from None

    @cached_property
    def _graphs(self) -> list[int | None]:
        """As in `Standing`."""
        numbers: dict[Hashable, int] = {self.engine: RUNS_GRAPH}
        keys = [obligation.graph_key(self.engine) for obligation in self._obligations]
        return [None if key is None else numbers.setdefault(key, len(numbers)) for key in keys]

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
    parse_anew = partial(parse, source, language, properties.invariant, properties.room)
    parsed = parse_anew()
    own_names = parsed.own_properties() if isinstance(parsed, ReadingLtl | Configured) else ()
    is_configured = isinstance(parsed, Configured)
    if is_configured and properties.fair:
        raise InputError("--fair does not go with TLA+, where the specification states its own fairness")
    allows_deadlock = properties.deadlock_is_default and isinstance(parsed, Configured) and not parsed.checks_deadlock
    settled = {"deadlock": properties.deadlock and not allows_deadlock, "deadlock_is_default": False}
    properties = _with_own_properties(own_names, properties.model_copy(update=settled))
    notes = _notes_on_what_is_left_out(own_names, properties)
    main, *others = _groups(parsed, parse_anew, properties)
    model, is_reduced = main.build(properties, is_searched=True)
    if properties.coverage and model.find_ability(Covering) is None:
        raise InputError(NO_COVERAGE)
    if properties.reduce and not is_reduced:
        notes.append("--reduce has left out no state of this model")
    slotting = model.find_ability(Slotting)
    properties = properties.model_copy(update={"reduce": is_reduced, "slots": slotting.slots if slotting else 0})
    on_compile()
    by_number = dict(main.obligations)
    for group in others:
        by_number |= _on_its_own(group, properties)
    if others and (counting := [properties.requirements[one].name for one in others[0].counting]) and not main.counting:
        notes.append(f"{', '.join(counting)} may count steps, and so had a search with no step merged or put first")
    obligations = [by_number[number] for number in range(len(properties.requirements))]
    engine = Engine(_with_observer(model, properties, obligations), _extensions_for(obligations), least)
    subject = Subject(engine, properties, obligations)
    if isinstance(parsed, Configured):
        subject.traits = Traits(
            has_root=model.has_root, watches_itself=True, stops_at_first=True, is_constrained=parsed.is_constrained
        )
    subject.notes, subject.reload = notes, partial(load_subject, source, language)
    return subject


def _is_forced_to_regions() -> bool:
    from worker_client.searches.handoff.regions import forced_region_states

    return forced_region_states() is not None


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


class _Group:
    """Requirements that have been read on one parsed model."""

    def __init__(self, parsed: ParsedModel, properties: Properties, numbers: Iterable[int]) -> None:
        self._parsed = parsed
        self.obligations: dict[int, Obligation] = {}
        for number in numbers:
            self.obligations[number] = _obligation_of(parsed, properties, number)
        self.temporal = [number for number, obligation in self.obligations.items() if obligation.kind == "ltl"]
        wanted = properties.reduce
        self._reduces = isinstance(parsed, Reducing) and (parsed.reduces_by_default if wanted is None else wanted)
        reduction = properties.reduction if self._reduces else FIRST_REDUCTION
        self.counting = [number for number in self.temporal if self.obligations[number].counts_steps(parsed, reduction)]
        # Whether some of them cost the others their reductions.
        self.is_mixed = reduction > FIRST_REDUCTION and 0 < len(self.counting) < len(self.temporal)

    def build(self, properties: Properties, is_searched: bool) -> tuple[Model, bool]:
        """The model, and whether it is reduced."""
        runs = bool(self.temporal)
        preserved = Preserved(None, runs, bool(self.counting), runs and properties.fair, properties.reduction)
        if is_searched:
            preserved = preserved._replace(
                action=properties.action, coverage=properties.coverage, slots=properties.slots
            )
        if isinstance(self._parsed, Reducing) and self._reduces:
            reduced = self._parsed.build_reduced(preserved)
            if reduced is not None:
                return reduced, True
        return self._parsed.build(preserved), False


def _obligation_of(parsed: ParsedModel, properties: Properties, number: int) -> "Obligation":
    requirement = properties.requirements[number]
    if isinstance(parsed, Configured) and requirement.logic == "ltl" and requirement.text.strip() != NON_PROGRESS:
        from worker_client.requirements.fairness.obligation import SplitObligation

        split = parsed.split_property(number, requirement.name, requirement.text.strip())
        return SplitObligation(split, number, parsed.is_constrained)
    from worker_client.requirements.obligations import obligation_of

    return obligation_of(parsed, requirement, properties.fair)


def _groups(parsed: ParsedModel, parse_anew: Callable[[], ParsedModel], properties: Properties) -> list[_Group]:
    """The first is that of the run's own search. A requirement that is in a later one too belongs to that."""
    groups = [_Group(parsed, properties, range(len(properties.requirements)))]
    parts = [(parsed, list(groups[0].obligations))]
    if groups[0].is_mixed:
        # Reading a requirement adds to a model, so each part needs a new one.
        counting = groups[0].counting
        parts = [(parse_anew(), [one for one in parts[0][1] if one not in counting]), (parse_anew(), counting)]
        groups = [_Group(model, properties, numbers) for model, numbers in parts]
    for model, numbers in parts:
        for separate, own in _separate_models(model, properties, numbers).items():
            groups.append(_Group(separate, properties, own))
    return groups


def _extensions_for(obligations: Sequence["Obligation"]) -> list[Extension]:
    return list(dict.fromkeys(extension for obligation in obligations for extension in obligation.extensions()))


def _separate_models(model: ParsedModel, properties: Properties, numbers: list[int]) -> dict[ParsedModel, list[int]]:
    """Each with the numbers of the requirements that are about it."""
    found: dict[ParsedModel, list[int]] = {}
    for number in numbers:
        requirement = properties.requirements[number]
        is_ltl = requirement.logic == "ltl"
        if is_ltl and isinstance(model, ReadingLtl) and (separate := model.separate_model(requirement.text.strip())):
            found.setdefault(separate, []).append(number)
    return found


def _on_its_own(group: _Group, properties: Properties) -> dict[int, "Obligation"]:
    from worker_client.requirements.separate_model import OnSeparateModel

    model, _ = group.build(properties, is_searched=False)
    engine = Engine(model, _extensions_for(list(group.obligations.values())))
    return {number: OnSeparateModel(obligation, engine) for number, obligation in group.obligations.items()}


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
