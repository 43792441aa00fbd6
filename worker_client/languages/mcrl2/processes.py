"""Checks mCRL2's actions and processes."""

from typing import cast

from worker_client.languages.algebra.data import lists, sets
from worker_client.languages.algebra.data.sorts import FUNCTION
from worker_client.languages.algebra.data.terms import BOOL, FALSE, NUMBERS, POS, REAL, Sort
from worker_client.languages.algebra.front_end.checking import composed, require_same_sorts, undeclared
from worker_client.languages.algebra.front_end.syntax import Node
from worker_client.languages.algebra.specification import (
    Action,
    Apply,
    Condition,
    Constant,
    Deadlock,
    Definition,
    Distribution,
    Expression,
    Invoke,
    Operator,
    OperatorKind,
    Process,
    Step,
    Sum,
    Variable,
)
from worker_client.languages.mcrl2.data import DataChecker, Reading, Scope, extended
from worker_client.languages.mcrl2.operations import widening
from worker_client.languages.mcrl2.syntax import SpecificationParser


class ProcessChecker:
    def __init__(self, data: DataChecker, parsed: SpecificationParser) -> None:
        self._data = data
        self._declarations = declarations = data.declarations
        self._source = source = declarations.source
        self.actions: dict[str, list[Action]] = {}
        self._definitions: dict[str, list[Definition]] = {}
        self._current: Definition | None = None
        # The variables of the sums and distributions around the process that is being checked, outermost first.
        self._bound: list[Variable] = []
        for node in parsed.declared["act"]:
            action = Action(node.text, declarations.sorts(node.parts[0]) if node.parts else ())
            if action not in self.actions.setdefault(node.text, []):
                self.actions[node.text].append(action)
        bodies = {}
        for name, parameters, body in parsed.processes:
            definition = Definition(name.offset, name.text, declarations.variables(parameters))
            if _domain(definition) in map(_domain, self._targets(name.text)):
                raise source.error(name.offset, f"'{name.text}' is already declared with these sorts")
            self._definitions.setdefault(name.text, []).append(definition)
            bodies[definition] = body
        # A global variable says that its value does not matter, so any one will do.
        scope = {
            v.name: Reading(v.sort, self._some_value(v, v.sort, ()))
            for v in declarations.variables(parsed.declared["glob"])
        }
        for definition, body in bodies.items():
            self._current = definition
            definition.body = self._process(body, extended(scope, definition.parameters))
        self._current = None
        self.definitions = tuple(bodies)
        self.initial = self._process(parsed.initial, scope)

    def _targets(self, name: str) -> list[Action | Definition]:
        return [*self.actions.get(name, ()), *self._definitions.get(name, ())]

    def _process(self, node: Node, scope: Scope) -> Process:
        match node.kind:
            case "call":
                return self._call(node, scope)
            case "assignments":
                return self._assignments(node, scope)
            case "sum":
                variables = self._declarations.variables(list(node.parts[1:]))
                return Sum(node.offset, variables, self._body(node, scope, variables))
            case "dist":
                variables = self._declarations.variables(list(node.parts[2:]))
                probability = self._data.check(node.parts[1], extended(scope, variables), REAL, "a probability")
                return Distribution(node.offset, variables, probability, None, self._body(node, scope, variables))
            case "if":
                guard = self._data.check(node.parts[0], scope, BOOL, "a condition")
                branches = [*(self._process(part, scope) for part in node.parts[1:]), Deadlock(node.offset)]
                return Condition(node.offset, guard, *branches[:2])
            case "operator":
                kind = cast(OperatorKind, node.text)
                return Operator(node.offset, kind, self._entries(node), self._process(node.parts[0], scope))
        parts = [self._process(part, scope) for part in node.parts]
        if node.kind != "|":
            return composed(node, parts)
        result = parts.pop()
        for part in reversed(parts):
            result = self._together(part, result)
        return result

    def _body(self, binder: Node, scope: Scope, variables: list[Variable]) -> Process:
        self._bound += variables
        body = self._process(binder.parts[0], extended(scope, variables))
        del self._bound[-len(variables) :]
        return body

    def _together(self, left: Process, right: Process) -> Process:
        for part in (left, right):
            if not isinstance(part, Step | Deadlock):
                raise self._source.error(part.offset, "'|' joins actions into a multi-action; for processes, use '||'")
        if isinstance(left, Step) and isinstance(right, Step):
            return Step(left.offset, left.actions + right.actions)
        return Deadlock(left.offset)

    def _call(self, node: Node, scope: Scope) -> Process:
        targets = self._targets(node.text)
        if not targets:
            if node.text in scope or node.text in self._declarations.functions:
                cause = f"'{node.text}' is data, not an action or a process; a condition is written (...) -> ..."
                raise self._source.error(node.offset, cause)
            raise undeclared(self._source, node, "action or process", [*self.actions, *self._definitions])
        index, args = self._data.call(node, scope, [_domain(target) for target in targets])
        target = targets[index]
        return Step(node.offset, [(target, args)]) if isinstance(target, Action) else Invoke(node.offset, target, args)

    def _assignments(self, node: Node, scope: Scope) -> Process:
        """`P(x = e)`: each parameter that is not named takes the variable of its own name."""
        if node.text not in self._definitions:
            if node.text in self.actions:
                raise self._source.error(node.offset, f"'{node.text}' is an action; only a process takes assignments")
            raise undeclared(self._source, node, "process", self._definitions)
        given: dict[str, Node] = {}
        for assignment in node.parts:
            if given.setdefault(assignment.text, assignment) is not assignment:
                raise self._source.error(assignment.offset, f"'{assignment.text}' is assigned twice")

        def unknown(definition: Definition) -> list[Node]:
            return [part for part in node.parts if all(part.text != p.name for p in definition.parameters)]

        def missing(definition: Definition) -> list[Variable]:
            kept = [parameter for parameter in definition.parameters if parameter.name not in given]
            return [p for p in kept if p.name not in scope or widening(scope[p.name].sort, p.sort) is None]

        definition = min(
            self._definitions[node.text], key=lambda d: (len(unknown(d)), len(missing(d)), d is not self._current)
        )
        for part in unknown(definition):
            raise self._source.error(part.offset, f"'{node.text}' has no parameter '{part.text}'")
        for parameter in missing(definition):
            cause = f"parameter '{parameter.name}' of '{node.text}' needs a value: there is no such variable here"
            raise self._source.error(node.offset, cause)
        args = [
            self._data.check(given[p.name].parts[0], scope, p.sort, f"parameter '{p.name}'")
            if p.name in given
            else self._namesake(p, scope)
            for p in definition.parameters
        ]
        return Invoke(node.offset, definition, args)

    def _namesake(self, parameter: Variable, scope: Scope) -> Expression:
        """As in the toolset, a variable of the parameter's own sort counts even where one of another sort hides it."""
        parameters = self._current.parameters if self._current else []
        for variable in reversed(parameters + self._bound):
            if variable.name == parameter.name and variable.sort is parameter.sort:
                return variable
        return scope[parameter.name].expression

    def _entries(self, operator: Node) -> dict[tuple[str, ...], str]:
        entries: dict[tuple[str, ...], str] = {}
        renames = operator.text in ("rename", "comm")
        taken: set[str] = set()
        for entry in operator.parts[1:]:
            for name in entry.parts:
                if name.text not in self.actions:
                    raise undeclared(self._source, name, "action", self.actions)
            old = entry.parts[:-1] if renames else entry.parts
            entries[tuple(sorted(name.text for name in old))] = entry.parts[-1].text
            if not renames:
                continue
            for name in old:
                if name.text in taken:
                    cause = f"'{name.text}' is on the left of two entries of this {operator.text}"
                    raise self._source.error(name.offset, cause)
            taken.update(name.text for name in old)
            declared = [[action.sorts for action in self.actions[name.text]] for name in entry.parts]
            require_same_sorts(self._source, entry, declared)
        return entries

    def _some_value(self, variable: Variable, sort: Sort, outer: tuple[Sort, ...]) -> Expression:
        if sort is BOOL or sort in NUMBERS:
            return Constant(FALSE if sort is BOOL else int(sort is POS))
        signature = self._declarations.signature
        if sort.kind == FUNCTION:
            unused = [Variable(f"x{at}", part, variable.offset) for at, part in enumerate(sort.parts[:-1])]
            result = self._some_value(variable, sort.parts[-1], outer)
            return signature.closure(variable.name, variable.offset, unused, result, sort.parts[-1])
        if sort.parts:
            return Apply(lists.LIST if sort.kind == "List" else sets.SET_OF if "Set" in sort.kind else sets.BAG_OF)
        inside = (*outer, sort)
        usable = [symbol for symbol in sort.constructors if not set(symbol.domain).intersection(inside)]
        usable += [s for some in self._declarations.functions.values() for s in some if s.sort is sort]
        if not usable:
            return Apply(signature.declare(variable.name, sort))
        symbol = min(usable, key=lambda symbol: (not symbol.constructor, len(symbol.domain)))
        return Apply(symbol, *[self._some_value(variable, part, inside) for part in symbol.domain])


def _domain(target: Action | Definition) -> tuple[Sort, ...]:
    return target.sorts if isinstance(target, Action) else tuple(parameter.sort for parameter in target.parameters)
