"""The parser of the statements that are one step each."""

from collections.abc import Callable
from functools import partial

from worker_client.languages.promela.front_end.expressions import ExpressionParser
from worker_client.languages.promela.front_end.lexer import Cursor
from worker_client.languages.promela.front_end.scopes import Names
from worker_client.languages.promela.front_end.syntax import (
    Action,
    Assertion,
    Assignment,
    Chain,
    Condition,
    Else,
    Expression,
    Number,
    Operation,
    Predefined,
    Print,
    Receive,
    Reference,
    Run,
    Send,
    SetPriority,
)
from worker_client.languages.tokens import Token


class ActionParser:
    def __init__(self, tokens: Cursor, names: Names, expressions: ExpressionParser) -> None:
        self._tokens = tokens
        self._names = names
        self._expressions = expressions
        # A proctype may be run before it is declared, so these are checked at the end.
        self.runs: list[tuple[Token, Run]] = []

    def action(self) -> Action:
        first = self._tokens.current
        if self._tokens.accept("else"):
            return Else()
        if self._tokens.accept("assert"):
            return Assertion(self._expressions.expression())
        if first.text in ("printf", "printm"):
            return self._print()
        if self._at_run():
            return self._run(None)
        if first.text == "set_priority":
            return self._set_priority()
        if first.text == "_priority" and self._tokens.peek().text in ("++", "--"):
            return self._own_priority(first, _stepped(self._expressions.expression(), self._tokens.take()))
        if assignment := self.assignment_start():
            return assignment()
        if self._expressions.at_variable():
            mark = self._tokens.mark()
            if action := self._action_on(self._expressions.reference()):
                return action
            self._tokens.rewind(mark)
        condition = self._expressions.expression()
        if self._tokens.current.text in ("=", "++", "--"):
            raise self._tokens.error(first, "only a variable can be assigned to")
        return Condition(condition)

    def assignment_start(self) -> Callable[[], Action] | None:
        """Takes a target with its `=`, if they come next, and gives what reads the rest."""
        first, mark = self._tokens.current, self._tokens.mark()
        if first.text in ("_", "_priority") or self._expressions.at_variable():
            target = self._expressions.reference() if self._expressions.at_variable() else self._tokens.take()
            if self._tokens.accept("="):
                if first.text == "_priority":
                    return lambda: self._own_priority(first, self._expressions.expression())
                return partial(self._assignment, target if isinstance(target, Reference) else None)
            self._tokens.rewind(mark)
        return None

    def _assignment(self, target: Reference | None) -> Assignment | Run:
        return self._run(target) if self._at_run() else Assignment(target, self._expressions.expression())

    def priority(self) -> int:
        """That of a `priority` clause, if one follows."""
        if not self._tokens.accept("priority"):
            return 1
        self._names.specification.features.setdefault("priority", self._tokens.previous.offset)
        priority = self._expressions.literal()
        if not 0 <= priority <= 255:
            raise self._tokens.error(self._tokens.previous, "a priority is at most 255")
        return priority or 1

    def _action_on(self, reference: Reference) -> Action | None:
        """The statement, unless the variable just opens an expression."""
        sign = self._tokens.current
        if self._tokens.accept("++") or self._tokens.accept("--"):
            return Assignment(reference, _stepped(reference, sign))
        if sign.text in ("!", "!!") and not self._expressions.at_new_statement():
            self._tokens.take()
            return Send(self._expressions.as_channel(reference), self._expressions.message(), sign.text == "!!")
        if sign.text in ("?", "??") and self._tokens.peek().text != "[":
            self._tokens.take()
            keeps = self._tokens.accept("<")
            pattern = self._expressions.pattern(reference, sign.text == "??")
            if keeps:
                self._tokens.expect(">")
            return Receive(pattern, keeps)
        return None

    def _print(self) -> Print:
        is_mtype = self._tokens.take().text == "printm"
        with self._expressions.parentheses():
            if is_mtype:
                return Print("%e", [self._expressions.expression()])
            text = self._tokens.expect_kind("string", "a string").text[1:-1]
            return Print(text, self._expressions.values() if self._tokens.accept(",") else [])

    def _at_run(self) -> bool:
        ahead = 0
        while self._tokens.peek(ahead).text == "(":
            ahead += 1
        return self._tokens.peek(ahead).text == "run"

    def _run(self, target: Reference | None) -> Run:
        if self._tokens.current.text == "(":
            with self._expressions.parentheses():
                return self._run(target)
        self._tokens.expect("run")
        name = self._tokens.expect_kind("name", "the name of a proctype")
        with self._expressions.parentheses():
            arguments = [] if self._tokens.current.text == ")" else self._expressions.values()
        run = Run(name.text, arguments, self.priority(), target)
        self.runs.append((name, run))
        return run

    def _set_priority(self) -> SetPriority:
        word = self._tokens.take()
        self._names.specification.features.setdefault("priority", word.offset)
        with self._expressions.parentheses():
            pid = self._expressions.expression()
            self._tokens.expect(",")
            return SetPriority(pid, self._expressions.expression())

    def _own_priority(self, word: Token, priority: Expression) -> SetPriority:
        self._names.specification.features.setdefault("priority", word.offset)
        return SetPriority(Predefined("_pid", word.offset), priority)


def _stepped(value: Expression, sign: Token) -> Chain:
    """For `++` and `--`."""
    return Chain(value, [Operation(sign.text[0], Number(1), sign.offset)])
