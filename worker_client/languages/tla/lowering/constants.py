"""Gives the root module's constants, and the definitions that the configuration replaces, their meanings."""

from collections import defaultdict

from worker_client.languages.tla.front_end.library import LANGUAGE
from worker_client.languages.tla.front_end.modules import Specification
from worker_client.languages.tla.front_end.syntax import (
    Bound,
    Declared,
    Definition,
    Expr,
    Instanced,
    Level,
    Symbol,
    member_of,
)
from worker_client.languages.tla.lowering.environment import (
    Binding,
    Closure,
    Env,
    Instantiation,
    Resolver,
    StateVariable,
)
from worker_client.languages.tla.text.configuration import Assignment, Configuration, Value, Word


def symbol_named(specification: Specification, name: Word, module: Word | None = None) -> Symbol:
    home = specification.root if module is None else specification.modules.get(module.text)
    if home is None:
        assert module is not None
        raise module.error(f"the specification uses no module {module.text}")
    first, *others = name.text.split("!")
    symbol = home.symbols.get(first) or LANGUAGE.get(first)
    for other in others:
        symbol = symbol and member_of(symbol, other)
    if symbol is None:
        import difflib

        close = difflib.get_close_matches(name.text, home.symbols, 1, 0.8)
        raise name.error(f"{name.text} is not defined in {home.name}{f'; did you mean {close[0]}?' if close else ''}")
    return symbol


def root_environment(specification: Specification, configuration: Configuration, resolver: Resolver) -> Env:
    declared = specification.root.declared
    variables = [symbol for symbol in declared if symbol.level == Level.STATE]
    bindings: dict[Symbol, Binding] = {symbol: StateVariable(place) for place, symbol in enumerate(variables)}
    env = Env(Instantiation(bindings), {})
    given: dict[Symbol, list[Assignment]] = defaultdict(list)
    for assignment in configuration.assignments:
        # As in TLC, a value for a name that the specification lacks only makes its model values known.
        is_known = assignment.module or assignment.name.text.partition("!")[0] in specification.root.symbols
        if is_known or assignment.operator or assignment.name.source.name == "-D":
            given[symbol_named(specification, assignment.name, assignment.module)].append(assignment)
    for symbol, assignments in given.items():
        if symbol in variables:
            raise assignments[0].name.error(f"{symbol.name} is a variable, which the configuration cannot set")
        place = place_of(specification, symbol)
        meaning = _meaning(specification, symbol, assignments, place)
        if symbol in declared:
            bindings[symbol] = Closure(place.like("operator" if symbol.signature else "apply", data=meaning), env)
        else:
            resolver.overrides[symbol] = meaning
            if assignments[0].module is None:
                resolver.spared_in_instances.add(symbol)
    if missing := next((symbol for symbol in declared if symbol not in bindings), None):
        advice = f"add CONSTANT {missing.name} {'<-' if missing.signature else '='} … to {configuration.source.name}"
        raise missing.place.error(f"the constant {missing.name} has no value; {advice}")
    return env


def place_of(specification: Specification, symbol: Symbol) -> Expr:
    """Where it is defined; for a built-in one, the root module's header."""
    if isinstance(symbol, Instanced):
        return place_of(specification, symbol.inner)
    if isinstance(symbol, Declared | Definition) and not symbol.is_built_in:
        return symbol.place
    file = specification.root.file
    return Expr("place", None, (), file, start := file.data.find(b"MODULE"), start + len("MODULE"))


def _meaning(specification: Specification, symbol: Symbol, assignments: list[Assignment], place: Expr) -> Symbol:
    last = next((one for one in assignments if one.operator), assignments[-1])
    if last.operator is not None:
        operator = symbol_named(specification, last.operator)
        if len(operator.signature) != len(symbol.signature):
            raise last.operator.error(f"{operator.name} and {symbol.name} differ in their numbers of arguments")
        if operator is symbol:
            raise last.operator.error(f"{symbol.name} cannot take its own place")
        return operator
    if misfit := next(
        (one for one in assignments if one.arguments and len(one.arguments) != len(symbol.signature)), None
    ):
        raise misfit.name.error(f"{symbol.name} takes {len(symbol.signature)} arguments")
    definition = Definition(symbol.name, symbol.signature, place, is_local=False)
    definition.parameters = [Bound("_", [0] * arity) for arity in symbol.signature]
    if not last.arguments:
        definition.define(_expression(last.value, place))
        return definition
    arguments = place.like("tuple", *(place.like("apply", data=parameter) for parameter in definition.parameters))
    arms = [
        part
        for one in assignments
        for part in (
            place.like("eq", arguments, place.like("tuple", *(_expression(value, place) for value in one.arguments))),
            _expression(one.value, place),
        )
    ]
    definition.define(place.like("case", *arms))
    return definition


def _expression(value: Value, place: Expr) -> Expr:
    if isinstance(value, Word):
        return place.like("name", data=value.text)
    if isinstance(value, list):
        return place.like("set", *(_expression(element, place) for element in value))
    return place.like("literal", data=value)
