"""Resolves mCRL2's sort expressions, and declares the constructors and maps."""

from worker_client.languages.algebra.data.sorts import DECLARED, FUNCTION, container, function
from worker_client.languages.algebra.data.terms import BOOL, FALSE, NUMBERS, TRUE, Sort, Symbol
from worker_client.languages.algebra.front_end.checking import undeclared
from worker_client.languages.algebra.front_end.syntax import Node
from worker_client.languages.algebra.specification import Apply, Constant, Equation, Names, Signature, Variable
from worker_client.languages.mcrl2.operations import NAMED
from worker_client.text.source import Source


class Declarations:
    def __init__(
        self, source: Source, declared: dict[str, list[Node]], signature: Signature, outer: Names | None = None
    ) -> None:
        """A formula's declarations add to those of its model, which are `outer` and stay as they are."""
        self.source = source
        self.signature = signature
        self.functions: dict[str, list[Symbol]] = {}
        self.named_sorts = {sort.name: sort for sort in (BOOL, *NUMBERS)}
        self._aliases: dict[str, Node] = {}
        self._resolving: set[str] = set()
        # Structured sorts that are written alike are one sort.
        self.structs: dict[str, Sort] = {}
        # They get their constructors once every name has a sort, since they may be recursive.
        self._unfilled: list[tuple[Sort, Node]] = []
        self._places: dict[Sort, int] = {}
        # The names that no variable may have, each with what it stands for.
        self._reserved = dict.fromkeys(NAMED, "a built-in function")
        self._is_in_data_sections = True
        if outer is not None:
            self.functions = {name: list(symbols) for name, symbols in outer.functions.items()}
            self.named_sorts |= outer.sorts
            self.structs |= outer.structs

        first: dict[str, str] = {}
        for node in declared["sort"]:
            # The toolset lets a declaration be repeated, as long as it says the same.
            if first.setdefault(node.text, _outline(node)) != _outline(node):
                raise source.error(node.offset, f"sort '{node.text}' is declared twice, in different ways")
            if node.parts:
                self._aliases[node.text] = node.parts[0]
            else:
                self._places[self.named_sorts.setdefault(node.text, Sort(DECLARED, node.text))] = node.offset
        for node in declared["sort"]:
            self._resolve(Node("name", node.text, node.offset, ()))
        self._fill_structs()
        # The toolset does not know the functions of a `struct` that is written anywhere else.
        self._reserve([name for name in self.functions if outer is None or name not in outer.functions])
        for section in ("cons", "map"):
            for node in declared[section]:
                self._declare_once(node, self.sort(node.parts[0]), section == "cons")
                self._reserve([node.text])
        self._is_in_data_sections = False
        self._refuse_empty_sorts()

    def sort(self, node: Node) -> Sort:
        sort = self._resolve(node)
        self._fill_structs()
        return sort

    def sorts(self, node: Node) -> tuple[Sort, ...]:
        """The sorts of a product, or one sort."""
        if node.kind != "product":
            return (self.sort(node),)
        return tuple(sort for part in node.parts for sort in self.sorts(part))

    def variables(self, nodes: list[Node]) -> list[Variable]:
        return self.variables_of(nodes, [self.sort(node.parts[0]) for node in nodes])

    def variables_of(self, names: list[Node], sorts: list[Sort]) -> list[Variable]:
        found: dict[str, Variable] = {}
        for node, sort in zip(names, sorts, strict=True):
            if node.text in found:
                raise self.source.error(node.offset, f"variable '{node.text}' is declared twice")
            if node.text in self._reserved:
                cause = f"variable '{node.text}' has the name of {self._reserved[node.text]}; rename one of them"
                raise self.source.error(node.offset, cause)
            found[node.text] = Variable(node.text, sort, node.offset)
        return list(found.values())

    def _reserve(self, names: list[str]) -> None:
        for name in names:
            symbol = self.functions[name][0]
            self._reserved[name] = "a constructor" if (symbol.next or symbol).constructor else "a function"

    def _resolve(self, node: Node, name: str = "") -> Sort:
        if node.kind == "container":
            return container(node.text, self._resolve(node.parts[0]))
        if node.kind == "arrow":
            domain = node.parts[0].parts if node.parts[0].kind == "product" else node.parts[:1]
            return function(tuple([self._resolve(part) for part in domain]), self._resolve(node.parts[1]))
        if node.kind == "product":
            raise self.source.error(node.offset, "a product of sorts can only stand in front of '->'")
        if node.kind == "struct":
            key = _outline(node)
            if key not in self.structs:
                sort = self.structs[key] = Sort(DECLARED, name or "struct " + " | ".join(c.text for c in node.parts))
                sort.structured, sort.offset = True, node.offset
                self._places[sort] = node.offset
                self._unfilled.append((sort, node))
            return self.structs[key]
        if node.text not in self.named_sorts:
            if node.text not in self._aliases:
                raise undeclared(self.source, node, "sort", [*self.named_sorts, *self._aliases])
            if node.text in self._resolving:
                raise self.source.error(node.offset, f"sort '{node.text}' is defined by itself, outside any 'struct'")
            self._resolving.add(node.text)
            self.named_sorts[node.text] = self._resolve(self._aliases[node.text], node.text)
        return self.named_sorts[node.text]

    def _fill_structs(self) -> None:
        while self._unfilled:
            sort, node = self._unfilled.pop(0)
            recognisers: dict[str, tuple[Node, list[Symbol]]] = {}
            patterns: dict[Symbol, Apply] = {}
            for alternative in node.parts:
                fields = [part for part in alternative.parts if part.kind == "field"]
                variables = [Variable("x", self._resolve(field.parts[0]), field.offset) for field in fields]
                domain = tuple(variable.sort for variable in variables)
                head = self._declare_once(alternative, function(domain, sort) if domain else sort, True)
                constructor = head.next or head
                pattern = patterns[constructor] = Apply(constructor, *variables)
                for field, variable in zip(fields, variables, strict=True):
                    for name in field.parts[1:]:
                        projection = self._accessor(name, sort, variable.sort)
                        self.signature.equate(projection, Equation((pattern,), None, variable, name.offset))
                for name in alternative.parts[len(fields) :]:
                    recognisers.setdefault(name.text, (name, []))[1].append(constructor)
            for name, recognised in recognisers.values():
                recogniser = self._accessor(name, sort, BOOL)
                for constructor, pattern in patterns.items():
                    answer = Constant(TRUE if constructor in recognised else FALSE)
                    self.signature.equate(recogniser, Equation((pattern,), None, answer, node.offset))

    def _accessor(self, name: Node, sort: Sort, result: Sort) -> Symbol:
        """Several constructors may share a projection."""
        declared = function((sort,), result)
        head = self._existing(name.text, declared) or self._declare(name, declared, False)
        assert head.next is not None
        return head.next

    def _existing(self, name: str, sort: Sort) -> Symbol | None:
        return next((symbol for symbol in self.functions.get(name, ()) if symbol.sort is sort), None)

    def _declare(self, name: Node, sort: Sort, constructor: bool) -> Symbol:
        if name.text in NAMED:
            raise self.source.error(name.offset, f"'{name.text}' is a built-in function; choose another name")
        symbol = self.signature.declare(name.text, sort, constructor)
        self.functions.setdefault(name.text, []).append(symbol)
        return symbol

    def _declare_once(self, node: Node, sort: Sort, constructor: bool) -> Symbol:
        known = self._existing(node.text, sort)
        if known is not None:
            if constructor or (known.next or known).constructor:
                raise self.source.error(node.offset, f"constructor '{node.text}' is declared twice with sort {sort}")
            return known
        constants = [other for other in self.functions.get(node.text, ()) if other.next is None]
        if constants and sort.kind != FUNCTION and self._is_in_data_sections:
            cause = f"constant '{node.text}' is already declared with sort {constants[0].sort}"
            raise self.source.error(node.offset, f"{cause}; only functions can be overloaded")
        target = sort.parts[-1] if sort.kind == FUNCTION else sort
        if constructor and target.kind != DECLARED:
            raise self.source.error(node.offset, f"sort {target} cannot get new constructors; use 'map' instead")
        return self._declare(node, sort, constructor)

    def _refuse_empty_sorts(self) -> None:
        empty = {sort for sort in self._places if sort.constructors}

        def has_a_value(sort: Sort) -> bool:
            return any(empty.isdisjoint(symbol.domain) for symbol in sort.constructors)

        while filled := set(filter(has_a_value, empty)):
            empty -= filled
        if empty:
            sort = min(empty, key=self._places.__getitem__)
            raise self.source.error(self._places[sort], f"sort {sort} has no values: every constructor needs one")


def _outline(node: Node) -> str:
    text = node.text if node.kind in ("name", "constructor", "container") else ""
    return f"{node.kind} {text}({','.join([_outline(part) for part in node.parts])})"
