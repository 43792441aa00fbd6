"""The expansion of macros, and the limits on it.

What is still to be read is a stack. A macro pushes its body there, above a mark, and is *active* until that mark is
popped. Its name is painted wherever it is read in that time. Arguments are expanded first, each on a stack of its own.
"""

from collections.abc import Callable, Iterator
from operator import attrgetter

from worker_client.languages.promela.text import seams
from worker_client.languages.promela.text.expanded import Piece
from worker_client.languages.promela.text.macros import Arguments, Macro, substituted
from worker_client.languages.promela.text.scanning import Origin, Token

# The characters that included files and macros may add to a model, counting each intermediate result.
MAX_EXPANSION = 4_000_000
# Short tokens can be much work too. A step is a few microseconds of it, such as one use of a macro.
MAX_STEPS = 150_000
# These are added for each token of each file, so that a long model is not refused for its length.
STEPS_PER_TOKEN = 4
MAX_MACRO_DEPTH = 200

# In the table of macros, for a name whose value is worked out at each use.
COMPUTED = Macro()

_END_OF_MACRO = Token("")
_TEXT = attrgetter("text")


class Allowance:
    def __init__(self) -> None:
        self.characters, self.steps = MAX_EXPANSION, MAX_STEPS

    def spend(self, characters: int, steps: int, origin: Origin) -> None:
        self.characters -= characters
        self.steps -= steps
        if self.characters < 0:
            raise origin.error(f"macros and included files expand to more than {MAX_EXPANSION:,} characters")
        if self.steps < 0:
            raise origin.error(f"macros and included files take more than {MAX_STEPS:,} steps to expand")


class Expander:
    """Expands `runs`, the stretches of tokens between directives. An empty one is the end of a file.

    A run is asked for only when all before it is read, since the directives before it may change the macros.
    `compute` gives what a `COMPUTED` name stands for, or `None` if it stays.
    """

    # The outermost use of a macro, which errors are laid to, and the use that `__LINE__` tells of.
    used_at: Origin
    line_at: Origin

    def __init__(
        self,
        macros: dict[str, Macro],
        allowance: Allowance,
        compute: "Callable[[str, Expander], list[Token] | None]",
        runs: Iterator[list[Token]],
        is_condition: bool = False,
    ) -> None:
        self._macros = macros
        self._allowance = allowance
        self._compute = compute
        self._runs = runs
        self.is_condition = is_condition
        # How many arguments are being expanded inside each other.
        self.argument_depth = 0
        self._written: list[Token] = []
        self._pending: list[Token] = []
        self._active: dict[str, None] = {}
        self._outermost = COMPUTED

    def pieces(self) -> list[Piece]:
        pieces: list[Piece] = []
        written, macros = self._written, self._macros
        for run in self._runs:
            written += reversed(run)
            while written:
                token = written.pop()
                if token.text not in macros:
                    pieces.append(token)
                    continue
                assert token.origin is not None
                self.used_at = self.line_at = token.origin
                self._outermost = macros[token.text]
                pieces.append((token, self._expanded([token])))
        return pieces

    def tokens(self) -> list[Token]:
        """Without seams, as a directive needs them."""
        groups = (piece[1] if isinstance(piece, tuple) else [piece] for piece in self.pieces())
        return [token for group in groups for token in group if token.text]

    def take(self) -> Token | None:
        """The next token before any directive, as it stands."""
        while (token := self._next()) and not token.text:
            pass
        return token

    def _expanded(self, tokens: list[Token]) -> list[Token]:
        outer, macros, active = self._pending, self._macros, self._active
        pending = self._pending = tokens[::-1]
        result: list[Token] = []
        while pending:
            token = pending.pop()
            if token is _END_OF_MACRO:
                active.popitem()
                token = seams.CLOSING
            elif token.text in macros and not token.is_painted:
                if token.text in active:
                    token = _painted(token)
                elif self._replace(token, macros[token.text]):
                    token = seams.opening(token)
            result.append(token)
        self._pending = outer
        return result

    def _replace(self, name: Token, macro: Macro) -> bool:
        """Pushes what the macro stands for, unless this is no use of it."""
        line_at = self.line_at
        if name.origin and not self._active and self._outermost.parameters is not None:
            line_at = self.line_at = name.origin
        self._allowance.spend(macro.size, macro.steps, self.used_at)
        if len(self._active) + self.argument_depth >= MAX_MACRO_DEPTH:
            raise self.used_at.error(f"macros expand inside each other more than {MAX_MACRO_DEPTH} deep")
        written: list[list[Token]] = []
        omits_rest = False
        if macro.parameters is not None:
            if not self._accept_parenthesis():
                return False
            written = self._arguments(name)
            omits_rest = self._fit(name, macro, written)
        if macro is COMPUTED:
            body = self._compute(name.text, self)
            if body is None:
                return False
            self._spend(body)
        elif (body := macro.fixed) is None:
            expanded = {}
            self.argument_depth += 1
            for number in macro.expanded:
                expanded[number] = self._expanded(written[number])
                self.line_at = line_at
            self.argument_depth -= 1
            body = substituted(macro, Arguments(written, expanded, omits_rest, self.used_at, self._spend))
        self._active[name.text] = None
        self._pending.append(_END_OF_MACRO)
        self._pending += reversed(body)
        return True

    def _spend(self, tokens: list[Token]) -> None:
        self._allowance.spend(sum(map(len, map(_TEXT, tokens))), 1 + len(tokens) // 16, self.used_at)

    def _next(self) -> Token | None:
        if not self._pending:
            return self._written.pop() if self._written and not self.argument_depth else None
        token = self._pending.pop()
        if token is _END_OF_MACRO:
            self._active.popitem()
            return seams.CLOSING
        return _painted(token) if token.text in self._active else token

    def _accept_parenthesis(self) -> bool:
        seam = None
        while self._pending and not self._pending[-1].text:
            seam = seams.decisive(seam, self._next() or seams.CLOSING)
        stack = self._pending if self._pending or self.argument_depth else self._written
        if stack and stack[-1].text == "(":
            stack.pop()
            return True
        if seam:
            self._pending += (seams.CLOSING, seam)
        return False

    def _arguments(self, name: Token) -> list[list[Token]]:
        """What stands before the closing parenthesis, split at each comma that is not part of the `...`."""
        macro, depth, count = self._macros[name.text], 0, 0
        arguments: list[list[Token]] = [[]]
        while True:
            token = self._next()
            count += 1
            if token is None:
                self._read_on(name)
            elif token.text == ")" and not depth:
                break
            elif token.text == "," and not depth and not _is_at_rest(macro, arguments):
                arguments.append([])
            elif token.text or arguments[-1]:
                depth += (token.text == "(") - (token.text == ")")
                arguments[-1].append(token)
        self._allowance.spend(0, 1 + count // 6, self.used_at)
        for argument in arguments:
            while argument and not argument[-1].text:
                argument.pop()
        return arguments

    def _read_on(self, name: Token) -> None:
        run = None if self.argument_depth else next(self._runs, None)
        if not run:
            raise self.used_at.error(f"the arguments of the macro {name.text} are never closed")
        self._written += reversed(run)

    def _fit(self, name: Token, macro: Macro, arguments: list[list[Token]]) -> bool:
        """Makes the arguments as many as the parameters, and tells whether those for `...` were left out."""
        wanted = len(macro.parameters or ())
        if arguments == [[]] and wanted == macro.is_variadic:
            arguments.clear()
        omits_rest = macro.is_variadic and len(arguments) == wanted - 1
        if omits_rest:
            arguments.append([])
        if len(arguments) != wanted:
            least = f"at least {wanted - 1}" if macro.is_variadic else wanted
            raise self.used_at.error(f"the macro {name.text} takes {least} arguments, not {len(arguments)}")
        return omits_rest


def _is_at_rest(macro: Macro, arguments: list[list[Token]]) -> bool:
    return macro.is_variadic and len(arguments) == len(macro.parameters or ())


def _painted(name: Token) -> Token:
    return Token(name.text, name.is_spaced, is_painted=True)
