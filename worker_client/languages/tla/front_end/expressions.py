"""From the parser's nodes to expressions: resolves names, and checks arities and levels."""

import contextlib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from tree_sitter import Node

from worker_client.languages.tla.front_end.library import LANGUAGE, module_that_has, operator_name
from worker_client.languages.tla.front_end.precedence import Conflict, grouped, leading_prefix
from worker_client.languages.tla.front_end.syntax import (
    Bound,
    Bounds,
    Definition,
    Expr,
    Level,
    Primitive,
    Symbol,
    is_instance,
    member_of,
    part_of,
)
from worker_client.languages.tla.text.module_text import ModuleText, unquoted
from worker_client.text.source import ModelError

_NAMED_SETS = {"nat_number_set": "Nat", "int_number_set": "Int", "real_number_set": "Real"}
_SYMBOL_NODES = ("infix_op_symbol", "prefix_op_symbol", "postfix_op_symbol")
_REFERENCES = (
    "identifier_ref",
    "bound_op",
    "bound_nonfix_op",
    "prefixed_op",
    "subexpression",
    *_NAMED_SETS,
    *_SYMBOL_NODES,
)
_BASES = {"binary_number": 2, "octal_number": 8, "hex_number": 16}
_OLD_VALUE = "@"
_SUBEXPRESSION = "this name for a part of a definition is not supported outside of proofs; give the part a definition"
# The level of each of these, and the highest that its operands may have.
_LEVELS = {
    **dict.fromkeys(("prime", "unchanged"), (Level.ACTION, Level.STATE)),
    **dict.fromkeys(("cdot", "step", "real_step"), (Level.ACTION, Level.ACTION)),
    **dict.fromkeys(("WF_", "SF_"), (Level.TEMPORAL, Level.ACTION)),
    **dict.fromkeys(("always", "eventually", "leads_to", "plus_arrow"), (Level.TEMPORAL, Level.TEMPORAL)),
    "enabled": (Level.STATE, Level.ACTION),
}
_LEVEL_NAMES = {Level.ACTION: "an action", Level.TEMPORAL: "a temporal formula"}
# These take a set apart or make one, whatever their operands are.
_OF_VALUES = frozenset(("eq", "neq", "in", "notin", "subseteq", "set", "tuple", "record", "at", "cup", "cap", "add"))


class ExpressionReader(ABC):
    """Each kind of node has a method `_read_KIND`."""

    def __init__(self, file: ModuleText, symbols: dict[str, Symbol]) -> None:
        self.file, self.symbols = file, symbols
        # The parts so far that have a label.
        self.labels: dict[str, Expr] = {}
        # The nodes being read that are a `leading_prefix` whose operator has been taken.
        self._without_prefix: set[int] = set()

    @abstractmethod
    def read_local_unit(self, node: Node) -> Symbol | None:
        """A definition of a `LET`. It adds its name to the symbols."""

    def read(self, node: Node) -> Expr:
        kind = node.type
        if (call := leading_prefix(node)) is not None:
            if call.id not in self._without_prefix:
                return self._read_bound_prefix_op(node)
            if call == node:
                return self._read_parentheses(node)
        if kind in _REFERENCES:
            return self._read_reference(node, 0)
        reader = getattr(self, f"_read_{kind}", None)
        if reader is None:
            raise self.error(node, "expected an expression here")
        expr: Expr = reader(node)
        return expr

    def read_argument(self, node: Node, arity: int) -> Expr:
        """With an arity, the argument is an operator."""
        if arity == 0:
            return self.read(node)
        if node.type in _REFERENCES:
            return self._read_reference(node, arity)
        *names, body = node.named_children if node.type == "lambda" else [node]
        if len(names) != arity:
            raise self.error(node, f"expected an operator of {_arguments(arity)} here")
        definition = Definition("LAMBDA", [0] * arity, self.make("place", node), is_local=True)
        with self.scope():
            definition.parameters = [self.bind(name) for name in names]
            definition.define(self.read(body))
        return self.make("operator", node, data=definition)

    def text(self, node: Node) -> str:
        return self.file.data[node.start_byte : node.end_byte].decode()

    def name_of(self, node: Node) -> str:
        if node.type in _SYMBOL_NODES:
            return operator_name(node.children[0].type)
        return _NAMED_SETS.get(node.type) or self.text(node)

    def error(self, node: Node, cause: str) -> ModelError:
        return self.file.error(node.start_byte, cause)

    def make(self, kind: str, node: Node, args: Sequence[Expr] = (), data: Any = None) -> Expr:
        return _with_level(Expr(kind, data, args, self.file, node.start_byte, node.end_byte))

    @contextlib.contextmanager
    def scope(self) -> Iterator[None]:
        """Takes back the names that are added within it."""
        outer, self.symbols = self.symbols, self.symbols.copy()
        try:
            yield
        finally:
            self.symbols = outer

    def add(self, node: Node, symbol: Symbol) -> None:
        """A user's name may hide one of a community module, of which there are many versions."""
        known = self.symbols.get(symbol.name)
        if known and not self.file.is_built_in and not (known.is_built_in and module_that_has(known.name, True)):
            raise self.error(node, f"{self.text(node)} is already defined")
        self.symbols[symbol.name] = symbol

    def bind(self, node: Node) -> Bound:
        """For a name, or a declaration such as `F(_, _)`."""
        name, arity = self.declaration(node)
        self.add(name, bound := Bound(self.name_of(name), [0] * arity))
        return bound

    def declaration(self, node: Node) -> tuple[Node, int]:
        name = node.child_by_field_name("name") if node.type == "operator_declaration" else node
        return name or node, sum(child.type == "placeholder" for child in node.children)

    def bounds_of(self, nodes: Sequence[Node]) -> list[Bounds]:
        """Adds their variables, after reading all of their sets."""
        groups = [node.named_children for node in nodes if node.type == "quantifier_bound"]
        domains = [self.read(group[-1]) for group in groups]
        pairs = zip(groups, domains, strict=True)
        return [self._bounds(name, domain) for group, domain in pairs for name in group[:-2]]

    def _bounds(self, name: Node, domain: Expr | None) -> Bounds:
        if name.type == "identifier":
            return Bounds(self.bind(name), (), domain)
        return Bounds(Bound("tuple"), [self.bind(part) for part in name.children if part.type == "identifier"], domain)

    def _symbol(self, node: Node, name: str) -> Symbol:
        if symbol := self.symbols.get(name) or LANGUAGE.get(name):
            if isinstance(symbol, Definition) and not symbol.is_defined:
                symbol.is_recursive = True
            return symbol
        import difflib

        module, close = module_that_has(name), difflib.get_close_matches(name, self.symbols, 1, 0.8)
        hint = f"; add {module} to EXTENDS" if module else f"; did you mean {close[0]}?" if close else ""
        raise self.error(node, f"{self.text(node)} is not defined{hint}")

    def _read_reference(self, node: Node, arity: int) -> Expr:
        path = [node]
        if node.type in ("prefixed_op", "subexpression"):
            prefix, last = node.named_children
            path = [*(one.children[0] if one.children else one for one in prefix.named_children), last]
        symbol: Symbol | None = None
        given: list[Node] = []
        for part in path:
            if symbol is not None and not is_instance(symbol):
                symbol = part_of(symbol, self.text(part))
                if symbol is not None:
                    continue
            if part.type not in _REFERENCES or (symbol is None and part is not path[0]):
                return self.make("refused", node, data=_SUBEXPRESSION)
            name, *arguments = part.named_children if part.type in ("bound_op", "bound_nonfix_op") else [part]
            symbol = self._symbol(name, self.name_of(name)) if symbol is None else member_of(symbol, self.name_of(name))
            if symbol is None:
                raise self.error(name, f"the module of this instance does not define {self.text(name)}")
            wanted = len(symbol.signature) - len(given)
            if part is path[-1] and arity and (arguments or symbol.signature[len(given) :] != (0,) * arity):
                raise self.error(node, f"expected an operator of {_arguments(arity)} here")
            if len(arguments) != wanted and not (part is path[-1] and arity):
                if part is not path[-1] and not is_instance(symbol):
                    return self.make("refused", node, data=_SUBEXPRESSION)
                raise self.error(name, f"{self.text(name)} takes {_arguments(wanted)}, but has {len(arguments)} here")
            given += arguments
        assert symbol is not None
        if is_instance(symbol):
            raise self.error(node, f"{self.text(node)} is an instance of a module; name one of its definitions after !")
        args = [self.read_argument(one, wanted) for one, wanted in zip(given, symbol.signature, strict=False)]
        return self.make("operator" if arity else "apply", node, args, symbol)

    def _read_bound_infix_op(self, node: Node) -> Expr:
        try:
            return grouped(node, self._operand, self._combined)
        except Conflict as conflict:
            first, second = self.text(conflict.first), self.text(conflict.second)
            raise self.error(conflict.second, f"{first} and {second} need parentheses between them") from None

    _read_bound_prefix_op = _read_bound_infix_op

    def _operand(self, node: Node) -> Expr:
        if (call := leading_prefix(node)) is None:
            return self.read(node)
        self._without_prefix.add(call.id)
        try:
            return self.read(node)
        finally:
            self._without_prefix.remove(call.id)

    def _combined(self, operator: Node, operands: Sequence[Expr]) -> Expr:
        start, end = min(operator.start_byte, operands[0].start), max(operator.end_byte, operands[-1].end)
        if operator.type == "times":
            return _with_level(Expr("product", None, operands, self.file, start, end))
        symbol = self._symbol(operator, operator_name(operator.type))
        return _with_level(Expr("apply", symbol, operands, self.file, start, end))

    def _read_bound_postfix_op(self, node: Node) -> Expr:
        return self._combined(node.children[1], [self.read(node.children[0])])

    def _read_parentheses(self, node: Node) -> Expr:
        inner = self.read(node.named_children[-1])
        inner.start, inner.end = node.start_byte, node.end_byte
        return inner

    def _read_label(self, node: Node) -> Expr:
        expr = self.read(node.children[-1])
        if node.child_by_field_name("parameter") is None:
            self.labels[self.text(node.children[0])] = expr
        return expr

    def _read_nat_number(self, node: Node) -> Expr:
        base = _BASES.get(node.type, 10)
        digits = self.text(node)[0 if base == 10 else 2 :].lstrip("0") or "0"
        if len(digits) > 32 or int(digits, base) >= 1 << 31:
            return self.make("refused", node, data="this number does not fit in 32 bits")
        return self.make("literal", node, data=int(digits, base))

    _read_binary_number = _read_octal_number = _read_hex_number = _read_nat_number

    def _read_real_number(self, node: Node) -> Expr:
        return self.make("refused", node, data="there are no real numbers, as in TLC")

    def _read_string(self, node: Node) -> Expr:
        return self.make("literal", node, data=unquoted(self.text(node)))

    def _read_boolean(self, node: Node) -> Expr:
        return self.make("literal", node, data=self.text(node) == "TRUE")

    def _read_boolean_set(self, node: Node) -> Expr:
        return self.make("apply", node, data=LANGUAGE[self.text(node)])

    _read_string_set = _read_boolean_set

    def _read_conj_list(self, node: Node) -> Expr:
        items = [self.read(item.children[1]) for item in node.children]
        return self.make("and" if node.type == "conj_list" else "or", node, items)

    _read_disj_list = _read_conj_list

    def _operands(self, node: Node, kind: str, places: slice = slice(None)) -> Expr:
        return self.make(kind, node, [self.read(child) for child in node.named_children[places]])

    def _read_if_then_else(self, node: Node) -> Expr:
        return self._operands(node, "if")

    def _read_finite_set_literal(self, node: Node) -> Expr:
        return self._operands(node, "set")

    def _read_tuple_literal(self, node: Node) -> Expr:
        return self._operands(node, "tuple", slice(1, -1))

    def _read_set_of_functions(self, node: Node) -> Expr:
        return self._operands(node, "functions", slice(0, 3, 2))

    def _read_step_expr_or_stutter(self, node: Node) -> Expr:
        return self._operands(node, "step")

    def _read_step_expr_no_stutter(self, node: Node) -> Expr:
        return self._operands(node, "real_step", slice(1, 4, 2))

    def _read_fairness(self, node: Node) -> Expr:
        return self._operands(node, self.text(node)[:3], slice(None, None, -1))

    def _read_case(self, node: Node) -> Expr:
        parts = [part for arm in node.named_children[::2] for part in arm.named_children if part.type != "case_arrow"]
        return self.make("case", node, [self.read(part) for part in parts])

    def _key(self, node: Node, parts: Sequence[Node]) -> Expr:
        keys = [self.read(part) for part in parts]
        return keys[0] if len(keys) == 1 else self.make("tuple", node, keys)

    def _field(self, node: Node) -> Expr:
        return self.make("literal", node, data=self.text(node))

    def _read_function_evaluation(self, node: Node) -> Expr:
        function, *keys = node.named_children
        return self.make("at", node, [self.read(function), self._key(node, keys)])

    def _read_record_value(self, node: Node) -> Expr:
        return self.make("at", node, [self.read(node.children[0]), self._field(node.children[2])])

    def _read_record_literal(self, node: Node) -> Expr:
        parts = [child for child in node.named_children if child.type != "all_map_to"]
        names = [self.text(name) for name in parts[::2]]
        if twice := [name for place, name in enumerate(parts[::2]) if names[place] in names[:place]]:
            raise self.error(twice[0], f"the field {self.text(twice[0])} is given twice")
        kind = "record" if node.type == "record_literal" else "records"
        return self.make(kind, node, [self.read(value) for value in parts[1::2]], names)

    _read_set_of_records = _read_record_literal

    def _read_except(self, node: Node) -> Expr:
        function, *updates = node.named_children
        args, shapes = [self.read(function)], []
        for path, value in (update.named_children for update in updates):
            for step in path.named_children:
                is_field = step.type == "except_update_record_field"
                args.append(self._field(step.children[1]) if is_field else self._key(step, step.named_children))
            with self.scope():
                self.symbols[_OLD_VALUE] = old = Bound(_OLD_VALUE)
                args.append(self.read(value))
            shapes.append((old, path.named_child_count))
        return self.make("except", node, args, shapes)

    def _read_prev_func_val(self, node: Node) -> Expr:
        if _OLD_VALUE not in self.symbols:
            raise self.error(node, "@ stands for the old value in an EXCEPT, and there is none around it")
        return self.make("apply", node, data=self.symbols[_OLD_VALUE])

    def _binder(self, node: Node, kind: str, body: Node) -> Expr:
        with self.scope():
            bounds = self.bounds_of(node.named_children)
            return self.make(kind, node, [self.read(body)], bounds)

    def _read_bounded_quantification(self, node: Node) -> Expr:
        return self._binder(node, node.children[0].type, node.children[-1])

    def _read_set_filter(self, node: Node) -> Expr:
        return self._binder(node, "filter", node.named_children[-1])

    def _read_set_map(self, node: Node) -> Expr:
        return self._binder(node, "image", node.named_children[0])

    def _read_function_literal(self, node: Node) -> Expr:
        return self._binder(node, "function", node.named_children[-1])

    def _read_unbounded_quantification(self, node: Node) -> Expr:
        quantifier, *names, body = node.named_children
        with self.scope():
            bounds = [self._bounds(name, None) for name in names]
            expr = self.make(quantifier.type, node, [self.read(body)], bounds)
        if quantifier.type.startswith("temporal"):
            expr = self.make("refused", node, data="temporal quantifiers cannot be checked, as in TLC")
            expr.level = Level.TEMPORAL
        return expr

    def _read_choose(self, node: Node) -> Expr:
        name, *rest, body = node.named_children
        domain = self.read(rest[-1]) if rest else None
        with self.scope():
            bounds = self._bounds(name, domain)
            return self.make("choose", node, [self.read(body)], [bounds])

    def _read_let_in(self, node: Node) -> Expr:
        *units, body = node.named_children
        has_recursion = any(unit.type == "recursive_declaration" for unit in units)
        outer = set(self.symbols.values()) if has_recursion else None
        with self.scope():
            symbols = [symbol for unit in units if (symbol := self.read_local_unit(unit))]
            if outer is not None:
                refuse_undefined(symbol for symbol in self.symbols.values() if symbol not in outer)
            return self.make("let", node, [self.read(body)], symbols)


def refuse_undefined(symbols: Iterable[Symbol]) -> None:
    for symbol in symbols:
        if isinstance(symbol, Definition) and not symbol.is_defined:
            raise symbol.place.error(f"{symbol.name} is declared RECURSIVE, but never defined")


def _with_level(expr: Expr) -> Expr:
    kind, data = expr.kind, expr.data
    if kind in ("apply", "operator") and not isinstance(data, Primitive):
        # The operator need not use its arguments, or may put them under ENABLED.
        expr.level = data.level
        return expr
    kind = data.kind if kind == "apply" else kind
    own, highest = _LEVELS.get(kind, (None, Level.ACTION if kind in _OF_VALUES else Level.TEMPORAL))
    for place, operand in enumerate(expr.args):
        is_subscript = place == 1 and kind in ("step", "real_step", "WF_", "SF_")
        if operand.level > (Level.STATE if is_subscript else highest):
            raise operand.error(f"this is {_LEVEL_NAMES[Level(operand.level)]}, which cannot stand here in {expr.text}")
        expr.level = max(expr.level, operand.level)
        if kind in ("always", "eventually", "leads_to") and operand.level == Level.ACTION:
            _refuse_bare_action(kind, operand)
    expr.level = expr.level if own is None else own
    return expr


def _refuse_bare_action(kind: str, operand: Expr) -> None:
    if operand.kind != {"always": "step", "eventually": "real_step"}.get(kind):
        forms = {"always": "write [][A]_v", "eventually": "write <><<A>>_v", "leads_to": "~> takes none"}
        raise operand.error(f"this is an action, which a temporal formula cannot have by itself; {forms[kind]}")


def _arguments(count: int) -> str:
    return "1 argument" if count == 1 else f"{count or 'no'} arguments"
