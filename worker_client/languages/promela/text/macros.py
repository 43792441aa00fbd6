"""The definition of a macro, and its body with the arguments put in."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from worker_client.languages.promela.text import seams
from worker_client.languages.promela.text.scanning import HASHES, Origin, Token, is_one_token

_PASTES = ("##", "%:%:")
_OPTIONAL = "__VA_OPT__"
# Stands between two tokens that are to become one.
_PASTE = Token("##")
_SHAPE = re.compile(r"(n,)*(n|n?\.)\)|\)")


@dataclass(slots=True)
class _Part:
    """A token of a body: itself, a parameter, or a `__VA_OPT__` with what it holds."""

    token: Token
    parameter: int | None = None
    optional: "list[_Part] | None" = None
    is_quoted: bool = False
    follows_paste: bool = False
    precedes_paste: bool = False

    @property
    def is_expanded(self) -> bool:
        return not (self.is_quoted or self.follows_paste or self.precedes_paste)


@dataclass(eq=False)
class Macro:
    # `None` if it is used without parentheses.
    parameters: list[str] | None = None
    is_variadic: bool = False
    body: list[_Part] = field(default_factory=list)
    # The parameters whose arguments are expanded, in the order in which `__COUNTER__` sees them.
    expanded: list[int] = field(default_factory=list)
    # The body, if it is the same at each use.
    fixed: list[Token] | None = None
    pastes: bool = False
    # The characters of the body, and the work of putting arguments in.
    size: int = 0
    steps: int = 1


class Arguments(NamedTuple):
    written: list[list[Token]]
    expanded: dict[int, list[Token]]
    # Whether the use has nothing, not even a comma, for the `...`.
    omits_rest: bool
    used_at: Origin
    # Is told of all that is put in, beforehand.
    spend: Callable[[list[Token]], None]


def read_definition(name: Token, rest: list[Token]) -> Macro:
    macro = Macro()
    if rest and rest[0].text == "(" and not rest[0].is_spaced:
        end = next((index for index, token in enumerate(rest) if token.text == ")"), 0) + 1
        _read_parameters(macro, name, rest[1:end])
        rest = rest[end:]
    numbers = {parameter: number for number, parameter in enumerate(macro.parameters or ())}
    macro.body = _read_parts(macro, numbers, iter(rest), None)
    if macro.body:
        macro.body[0].token.is_spaced = False
    parts = [inner for part in macro.body for inner in (part, *(part.optional or ()))]
    used = [part.parameter for part in parts if part.parameter is not None and part.is_expanded]
    if any(part.optional is not None for part in parts):
        used.append(len(numbers) - 1)
    macro.expanded = list(dict.fromkeys(used))
    macro.pastes = any(part.precedes_paste for part in parts)
    macro.size = sum(len(token.text) + 1 for token in rest)
    if macro.pastes or any(part.parameter is not None or part.optional is not None for part in parts):
        macro.steps += len(numbers) + len(parts) // 4
    else:
        macro.fixed = [part.token for part in parts]
    return macro


def _read_parameters(macro: Macro, name: Token, tokens: list[Token]) -> None:
    shape = "".join("n" if token.is_name else {",": ",", "...": ".", ")": ")"}.get(token.text, "?") for token in tokens)
    if not _SHAPE.fullmatch(shape):
        raise name.error("this macro's list of parameters is malformed")
    macro.parameters = [token.text for token in tokens if token.is_name]
    macro.is_variadic = "." in shape
    if macro.is_variadic and "n." not in shape:
        macro.parameters.append("__VA_ARGS__")
    if len(set(macro.parameters)) < len(macro.parameters):
        raise name.error("this macro has two parameters of one name")


def _read_parts(macro: Macro, numbers: dict[str, int], tokens: Iterator[Token], inside: Token | None) -> list[_Part]:
    """A whole body, or the rest of the `__VA_OPT__(` that `inside` is."""
    parts: list[_Part] = []
    paste, depth = None, 0
    for token in tokens:
        depth += (token.text == "(") - (token.text == ")")
        if inside and depth < 0:
            break
        if token.text in _PASTES:
            paste = token
            if not parts:
                break
            parts[-1].precedes_paste = True
            continue
        is_quoted = token.text in HASHES and macro.parameters is not None
        word = next(tokens, token) if is_quoted else token
        part = _Part(Token(word.text, token.is_spaced), numbers.get(word.text), None, is_quoted, paste is not None)
        if word.text == _OPTIONAL and macro.is_variadic:
            if inside or next(tokens, word).text != "(":
                raise word.error(f"{_OPTIONAL} needs parentheses, and cannot stand inside another")
            part.optional = _read_parts(macro, numbers, tokens, word)
        elif is_quoted and part.parameter is None:
            raise token.error("expected a parameter of the macro after '#'")
        parts.append(part)
        paste = None
    if paste:
        raise paste.error("'##' needs a token on each side")
    if inside and depth >= 0:
        raise inside.error(f"this {_OPTIONAL} is never closed")
    return parts


def substituted(macro: Macro, arguments: Arguments) -> list[Token]:
    tokens: list[Token] = []
    _fill(macro, macro.body, arguments, tokens, None)
    return _pasted(tokens, arguments) if macro.pastes else tokens


def _fill(macro: Macro, parts: list[_Part], arguments: Arguments, tokens: list[Token], start: int | None) -> None:
    """Adds the parts to `tokens`. `start` is where the `__VA_OPT__` that holds them began."""
    for part in parts:
        if part.parameter is None and part.optional is None:
            tokens.append(part.token)
            if part.precedes_paste:
                tokens.append(_PASTE)
            continue
        if part is not macro.body[0] and not part.follows_paste and len(tokens) != start:
            tokens.append(seams.opening(part.token))
        if part.parameter is None:
            _fill_optional(macro, part, arguments, tokens)
            continue
        given = arguments.expanded[part.parameter] if part.is_expanded else arguments.written[part.parameter]
        arguments.spend(given)
        if part.is_quoted:
            given = [_quoted(given)]
        elif len(tokens) == start and part.is_expanded:
            given = given[next((index for index, token in enumerate(given) if token.text), len(given)) :]
        elif part.follows_paste and not part.precedes_paste and tokens[-1:] == [_PASTE]:
            if tokens[-2].text == "," and macro.is_variadic and part.parameter == len(arguments.written) - 1:
                del tokens[-2 if arguments.omits_rest else -1 :]
            elif not given:
                tokens.pop()
        tokens += given
        if part.precedes_paste:
            tokens += [_PASTE] * bool(given)
        else:
            tokens.append(seams.CLOSING)


def _fill_optional(macro: Macro, part: _Part, arguments: Arguments, tokens: list[Token]) -> None:
    start = len(tokens)
    if part.optional and any(token.text for token in arguments.expanded[len(arguments.written) - 1]):
        # gcc drops the seams at its start only if something comes before it.
        _fill(macro, part.optional, arguments, tokens, start or None)
    if part.is_quoted:
        tokens[start:] = [_quoted(_pasted(tokens[start:], arguments))]
    if not part.precedes_paste:
        tokens += [seams.CLOSING] * (not part.is_quoted)
        return
    while len(tokens) > start and tokens[-1] is seams.CLOSING:
        tokens.pop()
    if tokens and tokens[-1].text and tokens[-1] is not _PASTE:
        tokens.append(_PASTE)


def _pasted(tokens: list[Token], arguments: Arguments) -> list[Token]:
    result: list[Token] = []
    rest, last = iter(tokens), None
    for token in rest:
        if token is not _PASTE:
            result.append(token)
            continue
        if len(result) > 1 and result[-2] is last:
            del result[-1]
        else:
            result.insert(-1, seams.opening(result[-1]))
        left, right = result.pop(), next(rest, seams.CLOSING)
        last = Token(left.text + right.text, left.is_spaced) if right.text else left
        arguments.spend([last])
        if right.text and not is_one_token(last.text):
            raise arguments.used_at.error(f"'##' cannot make one token of '{left.text}' and '{right.text}'")
        result += (last, seams.CLOSING)
    return result


def _quoted(tokens: list[Token]) -> Token:
    pieces = []
    for is_spaced, text in seams.with_spacing(tokens):
        is_literal = text[-1] in "'\"" and is_one_token(text)
        pieces.append(" " * is_spaced + (text.replace("\\", "\\\\").replace('"', '\\"') if is_literal else text))
    inner = "".join(pieces).lstrip()
    ends_in_escape = (len(inner) - len(inner.rstrip("\\"))) % 2
    return Token(f'"{inner[:-1] if ends_in_escape else inner}"')
