"""What `printf` and `printm` print."""

import re
from collections.abc import Callable

from worker_client.languages.promela.front_end.syntax import Expression, Number, Print, Reference

_PIECE = re.compile(r"\\(?P<escape>.)|%(?P<flags>[-+ 0#]*\d{0,3})l?(?P<conversion>[cdeiouxX%])")
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}


def renderer(statement: Print, mtypes: dict[str, list[str]]) -> Callable[[list[int]], str]:
    def render(values: list[int]) -> str:
        arguments = zip(statement.values, values, strict=True)

        def replace(piece: re.Match[str]) -> str:
            if piece["escape"]:
                return _ESCAPES.get(piece["escape"], piece["escape"])
            if piece["conversion"] == "%":
                return "%"
            expression, value = next(arguments, (None, 0))
            if expression is None:
                return piece[0]
            if piece["conversion"] == "e":
                return _mtype_name(expression, value, mtypes)
            return _formatted(piece["flags"], piece["conversion"], value)

        return _PIECE.sub(replace, statement.format)

    return render


def _formatted(flags: str, conversion: str, value: int) -> str:
    if conversion == "c":
        value &= 0xFF
    elif conversion not in "di":
        value &= 0xFFFFFFFF
    return f"%{flags}{conversion}" % value


def _mtype_name(expression: Expression, value: int, mtypes: dict[str, list[str]]) -> str:
    if isinstance(expression, Number) and expression.name:
        return expression.name
    names = mtypes.get(expression.variable.type.subtype if isinstance(expression, Reference) else "", [])
    return names[value - 1] if 1 <= value <= len(names) else str(value)
