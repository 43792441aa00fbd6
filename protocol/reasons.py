"""The reason of an inconclusive result is a list of clauses. Those that start with `raise` or `use` are advice."""

_SEPARATOR = "; "
_ADVICE = ("raise ", "use ")

UNREBUILT = "a violation was seen, but its counterexample was not yet rebuilt"


def without_unrebuilt(reason: str) -> str:
    return reason.replace(f"{_SEPARATOR}{UNREBUILT}", "")


def with_unrebuilt(reason: str | None) -> str:
    if reason is None:
        return UNREBUILT
    return reason if UNREBUILT in reason else f"{reason}{_SEPARATOR}{UNREBUILT}"


def with_growth(reason: str, growth: str | None) -> str:
    """Where a component grows, no larger limit is likely to help, so what grows takes the place of the advice."""
    if growth is None:
        return reason
    return f"{without_advice(reason)}{_SEPARATOR}{growing(growth)}"


def growing(growth: str) -> str:
    return f"{growth}, so the model may be infinite: bound what grows"


def without_advice(reason: str) -> str:
    return _SEPARATOR.join(clause for clause in reason.split(_SEPARATOR) if not clause.startswith(_ADVICE))
