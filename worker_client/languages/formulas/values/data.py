"""The data of a formula: its own declarations on top of the model's, and the values of its expressions."""

from collections.abc import Callable, Mapping
from functools import cached_property

from worker_client.equations import Undecided
from worker_client.languages.algebra.data.terms import EvaluationError, Sort, Symbol, Term, Value
from worker_client.languages.algebra.rewriting.expressions import function_name, lazy_name
from worker_client.languages.algebra.rewriting.rewriter import Rewriter
from worker_client.languages.algebra.rewriting.spelling import Speller
from worker_client.languages.algebra.specification import (
    Constant,
    Equation,
    Expression,
    Signature,
    Specification,
    Variable,
    in_order,
)
from worker_client.languages.formulas.reading.syntax import FormulaParser
from worker_client.languages.formulas.values.mucrl_data import MucrlChecker, with_function_sorts
from worker_client.languages.mcrl2.data import DataChecker
from worker_client.languages.mcrl2.equations import add_equations, order_equations
from worker_client.languages.mcrl2.sorts import Declarations
from worker_client.text.source import Source

Values = Mapping[Variable, Value]


class _OwnSignature(Signature):
    """Only the formula's own symbols, but all equations. Its tags depend on no other formula."""

    def __init__(self, model: Specification, source: Source) -> None:
        super().__init__()
        self._sorts_of_model, self._source = model.names.sorts.values(), source
        self.equations = {symbol: list(equations) for symbol, equations in model.signature.equations.items()}
        # The equations that come after those of the formula's text are built-in ones.
        self.is_text_read = False

    def add(self, name: str, sort: Sort | None, domain: tuple[Sort, ...], constructor: bool = False) -> Symbol:
        symbol = super().add(name, sort, domain, constructor)
        del self.symbols[symbol.tag]
        symbol.tag = f"_{symbol.tag}"
        self.symbols[symbol.tag] = symbol
        return symbol

    def equate(self, symbol: Symbol, equation: Equation) -> None:
        """One for the model's symbols would change what the model does, and so what the other formulas are about."""
        is_own = self.symbols.get(symbol.tag) is symbol
        is_relation = any(symbol in sort.relations.values() for sort in symbol.domain if sort in self._sorts_of_model)
        if not self.is_text_read and (is_relation or not is_own):
            cause = f"a formula may define only its own maps; move this equation for '{symbol.name}' to the model"
            raise self._source.error(equation.offset, cause)
        super().equate(symbol, equation)


class FormulaData:
    """All checking comes before any evaluating, since a lambda or a quantifier adds a symbol."""

    def __init__(self, parsed: FormulaParser, model: Specification, model_rewriter: Rewriter) -> None:
        self.source = parsed.source
        self._model = model
        self._model_rewriter = model_rewriter
        self.signature = _OwnSignature(model, self.source)
        is_mucrl = model.communications is not None
        names = with_function_sorts(model.names, self.signature) if is_mucrl else model.names
        self.declarations = Declarations(self.source, parsed.declared, self.signature, names)
        self._refuse_other_sorts(parsed)
        self.checker = (MucrlChecker if is_mucrl else DataChecker)(self.declarations)
        self.checker.completed = set(names.completed)
        self.checker.completions = dict(names.completions)
        self.notes = add_equations(self.checker, parsed.equations)
        self.signature.is_text_read = True
        self._compiled: dict[Expression, tuple[tuple[Variable, ...], Callable[..., Value]]] = {}

    def evaluate(self, expression: Expression, values: Values) -> Value:
        """May raise `Undecided`."""
        if isinstance(expression, Variable):
            return values[expression]
        if isinstance(expression, Constant):
            return expression.value
        if expression not in self._compiled:
            variables = in_order(expression.free)
            self._compiled[expression] = variables, self._rewriter.expressions.function(expression, variables)
        variables, function = self._compiled[expression]
        try:
            return function(*[values[variable] for variable in variables])
        except (EvaluationError, RecursionError) as fault:
            raise Undecided(self.explained(fault)) from None

    def evaluate_once(self, expression: Expression) -> Value:
        """For an expression with no variables. One of constructors alone needs no code."""
        constant = self._rewriter.expressions.constant(expression)
        return self._rewriter.expressions.evaluate(expression, {}) if constant is None else constant

    def explained(self, fault: EvaluationError | RecursionError) -> str:
        """Its offset is of no use, since that may be in the model or in the formula."""
        if isinstance(fault, EvaluationError):
            return f"the formula's data cannot be computed: {fault.cause}"
        return "rewriting the formula's data does not end, or nests beyond the limit"

    def does_not_rewrite(self, condition: Term) -> str:
        return f"a condition rewrites to {self.spelled(condition)}, not to true or false; is an equation missing?"

    def spelled(self, value: Value) -> str:
        return self._speller.brief(value)

    def symbols(self) -> dict[str, Symbol]:
        """Those of the model and of the formula, by their tags."""
        return self._model.signature.symbols | self.signature.symbols

    @cached_property
    def _speller(self) -> Speller:
        return Speller(self._model)

    @cached_property
    def _rewriter(self) -> Rewriter:
        """It writes code for the formula's own maps, which calls the code that the model has for the others."""
        order_equations(self.checker)
        rewriter = Rewriter(self._model._replace(source=self.source, signature=self.signature))
        written = self._model_rewriter.code.names
        for symbol in self._model.signature.symbols.values():
            for name in (function_name(symbol), lazy_name(symbol)):
                if name in written:
                    rewriter.code.names[name] = written[name]
        return rewriter

    def _refuse_other_sorts(self, parsed: FormulaParser) -> None:
        """The model's sorts may be declared again, but only as they are."""
        of_model = self._model.names.sorts
        for node in parsed.declared["sort"]:
            is_redefined = node.text in of_model and node.parts
            if is_redefined and self.declarations.sort(node.parts[0]) is not of_model[node.text]:
                raise self.source.error(node.offset, f"the model declares sort '{node.text}' in another way")
        for node in parsed.declared["cons"]:
            sort = self.declarations.sort(node.parts[0])
            target = sort.parts[-1] if sort.parts else sort
            if target in of_model.values():
                raise self.source.error(node.offset, f"a formula cannot add constructors to the model's sort {target}")
