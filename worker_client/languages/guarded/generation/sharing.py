"""Lets processes whose C differs only in its numbers share one copy of it, which reads those from a table.

Shared code is a little slower, and much quicker to compile where a model has many instances of a long process.
"""

import re
from collections.abc import Iterator, Sequence

# Where the code of process N has `onwardN`, it is written with this in place of N.
OWN = "_own"
# Sharing has to spare the compiler at least so many characters.
_LEAST_SAVING = 12_000

# A number that is no part of a name, and no label of a `case`.
_NUMBER = re.compile(r"(?<![\w])(?<!case )(\d+(?:ull|u)?)\b")
_HEADING = re.compile(rf"\b(process|onward){OWN}\(")


def shared(functions: Sequence[str], parameters: str, arguments: str, never: bool) -> Iterator[str]:
    """From the text of each process's functions, the definitions of `process0`, `process1` and so on."""
    groups: dict[tuple[str, ...], dict[int, list[str]]] = {}
    for number, text in enumerate(functions):
        pieces = _NUMBER.split(text)
        suffixes = (literal.lstrip("0123456789") for literal in pieces[1::2])
        groups.setdefault((*pieces[::2], *suffixes), {})[number] = pieces
    for members in groups.values():
        first = min(members)
        if never or (len(members) - 1) * len(functions[first]) < _LEAST_SAVING:
            yield from (functions[number].replace(OWN, str(number)) for number in members)
        else:
            yield from _one_copy(members, parameters, arguments)


def _one_copy(members: dict[int, list[str]], parameters: str, arguments: str) -> Iterator[str]:
    name = min(members)
    pieces = list(members[name])
    # Each column has a number for every member.
    columns: dict[tuple[str, ...], int] = {}
    for at in range(1, len(pieces), 2):
        column = tuple(own[at] for own in members.values())
        if len(set(column)) > 1:
            kind = "uint64_t" if pieces[at].endswith("ull") else "uint32_t" if pieces[at].endswith("u") else "int32_t"
            pieces[at] = f"(({kind})k[{columns.setdefault(column, len(columns))}])"

    def with_table(heading: re.Match[str]) -> str:
        is_call = heading.string.startswith("t, ", heading.end())
        return f"shared_{heading[1]}{name}({'k' if is_call else 'const uint64_t *restrict k'}, "

    yield _HEADING.sub(with_table, "".join(pieces)).replace(
        "static inline", "static __attribute__((noinline, noclone))"
    )
    for row, number in enumerate(members):
        yield f"static const uint64_t numbers{number}[] = {{{', '.join(column[row] for column in columns) or 0}}};"
        call = f"shared_process{name}(numbers{number}, {arguments})"
        yield f"INLINE size_t process{number}({parameters}) {{ return {call}; }}"
