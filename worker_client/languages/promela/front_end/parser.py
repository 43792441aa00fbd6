"""The parser of a whole model, and of expressions about one."""

from worker_client.languages.promela.front_end.declarations import DeclarationParser
from worker_client.languages.promela.front_end.expressions import ExpressionParser
from worker_client.languages.promela.front_end.lexer import Cursor
from worker_client.languages.promela.front_end.scopes import Inline, Names
from worker_client.languages.promela.front_end.statements import StatementParser
from worker_client.languages.promela.front_end.syntax import (
    MAX_PROCESSES,
    Expression,
    LtlBlock,
    Proctype,
    Variable,
)
from worker_client.languages.tokens import END, Token
from worker_client.text.source import Source

# `pan` gives the globals their initial values type by type, and the structures last.
_INITIALISATION_RANKS = {"unsigned": 0, "bit": 1, "bool": 1, "byte": 2, "pid": 2, "chan": 3, "mtype": 4, "short": 5}


def parse_model(source: Source, counts_claim: bool = False) -> Names:
    """The global names, with the specification."""
    return _Parser(source, Names(counts_claim)).model()


def parse_expression(source: Source, names: Names, start: int = 0, end: int | None = None) -> Expression:
    """An expression outside all proctypes, which is all of `source.text[start:end]`."""
    tokens = Cursor(source, start, end)
    expression = ExpressionParser(tokens, names).expression()
    if tokens.current.kind != END:
        raise tokens.expected("an operator or the end of the expression")
    return expression


def _initialisation_rank(variable: Variable) -> int:
    return 7 if len(variable.path) > 1 else _INITIALISATION_RANKS.get(variable.type.name, 6)


class _Parser:
    def __init__(self, source: Source, names: Names) -> None:
        self._tokens = Cursor(source)
        self._names = names
        self._specification = self._names.specification
        self._expressions = ExpressionParser(self._tokens, self._names)
        self._declarations = DeclarationParser(self._tokens, self._names, self._expressions)
        self._statements = StatementParser(self._tokens, self._names, self._expressions, self._declarations, self._ltl)
        self._unnamed_formulas = self._inits = 0

    def model(self) -> Names:
        self._tokens.check_inlined_size()
        while self._tokens.current.kind != END:
            self._unit()
        self._check_runs()
        active = sum(proctype.active for proctype in self._specification.proctypes.values())
        if not active:
            raise self._tokens.error(self._tokens.current, "no process runs: there is no init and no active proctype")
        if active > MAX_PROCESSES:
            raise self._tokens.error(self._tokens.current, f"more than {MAX_PROCESSES} processes are active")
        self._specification.globals.sort(key=_initialisation_rank)
        return self._names

    def _unit(self) -> None:
        match self._tokens.current.text:
            case ";" | "->":
                self._tokens.take()
            case "active" | "proctype" | "D_proctype":
                self._proctype()
            case "init":
                self._init()
            case "never":
                self._never()
            case "trace" | "notrace":
                self._event_trace()
            case "ltl":
                self._ltl()
            case "inline":
                self._inline()
            case "typedef":
                self._declarations.structure()
            case _ if self._declarations.at_mtype_names():
                self._declarations.mtype_names()
            case _ if self._declarations.at_declaration():
                self._declarations.variables()
            case _:
                raise self._tokens.expected("a declaration, a proctype, init, an inline or a property")

    def _proctype(self) -> None:
        active = int(self._tokens.accept("active"))
        if active and self._tokens.current.text == "[":
            active = self._declarations.process_count()
        if self._tokens.current.text == "D_proctype":
            raise self._tokens.error(self._tokens.current, "D_proctype is not supported; write proctype")
        self._tokens.expect("proctype")
        name = self._tokens.expect_kind("name", "the name of a proctype")
        proctype = Proctype(name.text, name.offset, active=active)
        self._names.define(self._tokens.source, name, proctype)
        self._specification.proctypes[name.text] = proctype
        with self._names.inside(proctype):
            self._parameters(proctype)
            proctype.priority = self._statements.actions.priority()
            if self._tokens.accept("provided"):
                with self._expressions.parentheses():
                    proctype.provided = self._expressions.expression()
            proctype.body = self._statements.body()

    def _parameters(self, proctype: Proctype) -> None:
        with self._expressions.parentheses():
            while self._tokens.current.text != ")":
                for name, declared in self._declarations.variables():
                    has_array = any(variable.arrays for variable in declared.variables.values())
                    if has_array or declared.declarator.initial is not None:
                        raise self._tokens.error(name, "a parameter cannot be or hold an array, or have a value")
                if self._tokens.current.text != ")":
                    self._tokens.expect(";")
        proctype.parameter_count = len(proctype.variables)
        for parameter in proctype.variables:
            parameter.initial = None

    def _init(self) -> None:
        word = self._tokens.take()
        self._inits += 1
        name = "init" if self._inits == 1 else f"init#{self._inits}"
        proctype = Proctype(name, word.offset, active=1, priority=self._statements.actions.priority())
        self._specification.proctypes[name] = proctype
        with self._names.inside(proctype):
            proctype.body = self._statements.body()

    def _claim(self, word: Token) -> Proctype:
        claim = Proctype(word.text, word.offset, is_claim=True)
        with self._names.inside(claim):
            claim.body = self._statements.body()
        if claim.variables:
            raise self._tokens.source.error(claim.variables[0].offset, f"a {word.text} block cannot have variables")
        return claim

    def _never(self) -> None:
        word = self._tokens.take()
        earlier = sum(isinstance(known, Proctype) for known in self._specification.properties.values())
        name = self._property_name(word, f"never_{earlier}" if earlier else "never")
        self._specification.properties[name] = self._claim(word)

    def _event_trace(self) -> None:
        word = self._tokens.take()
        if self._specification.event_trace:
            raise self._tokens.error(word, "a model can have only one trace or notrace block")
        self._specification.event_trace = self._claim(word)

    def _ltl(self) -> None:
        """The formula is read later, since it may name what is declared after it."""
        word, unnamed = self._tokens.take(), f"ltl_{self._unnamed_formulas}"
        self._unnamed_formulas += self._tokens.current.kind != "name"
        name = self._property_name(word, unnamed)
        opening, *inner, closing = self._tokens.take_braces()
        last = inner[-1] if inner and inner[-1].text == ";" else closing
        self._specification.properties[name] = LtlBlock(opening.offset + 1, last.offset)

    def _property_name(self, word: Token, default: str) -> str:
        name = self._tokens.take().text if self._tokens.current.kind == "name" else default
        if name in self._specification.properties:
            raise self._tokens.error(word, f"there is already a property {name}")
        return name

    def _inline(self) -> None:
        self._tokens.take()
        name = self._tokens.expect_kind("name", "the name of an inline")
        parameters: list[str] = []
        with self._expressions.parentheses():
            if self._tokens.current.text != ")":
                parameters = self._tokens.separated(lambda: self._tokens.expect_kind("name", "a parameter").text)
        self._names.define(self._tokens.source, name, Inline(name.text, parameters, self._tokens.take_braces()))

    def _check_runs(self) -> None:
        for name, run in self._statements.actions.runs:
            proctype = self._specification.proctypes.get(name.text)
            if proctype is None:
                raise self._tokens.error(name, f"there is no proctype {name.text}")
            if len(run.arguments) != proctype.parameter_count:
                counts = f"{proctype.parameter_count} values, not {len(run.arguments)}"
                raise self._tokens.error(name, f"{name.text} takes {counts}")
