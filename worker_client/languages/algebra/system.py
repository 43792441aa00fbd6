"""A specification made ready to run: its components, their first states, and the rules by which they move."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from worker_client.languages.algebra.control import Control, definitions_under, subprocesses
from worker_client.languages.algebra.inlining import without_operators
from worker_client.languages.algebra.limits import deep_recursion
from worker_client.languages.algebra.network import Network
from worker_client.languages.algebra.rewriter import Rewriter
from worker_client.languages.algebra.rules import Outcome, Rule, synchronisation_rules
from worker_client.languages.algebra.sequential import Point, Sequential, Shape, UndecidedGuard
from worker_client.languages.algebra.specification import Action, Deadlock, Process, Specification, Step
from worker_client.languages.algebra.spelling import Speller
from worker_client.languages.algebra.terms import EvaluationError, Term
from worker_client.languages.source import ModelError

# What evaluating a model's data can raise.
FAULTS = (EvaluationError, UndecidedGuard, RecursionError)


class System:
    def __init__(self, specification: Specification) -> None:
        self.specification = specification
        self.speller = Speller(specification)
        self._exact = Speller(specification, exact=True)
        self._rewriter = Rewriter(specification)
        self._point_names: dict[Point, str] = {}
        with self.evaluating():
            network = Network(specification, self._rewriter.expressions)
            roots = without_operators(specification.source, [component.process for component in network.components])
            owners = {root: component.owner for component, root in zip(network.components, roots, strict=True)}
            control = Control(specification.source, list(owners))
            self.sequential = Sequential(specification.signature, self._rewriter, control, owners)
            self.names = network.names(self.speller)
            self.initial = list(map(self.sequential.start, roots, [part.values for part in network.components]))
            shapes = {root: self._shapes(root) for root in owners}
            self.rules = synchronisation_rules(specification, network.tree, [shapes[root] for root in roots])
            self.termination: Shape | None = None
            if specification.termination is not None and all(map(control.terminates, owners)):
                # A shape of its own, so that an action of the model with the same name stays apart.
                self.termination = Shape(len(self.sequential.shapes), (Action(specification.termination, ()),))
                parts = tuple((component, self.termination) for component in range(len(roots)))
                self.rules.append(Rule(parts, (Outcome(specification.termination, (0, 0), ()),)))

    def notes(self) -> list[str]:
        return [*self.specification.notes, *self._rewriter.notes]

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
        source = self.specification.source
        point = self.sequential.points.get(state.symbol) if state is not None else None
        offset = point.process.offset if point else self.specification.initial.offset
        origins = self._rewriter.program.origins(fault.__traceback__)
        if isinstance(fault, UndecidedGuard):
            false, true = self.specification.booleans
            cause = f"this depends on a condition that rewrites to {self.speller.brief(fault.condition)}"
            return source.error(fault.offset, f"{cause}, not to {true} or {false}; is an equation missing?")
        if isinstance(fault, EvaluationError):
            if fault.offset is None and origins:
                return source.error(origins[-1][1], f"{fault.cause} while '{origins[-1][0]}' is rewritten")
            return source.error(offset if fault.offset is None else fault.offset, fault.cause)
        if origins:
            name, offset = Counter(reversed(origins)).most_common(1)[0][0]
            return source.error(offset, f"rewriting '{name}' does not end, or recurses beyond the limit")
        return source.error(offset, "a value or a chain of process calls is nested beyond the limit")

    def describe(self, state: Term) -> str:
        """A local state in words. Different states get different words."""
        frames = []
        while state.symbol in self.sequential.points:
            point = self.sequential.points[state.symbol]
            pairs = zip(point.variables, state.args[1:], strict=True)
            values = ", ".join([f"{v.name}={self._exact.value(value, v.sort)}" for v, value in pairs])
            frames.append(self.point_name(point) + (f"({values})" if values else ""))
            state = state.args[0]
        return " . ".join(frames) or state.symbol.name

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

    def _shapes(self, root: Process) -> list[Shape]:
        bodies = [root, *(definition.body for definition in definitions_under([root]))]
        steps = [process for body in bodies for process in subprocesses(body) if isinstance(process, Step)]
        return list(dict.fromkeys(map(self.sequential.shape, steps)))
