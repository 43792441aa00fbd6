"""Counterexamples: finding the states of one by walking backwards, describing them, and replaying the description."""

import contextlib
from collections.abc import Sequence
from itertools import chain, pairwise

from protocol.errors import InputError, RunError
from protocol.results import Properties, Step, Violation, ViolationKind
from worker_client.abilities.built import Folding, Narrating
from worker_client.engine.engine import Engine, Expansion, OutOfMemory, TablesTooLarge
from worker_client.engine.states import CHUNK_BYTES, StateSet
from worker_client.model import Fault, Move, Run, Story
from worker_client.text.action_pattern import ActionPattern

# Each search for a short cut expands at most this many states, and all of them together the second figure.
_SHORT_CUT_STATES = 20_000
_SHORTENING_STATES = 1_000_000
_LEAST_SHORT_CUT_STATES = 100
_DEAD_ENDS = 10_000
# The values in the successors of so many states do not fill a store.
_STATES_BETWEEN_LOOKS = 2048

# A step with its source and its target.
Taken = tuple[bytes, Move, bytes]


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

    def through_runs(self, runs: Sequence[Run]) -> None:
        """No other state may be in use: the model's store is emptied on the way if that is due."""
        engine, width = self._engine, self._engine.width
        rest = b"".join(reversed(runs))
        stop, step = len(rest), _STATES_BETWEEN_LOOKS * width
        while stop and not self.arrived:
            if engine.is_store_full():
                kept = engine.empty_store(b"".join([rest[:stop], *self._states]))
                rest, self._states = kept[:stop], [kept[at : at + width] for at in range(stop, len(kept), width)]
            self.through(rest[max(0, stop - step) : stop])
            stop = max(0, stop - step)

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


def shortened(engine: Engine, path: bytes, most: int = _SHORTENING_STATES) -> bytes:
    """The path with its detours replaced by what small breadth-first searches find, in about `most` expansions.

    Stops the engine's watching.
    """
    engine.watch()
    short, budget = [path[: engine.width]], engine.expansions + most
    # Each search gets on by a few steps at least, and the walk back costs as much again.
    each = min(_SHORT_CUT_STATES, max(_LEAST_SHORT_CUT_STATES, 4 * most * engine.width // len(path)))
    while len(path) > engine.width and engine.expansions < budget:
        try:
            with engine.listing_into(None), StateSet(engine, path[: engine.width], keep_levels=True) as near:
                near.search(most=each)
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
    fault = _fault(expansion, kind)
    return Violation.unrebuilt(kind, fault.detail if fault else "")


def sightings_at(engine: Engine, properties: Properties, state: bytes, objections: bool = False) -> list[Violation]:
    """The same for each violation of the model itself that a state has, and with `objections` for the observer's."""
    expansion = engine.expand(state)
    found = [Violation.unrebuilt(fault.kind, fault.detail) for fault in expansion.faults]
    if objections and (objection := expansion.objection) is not None:
        found.insert(0, Violation.unrebuilt(objection.kind, objection.detail, objection.requirement))
    if properties.deadlock and expansion.is_deadlock:
        found.append(Violation.unrebuilt("deadlock"))
    if any(is_forbidden(move.label, properties) for move, _ in expansion.successors):
        found.append(Violation.unrebuilt("action"))
    return found


def violation_at(
    engine: Engine, properties: Properties, kind: ViolationKind, states: bytes, detail: str = ""
) -> Violation:
    """Describe a path from the initial state to one that violates `kind`, checking each step on the model.

    Of several faults in that state, it is the one with this `detail` if there is one.
    """
    path = [states[start : start + engine.width] for start in range(0, len(states), engine.width)]
    folding = engine.model.find_ability(Folding)
    wanted = _violation_along(engine, properties, kind, path, detail)
    if folding is None or not folding.folds:
        return wanted
    with folding.unfolded(), contextlib.suppress(RunError):
        if (real := _unfolded_path(engine, folding, path)) is not None:
            found = _violation_along(engine, properties, kind, real, detail)
            if found.requirement == wanted.requirement:
                return found
    return wanted.model_copy(update={"is_of_representatives": True})


def as_shown(
    engine: Engine, violation: Violation, keeps_names: bool = False
) -> contextlib.AbstractContextManager[None]:
    """Within the block, the model has the states of the counterexample."""
    folding = engine.model.find_ability(Folding)
    if folding is None or (violation.is_of_representatives and not keeps_names):
        return contextlib.nullcontext()
    return folding.unfolded(keeps_view=violation.is_of_representatives)


def _unfolded_path(engine: Engine, folding: Folding, path: Sequence[bytes]) -> list[bytes] | None:
    """A real one, each state of which stands for that of the path. Dead ends are given up for other ways."""
    wanted, real = folding.representatives(path), [path[0]]
    tried: set[tuple[int, bytes]] = set()
    choices: list[list[bytes]] = []
    while len(real) < len(path):
        if len(choices) < len(real):
            targets = [target for _, target in engine.expand(real[-1]).successors]
            pairs = zip(targets, folding.representatives(targets), strict=True)
            choices.append([target for target, standing in pairs if standing == wanted[len(real)]][::-1])
        if not choices[-1]:
            del choices[-1], real[-1]
            if not real or len(tried) > len(path) + _DEAD_ENDS:
                return None
        elif (len(real), target := choices[-1].pop()) not in tried:
            tried.add((len(real), target))
            real.append(target)
    return real


def _violation_along(
    engine: Engine, properties: Properties, kind: ViolationKind, path: Sequence[bytes], detail: str
) -> Violation:
    steps = []
    for source, target in pairwise(path):
        move = next((move for move, state in engine.expand(source).successors if state == target), None)
        if move is None:
            raise RunError("internal error: a counterexample has a step that the model cannot take")
        steps.append((source, move, target))
    if kind == "action":
        for move, target in engine.expand(path[-1]).successors:
            if is_forbidden(move.label, properties):
                return with_trace(
                    engine, Violation(kind=kind, trace=[], detail=move.label), [*steps, (path[-1], move, target)]
                )
    elif (ending := ending_at(engine, kind, path[-1], detail, len(steps))) is not None:
        return with_trace(engine, ending, steps)
    raise RunError(f"internal error: a counterexample does not end in a violation of kind {kind}")


def ending_at(engine: Engine, kind: ViolationKind, state: bytes, detail: str, steps: int) -> Violation | None:
    """All of a violation that its last state tells, which it has after so many steps. It has no trace yet."""
    expansion, model = engine.expand(state), engine.model.find_ability(Narrating)
    if (objection := expansion.objection) is not None and objection.kind == kind:
        loop_start = steps if objection.stays else None
        return Violation(
            kind=kind, trace=[], detail=objection.detail, loop_start=loop_start, requirement=objection.requirement
        )
    if kind == "deadlock" and expansion.is_deadlock:
        waiting = model.waiting(state[: model.state_bytes]) if model else None
        return Violation(kind=kind, trace=[], detail="no transition is enabled", waiting=waiting)
    if (fault := _fault(expansion, kind, detail)) is None:
        return None
    is_of_a_step = expansion.error is not None and fault.kind != "invariant" and fault.component is None
    story = (
        model.story_of_fault(state[: model.state_bytes], fault)
        if model and is_of_a_step and fault != expansion.check
        else Story()
    )
    told = {"source": list(story.source), "output": story.output, "component": fault.component or story.component}
    return Violation(kind=kind, trace=[], detail=fault.detail).model_copy(update=told)


def with_trace(engine: Engine, violation: Violation, steps: Sequence[Taken]) -> Violation:
    """With these steps from the initial state, and the state that they lead to."""
    trace = [step_between(engine, *step) for step in steps]
    return violation.model_copy(update={"trace": trace, "state": values_after(engine, steps)})


def values_after(engine: Engine, steps: Sequence[Taken]) -> dict[str, int | str]:
    state, model = steps[-1][2] if steps else engine.initial, engine.model.find_ability(Narrating)
    if model is None:
        return engine.model.describe(state)
    width = model.state_bytes
    return model.values_after([(source[:width], move, target[:width]) for source, move, target in steps], state[:width])


def replay(engine: Engine, properties: Properties, violation: Violation) -> None:
    """Follow a described counterexample on the model. Raises `InputError` where the two disagree."""
    with as_shown(engine, violation):
        state = states_along(engine, violation.trace)[-1]
        expansion = None if violation.kind == "action" else engine.expand(state)
    if expansion is None:
        shown = bool(violation.trace) and is_forbidden(violation.trace[-1].action, properties)
    else:
        shown = expansion.is_deadlock if violation.kind == "deadlock" else _fault(expansion, violation.kind) is not None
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


def is_forbidden(label: str, properties: Properties) -> bool:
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


def _fault(expansion: Expansion, kind: ViolationKind, detail: str = "") -> Fault | None:
    faults = [fault for fault in expansion.faults if fault.kind == kind]
    return min(faults, key=lambda fault: fault.detail != detail, default=None)


def step_between(engine: Engine, source: bytes, move: Move, target: bytes) -> Step:
    story = story_of(engine, source, move, target)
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


def story_of(engine: Engine, source: bytes, move: Move, target: bytes) -> Story:
    model = engine.model.find_ability(Narrating)
    return model.story(source[: model.state_bytes], move, target[: model.state_bytes]) if model else Story()
