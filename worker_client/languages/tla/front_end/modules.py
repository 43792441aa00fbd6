"""Reads modules: their declarations, definitions and instances. Proofs are skipped."""

from collections.abc import Iterator
from functools import partial

from tree_sitter import Node

from worker_client.languages.tla.front_end import library
from worker_client.languages.tla.front_end.expressions import ExpressionReader, refuse_undefined
from worker_client.languages.tla.front_end.syntax import (
    Bound,
    Declared,
    Definition,
    Expr,
    Instance,
    Level,
    Module,
    Symbol,
)
from worker_client.languages.tla.front_end.tree import modules_in
from worker_client.languages.tla.text.bundle import STANDARD_MODULES, Bundle
from worker_client.languages.tla.text.module_text import ModuleText
from worker_client.text.source import Source


class Specification:
    """The root module, and all that it uses."""

    def __init__(self, bundle: Bundle, name: str) -> None:
        self._bundle, self._name = bundle, name
        self.modules: dict[str, Module] = {}
        self._unread: dict[str, tuple[Node, ModuleText]] = {}
        self._being_read: list[str] = []
        # In the order in which they were opened, and in that in which they were finished.
        self._opened: list[ModuleText] = []
        self._finished: list[ModuleText] = []
        file = ModuleText(Source(name, bundle.main))
        self.root = self._read(self._open(file))

    def words(self) -> Iterator[str]:
        """In TLC's order: it has read all identifiers of all files before it takes any string out of its quotes."""
        for file in self._opened:
            yield from file.identifiers
        for file in self._finished:
            yield from file.strings

    def read_expression(self, name: str, text: str) -> Expr:
        """A user's expression, which may use all names of the root module."""
        file = ModuleText(Source(name, f"---- MODULE M ---- E ==\n{text}\n====", first_line=0))
        units = [unit for module in modules_in(file) for unit in module.named_children[3:-1]]
        if len(units) != 1:
            raise file.error(units[1].start_byte, "expected one expression")
        return _ModuleReader(self, Module("", file), self.root.symbols).read(units[0].children[-1])

    def module(self, name: str) -> Module | None:
        if name in self.modules:
            return self.modules[name]
        built_in = library.text_of(name)
        if name not in self._unread:
            own = None if name in STANDARD_MODULES else self._bundle.module(name, self._name)
            if own is None and built_in is None:
                return None
            file = ModuleText(own) if own else built_in
            assert file is not None
            if self._open(file) != name:
                raise file.error(file.data.find(b"MODULE"), f"this file must hold the module {name}")
        module = self._read(name)
        if built_in is not None and not module.file.is_built_in:
            self._take_built_in_operators(module, built_in)
        return module

    def is_being_read(self, name: str) -> bool:
        return name in self._being_read

    def _open(self, file: ModuleText) -> str:
        """Gives the name of its first module."""
        self._opened.append(file)
        nodes = {
            file.data[node.children[2].start_byte : node.children[2].end_byte].decode(): node
            for node in modules_in(file)
        }
        self._unread |= {name: (node, file) for name, node in nodes.items()}
        return next(iter(nodes))

    def _read(self, name: str) -> Module:
        node, file = self._unread.pop(name)
        self._being_read.append(name)
        module = _ModuleReader(self, Module(name, file), {}).read_module(node)
        self.modules[self._being_read.pop()] = module
        self._finished.append(file)
        return module

    def _take_built_in_operators(self, module: Module, file: ModuleText) -> None:
        """TLC has code of its own for some operators of a community module, whichever copy of the module it reads."""
        ours = _ModuleReader(self, Module(module.name, file), {}).read_module(modules_in(file)[0])
        for name in library.replaced_in(module.name):
            theirs, own = module.exported.get(name), ours.exported[name]
            if isinstance(theirs, Definition) and isinstance(own, Definition) and theirs.signature == own.signature:
                theirs.define(own.body)
                theirs.parameters, theirs.is_built_in, theirs.is_recursive = own.parameters, True, False


class _ModuleReader(ExpressionReader):
    def __init__(self, specification: Specification, module: Module, symbols: dict[str, Symbol]) -> None:
        super().__init__(module.file, dict(symbols))
        self._specification, self._module = specification, module
        self._inner: dict[str, Module] = {}

    def read_module(self, node: Node) -> Module:
        module = self._module
        if self.file.is_built_in:
            self._import(library.primitives_of(module.name), is_exported=True)
        for unit in node.named_children[3:-1]:
            is_exported = unit.type != "local_definition"
            self._read_unit(unit if is_exported else unit.named_children[0], is_exported)
        refuse_undefined(self.symbols.values())
        module.symbols = self.symbols
        if not any(isinstance(symbol, Declared) for symbol in self.symbols.values()):
            for symbol in self.symbols.values():
                if isinstance(symbol, Definition):
                    symbol.is_closed = True
        return module

    def read_local_unit(self, node: Node) -> Symbol | None:
        return self._read_definition(node, is_local=True)

    def _read_unit(self, node: Node, is_exported: bool) -> None:
        module, kind = self._module, node.type
        if kind == "extends":
            for extended in map(self._module_named, node.named_children):
                self._import(extended.exported, is_exported=True)
                module.declared |= extended.declared
                module.assumptions |= extended.assumptions
        elif kind in ("constant_declaration", "variable_declaration"):
            level = Level.STATE if kind == "variable_declaration" else Level.CONSTANT
            for name, arity in map(self.declaration, node.named_children):
                self.add(name, declared := Declared(self.name_of(name), [0] * arity, level, self.make("place", name)))
                module.declared[declared], module.exported[declared.name] = None, declared
        elif kind == "instance":
            instance = self._read_instance(node, "", (), is_local=False)
            members = instance.module.exported.items()
            self._import(
                {name: instance.member(one) for name, one in members if not isinstance(one, Declared)}, is_exported
            )
        elif kind == "module":
            inner = Module(self.text(node.children[2]), self.file)
            self._inner[inner.name] = _ModuleReader(self._specification, inner, self.symbols).read_module(node)
        elif kind in ("assumption", "theorem"):
            self._read_claim(node)
        elif (symbol := self._read_definition(node, is_local=False)) and is_exported:
            module.exported[symbol.name] = symbol

    def _import(self, symbols: dict[str, Symbol], is_exported: bool) -> None:
        """As in TLC, the first of two definitions with one name counts."""
        for name, symbol in symbols.items():
            known = self.symbols.get(name)
            if known is None or (known.is_built_in and not symbol.is_built_in and library.module_that_has(name, True)):
                self.symbols[name] = symbol
            if is_exported:
                self._module.exported[name] = self.symbols[name]

    def _module_named(self, node: Node) -> Module:
        name = self.text(node)
        if self._specification.is_being_read(name):
            raise self.error(node, f"the module {name} uses itself")
        if module := self._inner.get(name) or self._specification.module(name):
            return module
        raise self.error(
            node, f"there is no {name}.tla beside the model, and no built-in module {name}; -I adds a folder"
        )

    def _read_claim(self, node: Node) -> None:
        name = node.child_by_field_name("name")
        statement = node.child_by_field_name("statement") or node.named_children[-1]
        body = self.read(statement) if node.type == "assumption" else None
        if body is not None and body.level > Level.CONSTANT:
            raise body.error("an assumption may be about constants only")
        if body is not None and self.text(node.children[0]) != "AXIOM":
            self._module.assumptions[body] = name and self.text(name)
        if name is not None and self.text(name) not in self.symbols:
            definition = Definition(self.text(name), (), self.make("place", name), is_local=False)
            definition.define(body or partial(self._read_later, statement, dict(self.symbols)))
            self.symbols[definition.name] = self._module.exported[definition.name] = definition

    def _read_later(self, node: Node, symbols: dict[str, Symbol]) -> Expr:
        return _ModuleReader(self._specification, self._module, symbols).read(node)

    def _read_definition(self, node: Node, is_local: bool) -> Symbol | None:
        if node.type == "recursive_declaration":
            for word, arity in map(self.declaration, node.named_children):
                self.add(word, Definition(self.name_of(word), [0] * arity, self.make("place", word), is_local))
            return None
        if not node.type.endswith("_definition"):
            return None
        name = node.child_by_field_name("name")
        assert name is not None
        body, declarations = (
            node.children[-1],
            [one for one in node.children_by_field_name("parameter") if one.is_named],
        )
        if node.type == "function_definition":
            return self._read_function(node, name, is_local)
        with self.scope():
            parameters = [self.bind(one) for one in declarations]
            inner = self.symbols
            instance = (
                self._read_instance(body, self.text(name), parameters, is_local) if body.type == "instance" else None
            )
        if instance is not None:
            self.add(name, instance)
            return instance
        signature = [len(parameter.signature) for parameter in parameters]
        declared = self.symbols.get(self.name_of(name))
        if isinstance(declared, Definition) and not declared.is_defined and not declared.is_function:
            if len(declared.signature) != len(signature):
                raise self.error(name, f"{declared.name} is declared RECURSIVE with another number of parameters")
            definition, definition.signature = declared, tuple(signature)
        else:
            definition = Definition(self.name_of(name), signature, self.make("place", name), is_local)
        definition.parameters, definition.place = parameters, self.make("place", node)
        later = partial(self._read_later, body, inner)
        if self.file.is_built_in and not is_local and definition is not declared:
            definition.define(later)
        else:
            reader = _ModuleReader(self._specification, self._module, inner)
            reader._inner = self._inner
            definition.define(reader.read(body))
            definition.labels = reader.labels
        if definition is not declared:
            self.add(name, definition)
        return definition

    def _read_function(self, node: Node, name: Node, is_local: bool) -> Definition:
        definition = Definition(self.text(name), (), self.make("place", node), is_local)
        definition.is_function = True
        self.add(name, definition)
        with self.scope():
            bounds = self.bounds_of(node.named_children)
            definition.define(self.make("function", node, [self.read(node.children[-1])], bounds))
        return definition

    def _read_instance(self, node: Node, name: str, parameters: list[Bound] | tuple[()], is_local: bool) -> Instance:
        module = self._module_named(node.named_children[0])
        wanted = {declared.name: declared for declared in module.declared}
        substitutions: dict[Declared, Expr] = {}
        for target, _, value in (substitution.named_children for substitution in node.named_children[1:]):
            declared = wanted.get(self.name_of(target))
            if declared is None or declared in substitutions:
                problem = "is substituted twice" if declared else f"is no constant and no variable of {module.name}"
                raise self.error(target, f"{self.text(target)} {problem}")
            substitutions[declared] = self.read_argument(value, len(declared.signature))
        for declared in (one for one in module.declared if one not in substitutions):
            same = self.symbols.get(declared.name)
            if same is None or same.signature != declared.signature:
                raise self.error(node, f"this instance needs WITH {declared.name} <- …, as there is no such name here")
            substitutions[declared] = self.make("operator" if same.signature else "apply", node, data=same)
        if high := next((value for value in substitutions.values() if value.level > Level.ACTION), None):
            raise high.error("a temporal formula cannot take the place of a constant or a variable")
        return Instance(name, parameters, module, substitutions, is_local)
