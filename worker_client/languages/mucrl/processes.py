"""Checks µCRL's actions, communications and processes."""

from worker_client.languages.algebra.data.sorts import product_name
from worker_client.languages.algebra.data.terms import BOOL
from worker_client.languages.algebra.front_end.checking import composed, require_same_sorts, undeclared
from worker_client.languages.algebra.front_end.syntax import Node
from worker_client.languages.algebra.specification import (
    Action,
    Condition,
    Definition,
    Invoke,
    Operator,
    OperatorKind,
    Process,
    Step,
    Sum,
)
from worker_client.languages.mucrl.data import DataChecker, Domain, Scope
from worker_client.languages.mucrl.syntax import SpecificationParser

_OPERATORS: dict[str, OperatorKind] = {"encap": "block", "hide": "hide", "rename": "rename"}


class ProcessChecker:
    def __init__(self, data: DataChecker, parsed: SpecificationParser) -> None:
        self._data = data
        self._source = data.source
        self._targets: dict[str, dict[Domain, Action | Definition]] = {}
        self.actions: dict[str, list[Domain]] = {}
        for node in parsed.declared["act"]:
            domain = data.domain(node.parts)
            self._declare(node, domain, Action(node.text, domain))
            self.actions.setdefault(node.text, []).append(domain)
        self.communications: dict[tuple[str, str], str] = {}
        for entry in parsed.declared["comm"]:
            self._check_actions(entry)
            first, second, result = (name.text for name in entry.parts)
            for pair in ((first, second), (second, first)):
                if self.communications.setdefault(pair, result) != result:
                    raise self._source.error(entry.offset, f"'{first} | {second}' already has another result")
        bodies = []
        for name, parameters, body in parsed.processes:
            scope = data.scope({}, parameters)
            definition = Definition(name.offset, name.text, list(scope.values()))
            self._declare(name, tuple(variable.sort for variable in scope.values()), definition)
            bodies.append((definition, body, scope))
        for definition, body, scope in bodies:
            definition.body = self._process(body, scope)
        self.definitions = tuple(definition for definition, _, _ in bodies)
        self.initial = self._process(parsed.initial, {})

    def _declare(self, name: Node, domain: Domain, target: Action | Definition) -> None:
        if self._targets.setdefault(name.text, {}).setdefault(domain, target) is not target:
            raise self._source.error(name.offset, f"'{name.text}' is already declared with these sorts")

    def _check_actions(self, entry: Node) -> None:
        for name in entry.parts:
            if name.text not in self.actions:
                raise undeclared(self._source, name, "action", self.actions)
        require_same_sorts(self._source, entry, [self.actions[name.text] for name in entry.parts])
        *operands, result = entry.parts
        for domain in self.actions[entry.text]:
            if all(domain in self.actions[name.text] for name in operands) and domain not in self.actions[result.text]:
                cause = (
                    f"this can make a '{result.text}' with {product_name(domain) or 'no data'}, which is not declared"
                )
                raise self._source.error(result.offset, cause)

    def _process(self, node: Node, scope: Scope) -> Process:
        match node.kind:
            case "term":
                return self._call(node, scope)
            case "sum":
                inner = self._data.scope(scope, node.parts[1:])
                variables = [inner[declared.text] for declared in node.parts[1:]]
                return Sum(node.offset, variables, self._process(node.parts[0], inner))
            case "if":
                condition, then, otherwise = node.parts
                guard = self._data.check(condition, scope, BOOL, "a condition")
                return Condition(condition.offset, guard, self._process(then, scope), self._process(otherwise, scope))
            case "operator":
                entries: dict[tuple[str, ...], str] = {}
                for entry in node.parts[1:]:
                    self._check_actions(entry)
                    if entries.setdefault((entry.text,), entry.parts[-1].text) != entry.parts[-1].text:
                        raise self._source.error(entry.offset, f"'{entry.text}' is renamed twice")
                return Operator(node.offset, _OPERATORS[node.text], entries, self._process(node.parts[0], scope))
        return composed(node, [self._process(part, scope) for part in node.parts])

    def _call(self, node: Node, scope: Scope) -> Process:
        if node.text not in self._targets:
            raise undeclared(self._source, node, "action or process", self._targets)
        domain, args = self._data.arguments(node.parts, scope)
        target = self._targets[node.text].get(domain)
        if target is None:
            raise self._data.mismatch(node, domain, list(self._targets[node.text]))
        return Step(node.offset, [(target, args)]) if isinstance(target, Action) else Invoke(node.offset, target, args)
