"""The canonical bytes of a value: the same in every process that has loaded the same text.

The form is postfix, in words: a number, `_` for no value, or `head:count`, which takes `count` values.
"""

from worker_client.languages.algebra.ceilings import MAX_VALUE_BYTES
from worker_client.languages.algebra.data.arithmetic import fraction
from worker_client.languages.algebra.data.terms import EvaluationError, Symbol, Term, Value


def encode(value: Value) -> bytes:
    kind = type(value)
    if kind is Term:
        code: bytes | None = value.code
        if code is None:
            words = [(arg.code if type(arg) is Term else None) or encode(arg) for arg in value.args]
            words.append(f"{value.symbol.tag}:{len(words)}".encode())
            code = value.code = b" ".join(words)
            if len(code) > MAX_VALUE_BYTES:
                raise EvaluationError(f"a value grows beyond the limit of {MAX_VALUE_BYTES >> 20} MiB")
        return code
    if kind is int:
        return b"%x" % value
    if kind is tuple or kind is frozenset:
        words = [(item.code if type(item) is Term else None) or encode(item) for item in value]
        if kind is frozenset:
            words.sort()
        words.append((b"[:%d" if kind is tuple else b"{:%d") % len(words))
        return b" ".join(words)
    if value is None:
        return b"_"
    return b"%x" % value.numerator if value.denominator == 1 else b"%x/%x" % (value.numerator, value.denominator)


def decode(code: bytes, symbols: dict[str, Symbol]) -> Value:
    """Raises `ValueError` on bytes that `encode` did not make."""
    stack: list[Value] = []
    for word in code.decode().split(" "):
        head, colon, count = word.rpartition(":")
        if colon:
            start = len(stack) - int(count)
            if not 0 <= start <= len(stack) or not (head in symbols or head in ("[", "{")):
                raise ValueError(word)
            args = tuple(stack[start:])
            stack[start:] = [args if head == "[" else frozenset(args) if head == "{" else symbols[head].build(*args)]
        elif "/" in word:
            stack.append(fraction(*[int(part, 16) for part in word.split("/", 1)]))
        else:
            stack.append(None if word == "_" else int(word, 16))
    (value,) = stack
    return value
