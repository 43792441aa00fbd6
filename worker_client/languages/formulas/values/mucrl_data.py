"""Reads mCRL2's data expressions over the sorts and functions of a µCRL model.

Such a model declares its own numbers, with names such as `0` and `1`. A numeral is the model's constant, if there
is one, unless a built-in number is wanted.
"""

from collections.abc import Sequence

from worker_client.languages.algebra.data.sorts import DECLARED, function
from worker_client.languages.algebra.data.terms import NUMBERS, Sort, Symbol
from worker_client.languages.algebra.front_end.syntax import Node
from worker_client.languages.algebra.specification import Names, Signature
from worker_client.languages.mcrl2.data import DataChecker, Reading, Scope
from worker_client.languages.mcrl2.sorts import Declarations


def with_function_sorts(names: Names, signature: Signature) -> Names:
    """mCRL2's checker takes a function for a value that can be applied, which needs a symbol of its own."""

    def unapplied(symbol: Symbol) -> Symbol:
        assert symbol.sort is not None
        if not symbol.domain:
            return symbol
        head = signature.add(symbol.name, function(symbol.domain, symbol.sort), ())
        head.next = symbol
        return head

    return names._replace(functions={name: list(map(unapplied, symbols)) for name, symbols in names.functions.items()})


class MucrlChecker(DataChecker):
    def __init__(self, declarations: Declarations) -> None:
        super().__init__(declarations)
        self._built_in_numerals: set[Node] = set()

    def _by_kind(self, node: Node, scope: Scope, wanted: Sort | None) -> Reading:
        is_declared_numeral = node.kind == "number" and node.text in self.declarations.functions
        if is_declared_numeral and wanted not in NUMBERS and node not in self._built_in_numerals:
            return self._name(node, scope, wanted)
        return super()._by_kind(node, scope, wanted)

    def _built_in(self, name: Node, args: Sequence[Node], scope: Scope, wanted: Sort | None) -> Reading:
        """In `n + 1` and `n == 0`, the other operands say which numerals are meant."""
        others = [self._attempt(arg, scope).sort for arg in args if arg.kind != "number"]
        if not any(map(_is_of_the_model, others if wanted is None else [*others, wanted])):
            self._built_in_numerals.update(args)
        return super()._built_in(name, args, scope, wanted)


def _is_of_the_model(sort: Sort) -> bool:
    return sort.kind == DECLARED or any(map(_is_of_the_model, sort.parts))
