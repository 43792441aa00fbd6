"""Counterexamples: finding the states of one by walking backwards, describing them, and replaying the description."""

from collections.abc import Sequence
from itertools import chain, pairwise

from protocol.errors import InputError, RunError
from protocol.results import Properties, Step, Violation, ViolationKind
from worker_client.abilities.built import Narrating
from worker_client.engine.engine import Engine, Expansion, OutOfMemory, TablesTooLarge
from worker_client.engine.states import CHUNK_BYTES, StateSet
from worker_client.model import Fault, Move, Story
from worker_client.text.action_pattern import ActionPattern

# Each search for a short cut expands this many states, and all of them together at most the second figure.
_SHORT_CUT_STATES = 20_000
_SHORTENING_STATES = 1_000_000


class Walk:
    """A path that grows backwards from a state, with no parent pointers.

    Show it states in the reverse order of their discovery. A state's discoverer comes before it in that order,
    so the walk cannot miss a way to the initial state.
    """

    def __init__(self, engine: Engine, end: bytes) -> None:
        self._engine = engine
        self._states = [end]

    @property
    def head(self) -> bytes:
        return self._states[-1]

    @property
    def arrived(self) -> bool:
        return self.head == self._engine.initial

    def path(self, whole: bool = True) -> bytes:
        """The states from the head to the end. A whole path starts in the initial state."""
        if whole and not self.arrived:
            raise RunError("internal error: the stored states do not lead to the violation")
        return b"".join(reversed(self._states))

    def through(self, states: bytes) -> None:
        count = len(states) // self._engine.width
        while not self.arrived and (found := self._step(states, count)) is not None:
            count = found

    def through_set(self, states: StateSet) -> None:
        step = max(1, CHUNK_BYTES // self._engine.width)
        for stop in range(states.cursor, 0, -step):
            self.through(states.read(max(0, stop - step), stop))
            self._engine.tick()

    def by_levels(self, states: StateSet) -> None:
        """Take a shortest way to the first state of a set that kept its levels and holds the head."""
        stop = states.level_start(states.find(self.head) or 0)
        while stop:
            start = max(states.level_start(stop - 1), stop - max(1, CHUNK_BYTES // self._engine.width))
            found = self._step(states.read(start, stop), stop - start)
            stop = start if found is None else states.level_start(start)

    def _step(self, states: bytes, count: int) -> int | None:
        engine = self._engine
        position = engine.ffi.new("size_t *", count)
        if engine.call(engine.kernel.hive_last_predecessor, states, position, self.head) != engine.kernel.FOUND:
            return None
        self._states.append(states[position[0] * engine.width : (position[0] + 1) * engine.width])
        return int(position[0])


def shortened(engine: Engine, path: bytes) -> bytes:
    """The path with its detours replaced by what small breadth-first searches find. Stops the engine's watching."""
    engine.watch()
    short, budget = [path[: engine.width]], engine.expansions + _SHORTENING_STATES
    while len(path) > engine.width and engine.expansions < budget:
        try:
            with StateSet(engine, path[: engine.width], keep_levels=True) as near:
                near.search(most=_SHORT_CUT_STATES)
                rest = path[near.last_member(path) * engine.width :]
                walk = Walk(engine, rest[: engine.width])
                walk.by_levels(near)
        except (OutOfMemory, TablesTooLarge):
            break
        path = rest
        short.append(walk.path(whole=False)[engine.width :])
        engine.tick()
    return b"".join([*short, path[engine.width :]])


def sighting_at(engine: Engine, kind: ViolationKind, state: bytes) -> Violation:
    """What can be said of a violating state with no path to it."""
    if kind in ("action", "deadlock"):
        return Violation.unrebuilt(kind)
    expansion = engine.expand(state)
    if (objection := expansion.objection) is not None and objection.kind == kind:
        return Violation.unrebuilt(kind, objection.detail, objection.requirement)
    return Violation.unrebuilt(kind, _detail(expansion, kind) or "")


def violation_at(engine: Engine, properties: Properties, kind: ViolationKind, states: bytes) -> Violation:
    """Describe a path from the initial state to one that violates `kind`, checking each step on the model."""
    path = [states[start : start + engine.width] for start in range(0, len(states), engine.width)]
    trace = []
    for source, target in pairwise(path):
        move = next((move for move, state in engine.expand(source).successors if state == target), None)
        if move is None:
            raise RunError("internal error: a counterexample has a step that the model cannot take")
        trace.append(step_between(engine, source, move, target))
    expansion = engine.expand(path[-1])
    if kind == "action":
        for move, target in expansion.successors:
            if _is_forbidden(move.label, properties):
                trace.append(step_between(engine, path[-1], move, target))
                return Violation(kind=kind, trace=trace, detail=move.label)
    elif (objection := expansion.objection) is not None and objection.kind == kind:
        facts = {"loop_start": len(trace) if objection.stays else None, "requirement": objection.requirement}
        return Violation(kind=kind, trace=trace, detail=objection.detail).model_copy(update=facts)
    elif (detail := _detail(expansion, kind)) is not None:
        fault = expansion.error
        story = _story_of_fault(engine, path[-1], fault) if fault and fault.detail == detail else Story()
        return Violation(kind=kind, trace=trace, detail=detail, source=list(story.source), output=story.output)
    raise RunError(f"internal error: a counterexample does not end in a violation of kind {kind}")


def replay(engine: Engine, properties: Properties, violation: Violation) -> None:
    """Follow a described counterexample on the model. Raises `InputError` where the two disagree."""
    state = states_along(engine, violation.trace)[-1]
    if violation.kind == "action":
        shown = bool(violation.trace) and _is_forbidden(violation.trace[-1].action, properties)
    else:
        shown = _detail(engine.expand(state), violation.kind) is not None
    if not shown:
        raise InputError(f"the counterexample's steps are possible, but end in no violation of kind {violation.kind}")


def states_along(engine: Engine, trace: list[Step]) -> list[bytes]:
    """The initial state and the target of each step. Raises `InputError` at a step that the model cannot take."""
    states = [engine.initial]
    for number, step in enumerate(trace, 1):
        target = _target_of(engine, states[-1], step)
        if target is None:
            raise InputError(f"step {number} of the counterexample, {step.action}, is not possible in this model")
        states.append(target)
    return states


def _is_forbidden(label: str, properties: Properties) -> bool:
    return properties.action is not None and ActionPattern(properties.action).matches(label)


def _target_of(engine: Engine, source: bytes, step: Step) -> bytes | None:
    """Different states have different descriptions, so the changes settle the target. Those in full come first."""
    candidates = _targets_like(engine, source, step.action, step.components)
    in_full = (target for target in candidates if _full_changes(engine, source, target) == step.changes)
    in_short = (target for target in candidates if _short_changes(engine, source, target) == step.changes)
    return next(chain(in_full, in_short), None)


def _targets_like(engine: Engine, source: bytes, label: str, components: Sequence[str]) -> list[bytes]:
    wanted = (label, tuple(components))
    return [target for move, target in engine.expand(source).successors if (move.label, move.components) == wanted]


def _detail(expansion: Expansion, kind: ViolationKind) -> str | None:
    if kind == "deadlock":
        stuck = not (expansion.successors or expansion.error or expansion.terminated)
        return "no transition is enabled" if stuck else None
    return next((fault.detail for fault in (expansion.check, expansion.error) if fault and fault.kind == kind), None)


def step_between(engine: Engine, source: bytes, move: Move, target: bytes) -> Step:
    story = _story(engine, source, move, target)
    return Step(
        action=move.label,
        components=list(move.components),
        changes=_changes(engine, source, move, target),
        hidden=move.hidden,
        source=list(story.source),
        output=story.output,
        transfers=list(story.transfers),
    )


def _changes(engine: Engine, source: bytes, move: Move, target: bytes) -> dict[str, int | str]:
    """In short, unless another step would read the same."""
    short = _short_changes(engine, source, target) if engine.shortens_changes else None
    if short is not None:
        rivals = set(_targets_like(engine, source, move.label, move.components)) - {target}
        if all(_short_changes(engine, source, rival) != short for rival in rivals):
            return short
    return _full_changes(engine, source, target)


def _full_changes(engine: Engine, source: bytes, target: bytes) -> dict[str, int | str]:
    """Release 0.1.0 stored every step in this form."""
    before, after = engine.model.describe(source), engine.model.describe(target)
    return {name: value for name, value in after.items() if before.get(name) != value}


def _short_changes(engine: Engine, source: bytes, target: bytes) -> dict[str, int | str] | None:
    model = engine.model.find_ability(Narrating)
    return model.short_changes(source[: model.state_bytes], target[: model.state_bytes]) if model else None


def _story(engine: Engine, source: bytes, move: Move, target: bytes) -> Story:
    model = engine.model.find_ability(Narrating)
    return model.story(source[: model.state_bytes], move, target[: model.state_bytes]) if model else Story()


def _story_of_fault(engine: Engine, state: bytes, fault: Fault) -> Story:
    model = engine.model.find_ability(Narrating)
    return model.story_of_fault(state[: model.state_bytes], fault) if model else Story()
