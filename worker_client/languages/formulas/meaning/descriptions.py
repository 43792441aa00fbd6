"""Claims in words, for people."""

from collections.abc import Iterator

from worker_client.languages.algebra.data.terms import is_hole
from worker_client.languages.formulas.meaning.claims import Claim, Combination, Doubt, Pending
from worker_client.languages.formulas.values.data import FormulaData

_MOST_PARTS = 4


def described(claim: Claim, data: FormulaData) -> str:
    """The values stand once, at the end, unless the parts of the claim differ in them."""
    values = list(dict.fromkeys(_values(claim, data)))
    if isinstance(claim, Combination) and len({name for name, _ in values}) < len(values):
        return _joined(claim, [f"({described(part, data)})" for part in claim.parts[:_MOST_PARTS]])
    return _text(claim) + (f" with {', '.join([words for _, words in values])}" if values else "")


def _text(claim: Claim) -> str:
    if isinstance(claim, Doubt):
        return "..."
    if not isinstance(claim, Combination):
        return claim.instance.formula.origin.text
    if not claim.parts:
        return "true" if claim.is_conjunctive else "false"
    return _joined(claim, [_operand(part) for part in claim.parts[:_MOST_PARTS]])


def _operand(claim: Claim) -> str:
    text = _text(claim)
    return text if text.startswith(("[", "<", "!")) and not isinstance(claim, Combination) else f"({text})"


def _joined(claim: Combination, shown: list[str]) -> str:
    return (" && " if claim.is_conjunctive else " || ").join(shown + ["..."] * (len(claim.parts) > len(shown)))


def _values(claim: Claim, data: FormulaData) -> Iterator[tuple[str, str]]:
    """The name of each variable in the parts that are shown, and its value in words."""
    if isinstance(claim, Combination):
        for part in claim.parts[:_MOST_PARTS]:
            yield from _values(part, data)
        return
    if isinstance(claim, Doubt):
        return
    is_for_all = isinstance(claim, Pending) and claim.range is not None and claim.range.is_conjunctive
    for variable, value in claim.instance.named_values().items():
        if is_hole(value):
            yield variable.name, f"{'every' if is_for_all else 'some'} {variable.name}"
        else:
            yield variable.name, f"{variable.name} = {data.spelled(value)}"
