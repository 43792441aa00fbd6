"""A specification made ready to run: its components, their first states, and the rules by which they move."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from worker_client.languages.algebra.ceilings import deep_recursion
from worker_client.languages.algebra.data.sorts import product_name
from worker_client.languages.algebra.data.terms import EvaluationError, Term, Value
from worker_client.languages.algebra.network.components import Network
from worker_client.languages.algebra.network.rules import Outcome, Rule
from worker_client.languages.algebra.network.synchronisation import synchronisation_of
from worker_client.languages.algebra.processes.control_flow import ControlFlow, definitions_under, subprocesses
from worker_client.languages.algebra.processes.distributions import distributions_under, with_draws_first
from worker_client.languages.algebra.processes.drawing import Drawing
from worker_client.languages.algebra.processes.inlining import without_operators
from worker_client.languages.algebra.processes.sequential import FAULTS as FAULTS
from worker_client.languages.algebra.processes.sequential import Point, Sequential, Shape, UndecidedGuard, is_resting
from worker_client.languages.algebra.rewriting.rewriter import Rewriter
from worker_client.languages.algebra.rewriting.spelling import Speller
from worker_client.languages.algebra.specification import (
    Action,
    Deadlock,
    Operator,
    Process,
    Sequence,
    Specification,
    Step,
)
from worker_client.text.source import ModelError

if TYPE_CHECKING:
    from worker_client.languages.algebra.processes.equal_functions import EqualFunctions

# The hidden action that chooses among several first states. It is a keyword, so no action of a model has this name.
FIRST_DRAW = "dist"


class System:
    def __init__(self, specification: Specification) -> None:
        self.specification = specification
        self.speller = Speller(specification)
        self._exact = Speller(specification, exact=True)
        self.rewriter = Rewriter(specification)
        self.equal_functions: EqualFunctions | None = None
        self._point_names: dict[Point, str] = {}
        # The actions and their data, for each label that a move has had so far.
        self.label_data: dict[str, list[tuple[Outcome, tuple[Value, ...]]]] = {}
        with self.evaluating():
            network = Network(specification, self.rewriter.expressions)
            roots = without_operators(specification.source, [component.process for component in network.components])
            distributions = distributions_under(roots)
            if distributions:
                roots = with_draws_first(specification.source, roots, [part.owner for part in network.components])
            self.roots = roots
            owners = {root: component.owner for component, root in zip(network.components, roots, strict=True)}
            flow = ControlFlow(specification.source, list(owners))
            self.sequential = Sequential(specification.signature, self.rewriter, flow, owners)
            self.names = network.names(self.speller)
            self.initial = list(map(self.sequential.start, roots, [part.values for part in network.components]))
            shapes = {root: self._shapes(root) for root in owners}
            self.tree = network.tree
            self.rules, self.silent = synchronisation_of(specification, self.tree, [shapes[root] for root in roots])
            self.drawing = Drawing(specification, self.sequential, self.rewriter)
            self.first_draw: Shape | None = None
            self._notes = list(specification.notes)
            if distributions:
                self._draw_first_states(min(distribution.offset for distribution in distributions))
            self.termination: Shape | None = None
            if specification.termination is not None and all(map(flow.terminates, owners)):
                # A shape of its own, so that an action of the model with the same name stays apart.
                self.termination = Shape(len(self.sequential.shapes), (Action(specification.termination, ()),))
                parts = tuple((component, self.termination) for component in range(len(roots)))
                self.rules.append(Rule(parts, (Outcome(specification.termination, (0, 0), ()),)))

    def unify_equal_functions(self) -> None:
        """Call before any search."""
        if not any(symbol.is_reduced_at_once for symbol in self.specification.signature.symbols.values()):
            return
        from worker_client.languages.algebra.processes.equal_functions import EqualFunctions

        with self.evaluating():
            functions = self.equal_functions = EqualFunctions(self.specification, self.rewriter.laziness)
            for point in self.sequential.points.values():
                is_a_state = is_resting(point.process) and point.symbol not in self.drawing.waiting
                if is_a_state and any(functions.form_for(variable.sort) for variable in point.variables):
                    enter = self.sequential.keep_as(point, functions.unified)
                    self.initial = [enter(*one.args) if one.symbol is point.symbol else one for one in self.initial]

    def notes(self) -> list[str]:
        return [*self._notes, *self.rewriter.notes]

    def add_note(self, note: str) -> None:
        """What searching shows goes in one list, so that `notes` grows only at its end."""
        if note not in self.rewriter.notes:
            self.rewriter.notes.append(note)

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        """Lets rewriting go deep, and reports what goes wrong in it as a fault of the model."""
        with deep_recursion():
            try:
                yield
            except FAULTS as fault:
                raise self.error(fault) from None

    def error(self, fault: BaseException, state: Term | None = None) -> ModelError:
        """The error for one of `FAULTS`, which arose in `state`."""
        located = self.located(fault, state)
        return self.specification.source.error(located.offset or 0, located.cause)

    def located(self, fault: BaseException, state: Term | None) -> EvaluationError:
        """One of `FAULTS` as a cause and a place, without the frames that it has passed."""
        point = self.sequential.points.get(state.symbol) if state is not None else None
        offset = point.process.offset if point else self.specification.initial.offset
        origins = self.rewriter.code.origins(fault.__traceback__)
        if isinstance(fault, UndecidedGuard):
            false, true = self.specification.booleans
            cause = f"this depends on a condition that rewrites to {self.speller.brief(fault.condition)}"
            return EvaluationError(f"{cause}, not to {true} or {false}; is an equation missing?", fault.offset)
        if isinstance(fault, EvaluationError):
            if fault.offset is None and origins:
                return EvaluationError(f"{fault.cause} while '{origins[-1][0]}' is rewritten", origins[-1][1])
            return EvaluationError(fault.cause, offset if fault.offset is None else fault.offset)
        if origins:
            name, offset = Counter(reversed(origins)).most_common(1)[0][0]
            return EvaluationError(f"rewriting '{name}' does not end, or recurses beyond the limit", offset)
        return EvaluationError("a value or a chain of process calls is nested beyond the limit", offset)

    def is_declared(self, outcome: Outcome) -> bool:
        """`comm` and `rename` look only at names, so they can make an action of sorts for which it is not declared."""
        declared, own = self.specification.declared_actions, (self.specification.termination, FIRST_DRAW)
        return declared is None or Action(outcome.name, outcome.sorts) in declared or outcome.name in own

    def undeclared(self, outcome: Outcome) -> ModelError:
        roots = [self.specification.initial]
        bodies = [*roots, *(definition.body for definition in definitions_under(roots))]
        operators = [process for body in bodies for process in subprocesses(body) if isinstance(process, Operator)]
        maker = next(o for o in operators if o.kind in ("comm", "rename") and outcome.name in o.entries.values())
        sorts = product_name(outcome.sorts) or "no data"
        cause = f"this {maker.kind} makes an action '{outcome.name}' with {sorts}, for which it is not declared"
        return self.specification.source.error(maker.offset, f"{cause}; declare it so, or use other names")

    def describe(self, state: Term) -> str:
        """A local state in words. Different states get different words."""
        words = []
        for point, values in self.frames(state):
            pairs = zip(point.variables, values, strict=True)
            listed = ", ".join([f"{v.name}={self._exact.value(value, v.sort)}" for v, value in pairs])
            words.append(self.point_name(point) + (f"({listed})" if listed else ""))
        return " . ".join(words) or state.symbol.name

    def frames(self, state: Term) -> list[tuple[Point, tuple[Value, ...]]]:
        """Where a process is, and then where it goes on after each termination, with the variables' values."""
        frames = []
        while state.symbol in self.sequential.points:
            frames.append((self.sequential.points[state.symbol], state.args[1:]))
            state = state.args[0]
        return frames

    def offset_of(self, component: int, state: Term) -> int:
        """Where a process that has not ended is. All `delta`s are one state, so it names the first of them."""
        process = self.sequential.points[state.symbol].process
        if isinstance(process, Deadlock):
            root = self.roots[component]
            bodies = [root, *(definition.body for definition in definitions_under([root]))]
            ends = [one for body in bodies for one in subprocesses(body) if isinstance(one, Sequence)]
            written = [one for one in (*(end.rest for end in ends), *bodies) if isinstance(one, Deadlock)]
            process = written[0] if written else bodies[min(1, len(bodies) - 1)]
        return process.offset

    def point_name(self, point: Point) -> str:
        """The name of the process at its start, and with the line and column further on."""
        if not self._point_names:
            taken: Counter[str] = Counter()
            for other in self.sequential.points.values():
                name = other.owner
                if other.process not in self.sequential.bodies and not isinstance(other.process, Deadlock):
                    name += "@{}:{}".format(*self.specification.source.position(other.process.offset))
                taken[name] += 1
                clash = taken[name] > 1 or name in ("terminated", "finished")
                self._point_names[other] = f"{name}#{taken[name]}" if clash else name
        return self._point_names[point]

    def _draw_first_states(self, offset: int) -> None:
        """If there are several, all components wait for one hidden step that draws for them all."""
        self._notes.append(
            f"{self.specification.source.place(offset)}: 'dist' is read as a choice, made on entering the state, among"
            " the outcomes whose probability is above zero; the probabilities play no other part"
        )
        outcomes = list(map(self.drawing.outcomes, self.initial))
        if all(len(states) == 1 for states in outcomes):
            self.initial = [states[0] for states in outcomes]
            return
        self.first_draw = self.sequential.shape(Step(offset, [(Action(FIRST_DRAW, ()), ())]))
        parts = tuple((component, self.first_draw) for component in range(len(outcomes)))
        self.rules.append(Rule(parts, (), hidden=(Outcome(FIRST_DRAW, (0, 0), ()),)))
        self._notes.append("a distribution chooses the initial state, so the first step is a tau that draws it")

    def _shapes(self, root: Process) -> list[Shape]:
        bodies = [root, *(definition.body for definition in definitions_under([root]))]
        steps = [process for body in bodies for process in subprocesses(body) if isinstance(process, Step)]
        return list(dict.fromkeys(map(self.sequential.shape, steps)))
