"""Turns sequential processes into Python.

A local state is a term: a *point* in the text, applied to what remains to be done after it (another such term, or
`done`) and to the values of its live variables. Each point has two functions. `enter` follows calls and conditions
to the point where the process comes to rest. `expand` reports what a process can do there.

What cannot be evaluated counts only if a step that can happen depends on it. So a process comes to rest at a condition
that it cannot decide, and `expand` reports a fault as an offer of each step that the faulty part may start with.
"""

from collections.abc import Callable
from functools import partial
from typing import NoReturn

from worker_client.languages.algebra.data.domains import size, values
from worker_client.languages.algebra.data.logic import negation
from worker_client.languages.algebra.data.terms import POS, TRUE, EvaluationError, Sort, Symbol, Term, Value, new_hole
from worker_client.languages.algebra.processes.control_flow import ControlFlow, first_steps, subprocesses
from worker_client.languages.algebra.processes.sums import FEW_VALUES, numbers_up_to, plan_sum
from worker_client.languages.algebra.rewriting.expressions import Scope
from worker_client.languages.algebra.rewriting.rewriter import Rewriter
from worker_client.languages.algebra.specification import (
    Action,
    Choice,
    Condition,
    Deadlock,
    Distribution,
    Invoke,
    Process,
    Sequence,
    Signature,
    Step,
    Sum,
    Variable,
    in_order,
)

# Python allows 20 nested loops and 100 levels of indentation. Anything deeper than this becomes a function.
_MAX_DEPTH = 16

# The guards that holes leave undecided, each with its place. A hole adds a true one, so no guards means no holes.
Guards = tuple[tuple[Term, int], ...]
# The guards, the label, the function and arguments that give the next local state, and the offset of the action.
RawOffer = tuple[Guards, Term, Callable[..., Term], tuple[Value, ...], int]


class UndecidedGuard(Exception):
    def __init__(self, condition: Term, offset: int) -> None:
        super().__init__()
        self.condition = condition
        self.offset = offset


# What evaluating a model's data can raise.
FAULTS = (EvaluationError, UndecidedGuard, RecursionError)


def fail(fault: Exception) -> NoReturn:
    """Stands in an offer for the function that gives the next local state, if the offer could not be worked out."""
    raise fault


class Shape:
    """A multi-action without its data. A label is `symbol` applied to the arguments of all the actions."""

    def __init__(self, number: int, actions: tuple[Action, ...]) -> None:
        self.number = number
        self.actions = actions
        self.symbol = Symbol("", "", constructor=True)
        self.spans: list[slice] = []
        for action in actions:
            start = self.spans[-1].stop if self.spans else 0
            self.spans.append(slice(start, start + len(action.sorts)))


class Point:
    def __init__(self, process: Process, owner: str, variables: tuple[Variable, ...], symbol: Symbol) -> None:
        self.process = process
        self.owner = owner
        self.variables = variables
        self.symbol = symbol
        self.enter = f"e{symbol.tag}"
        self.expand = f"x{symbol.tag}"


class Sequential:
    def __init__(self, signature: Signature, rewriter: Rewriter, flow: ControlFlow, roots: dict[Process, str]) -> None:
        self.flow = flow
        self._signature = signature
        self._code = rewriter.code
        self._expressions = rewriter.expressions
        self._laziness = rewriter.laziness
        self.done = signature.add("terminated", None, (), constructor=True).build()
        self.finished = signature.add("finished", None, (), constructor=True).build()
        self._code.names.update(done=self.done, resume=self._resume, negation=negation, FAULTS=FAULTS)
        self._code.names.update(numbers_up_to=numbers_up_to, offer_fault=self._offer_fault)
        self.shapes: dict[tuple[Action, ...], Shape] = {}
        self.points: dict[Symbol, Point] = {}
        self._at: dict[Process, Point] = {}
        self._deadlock = self._add_point(Deadlock(0), "delta")
        # Points and shapes are numbered here, in the order of the text, and not when they are first reached.
        bodies = {definition.body: definition.name for definition in flow.definitions}
        self.bodies = set(bodies)
        for body, owner in {**roots, **bodies}.items():
            self._add_point(body, owner)
            for process in subprocesses(body):
                if isinstance(process, Step):
                    self.shape(process)
                elif isinstance(process, Sequence):
                    self._add_point(process.rest, owner)
                    if not is_resting(process):
                        self._add_point(process.first, owner)
                elif isinstance(process, Condition):
                    self._add_point(process.then, owner)
                    self._add_point(process.otherwise, owner)
                elif isinstance(process, Distribution):
                    self._add_point(process.body, owner)

    def shape(self, step: Step) -> Shape:
        actions = tuple(action for action, _ in step.actions)
        if actions not in self.shapes:
            self.shapes[actions] = Shape(len(self.shapes), actions)
        return self.shapes[actions]

    def point(self, process: Process) -> Point:
        return self._deadlock if isinstance(process, Deadlock) else self._at[process]

    def start(self, process: Process, known: dict[Variable, Value], rest: Term | None = None) -> Term:
        point = self.point(process)
        state: Term = self._code.names[point.enter](rest or self.done, *[known[v] for v in point.variables])
        return state

    def expand(self, state: Term, symbolic: bool = False) -> list[RawOffer]:
        """With `symbolic`, no sum is unrolled: every variable becomes a hole."""
        offers: list[RawOffer] = []
        point = self.points[state.symbol]
        guards = ((TRUE, point.process.offset),) if symbolic else ()
        self._code.names[point.expand](offers.append, symbolic, guards, *state.args)
        return offers

    def keep_as(self, point: Point, form: Callable[[Sort, Value], Value]) -> Callable[..., Term]:
        """From now on a process that comes to rest here has its variables in another form. Gives what enters it."""

        def enter(rest: Term, *values: Value) -> Term:
            return point.symbol.build(rest, *map(form, [variable.sort for variable in point.variables], values))

        self._code.names[point.enter] = enter
        return enter

    def _resume(self, rest: Term) -> Value:
        return rest if rest is self.done else self._code.names[self.points[rest.symbol].enter](*rest.args)

    def _offer_fault(self, out: Callable[[RawOffer], None], process: Process, fault: Exception) -> None:
        for shape in dict.fromkeys(map(self.shape, first_steps(process))):
            sorts = [sort for action in shape.actions for sort in action.sorts]
            data = [new_hole("_", sort, process.offset, (position,)) for position, sort in enumerate(sorts)]
            out((((TRUE, process.offset),), shape.symbol.build(*data), fail, (fault,), -1))

    def _add_point(self, process: Process, owner: str) -> Point:
        if isinstance(process, Deadlock) and self.points:
            return self._deadlock
        symbol = self._signature.add(owner, None, (), constructor=True)
        point = Point(process, owner, in_order(self.flow.live(process)), symbol)
        self.points[symbol] = self._at[process] = point
        if is_resting(process):
            self._code.names[point.enter] = symbol.build
        else:
            self._code.on_demand(point.enter, partial(self._write_enter, point))
        self._code.on_demand(point.expand, partial(self._write_expand, point.expand, process))
        return point

    def _write_enter(self, point: Point) -> list[str]:
        process = point.process
        lines = [f"def {point.enter}({self._arguments(process, 'r', keep=True)}):"]
        if isinstance(process, Condition):
            return [
                *lines,
                f" try: t = {self._expressions.text(process.guard, Scope())}",
                " except FAULTS: t = None",
                f" if t is T: return {self._entering(process.then, 'r')}",
                f" if t is F: return {self._entering(process.otherwise, 'r')}",
                f" return {self._code.name_of(point.symbol.build)}({self._arguments(process, 'r')})",
            ]
        return [*lines, f" return {self._entering(process, 'r', inline=True)}"]

    def _entering(self, process: Process, rest: str, inline: bool = False) -> str:
        if isinstance(process, Invoke):
            return f"{self.point(process.definition.body).enter}({self._call_arguments(process, rest)})"
        if inline and isinstance(process, Sequence):
            return self._entering(process.first, self._pushed(process, rest))
        return f"{self.point(process).enter}({self._arguments(process, rest)})"

    def _write_expand(self, name: str, process: Process) -> list[str]:
        head = f"def {name}(out, s, c, {self._arguments(process, 'r', keep=True)}):"
        return [head, *(self._emit_apart(process, "c", "r", " ", "1") or [" pass"])]

    def _emit_apart(self, process: Process, guards: str, rest: str, indent: str, unrolled: str) -> list[str]:
        """A fault in these lines does not reach the lines around them."""
        if isinstance(process, Choice) or len(indent) > _MAX_DEPTH:
            return self._emit(process, guards, rest, indent, unrolled)
        lines = self._emit(process, guards, rest, indent + " ", unrolled)
        handler = f"{indent}except FAULTS as fault: offer_fault(out, {self._code.name_of(process)}, fault)"
        return lines and [f"{indent}try:", *lines, handler]

    def _emit(self, process: Process, guards: str, rest: str, indent: str, unrolled: str) -> list[str]:
        code = self._code
        if len(indent) > _MAX_DEPTH:
            name = code.fresh("y")
            code.on_demand(name, partial(self._write_expand, name, process))
            return [f"{indent}{name}(out, s, {guards}, {self._arguments(process, rest)})"]
        match process:
            case Step():
                return [f"{indent}out(({guards}, {self._label(process)}, resume, ({rest},), {process.offset}))"]
            case Sequence(first=Step() as step):
                after = f"{self.point(process.rest).enter}, ({self._arguments(process.rest, rest)},)"
                return [f"{indent}out(({guards}, {self._label(step)}, {after}, {step.offset}))"]
            case Sequence():
                pushed = code.fresh("r")
                first = self._emit(process.first, guards, pushed, indent, unrolled)
                return [f"{indent}{pushed} = {self._pushed(process, rest)}", *first]
            case Choice():
                options = [self._emit_apart(option, guards, rest, indent, unrolled) for option in process.options]
                return [line for lines in options for line in lines]
            case Invoke():
                callee = self.point(process.definition.body)
                return [f"{indent}{callee.expand}(out, s, {guards}, {self._call_arguments(process, rest)})"]
            case Sum():
                return self._emit_sum(process, guards, rest, indent, unrolled)
            case Condition():
                test, inner = code.fresh("t"), code.fresh("c")
                lines = [f"{indent}{test} = {self._expressions.text(process.guard, Scope())}"]
                for branch, yes, no, residue in (
                    (process.then, "T", "F", test),
                    (process.otherwise, "F", "T", f"negation({test})"),
                ):
                    if not isinstance(branch, Deadlock):
                        longer = f"(*{guards}, ({residue}, {process.offset}))"
                        lines += [
                            f"{indent}if {test} is not {no}:",
                            f"{indent} {inner} = {guards} if {test} is {yes} else {longer}",
                            *self._emit(branch, inner, rest, indent + " ", unrolled),
                        ]
                return lines
        return []

    def _emit_sum(self, process: Sum, guards: str, rest: str, indent: str, unrolled: str) -> list[str]:
        """`unrolled` is the number of rounds that the loops around this sum make."""
        lines, code, expressions = [], self._code, self._expressions
        loops, body = plan_sum(process, self.flow, self._laziness)
        for variable, limit, bound, tests in loops:
            name = expressions.variable(variable)
            hole = code.name_of(new_hole(variable.name, variable.sort, variable.offset))
            outer, guards = guards, code.fresh("c")
            marked = f"{outer} or ((T, {process.offset}),)"
            if len(indent) > _MAX_DEPTH or (bound is None and size(variable.sort) > FEW_VALUES):
                lines += [f"{indent}{name} = {hole}", f"{indent}{guards} = {marked}"]
                continue
            if bound is None:
                candidates = code.name_of(values(variable.sort))
            else:
                candidates = f"numbers_up_to({int(variable.sort is POS)}, {expressions.text(bound, Scope())})"
            rounds = code.fresh("n")
            lines += [
                f"{indent}d = {candidates}; {guards} = {outer}",
                f"{indent}if s or d is None or {unrolled} * len(d) > {limit}: d = ({hole},); {guards} = {marked}",
                f"{indent}{rounds} = {unrolled} * len(d)",
                f"{indent}for {name} in d:",
                *[f"{indent} if {expressions.text(test, Scope())} is F: continue" for test in tests],
            ]
            unrolled = rounds
            indent += " "
        return lines + (self._emit(body, guards, rest, indent, unrolled) or [f"{indent}pass"])

    def _label(self, step: Step) -> str:
        symbol = self.shape(step).symbol
        args = [arg for _, some in step.actions for arg in some]
        constants = [self._expressions.constant(arg) for arg in args]
        if None not in constants:
            return self._code.name_of(symbol.build(*constants))
        return f"{self._code.name_of(symbol.build)}({', '.join([self._expressions.text(a, Scope()) for a in args])})"

    def _pushed(self, process: Sequence, rest: str) -> str:
        """What remains to be done while the first part of a sequence runs."""
        if not self.flow.terminates(process.first):
            return "done"
        return f"{self._code.name_of(self.point(process.rest).symbol.build)}({self._arguments(process.rest, rest)})"

    def _arguments(self, process: Process, rest: str, keep: bool = False) -> str:
        # Forgetting what follows a process that cannot terminate keeps `P = a . P . b` finite.
        first = rest if keep or self.flow.terminates(process) else "done"
        return ", ".join([first, *map(self._expressions.variable, in_order(self.flow.live(process)))])

    def _call_arguments(self, call: Invoke, rest: str) -> str:
        args = [self._expressions.text(call.args[v], Scope()) for v in self.point(call.definition.body).variables]
        return ", ".join([rest if self.flow.terminates(call) else "done", *args])


def is_resting(process: Process) -> bool:
    """Whether a process is a local state as it stands, with no call or condition to follow first."""
    if isinstance(process, Sequence):
        return isinstance(process.first, Step | Choice | Sum)
    return not isinstance(process, Invoke | Condition)
