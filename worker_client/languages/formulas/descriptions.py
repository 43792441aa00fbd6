"""Claims in words, for people."""

from worker_client.languages.algebra.data.terms import is_hole
from worker_client.languages.formulas.claims import Claim, Combination, Instance, Pending, Refutation
from worker_client.languages.formulas.data import FormulaData

_MOST_PARTS = 4


def described(claim: Claim, data: FormulaData) -> str:
    match claim:
        case Refutation(cause):
            return _with_values(cause, "some", data)
        case Pending(instance, unknowns):
            return _with_values(instance, "all" if unknowns and unknowns.is_conjunctive else "some", data)
        case Combination(is_conjunctive, ()):
            return "true" if is_conjunctive else "false"
    parts = [described(part, data) for part in claim.parts[:_MOST_PARTS]]
    shown = [f"({part})" for part in parts] + ["..."] * (len(claim.parts) > _MOST_PARTS)
    return (" && " if claim.is_conjunctive else " || ").join(shown)


def _with_values(instance: Instance, how_many: str, data: FormulaData) -> str:
    values = instance.named_values()
    known = [f"{variable.name} = {data.spelled(value)}" for variable, value in values.items() if not is_hole(value)]
    unknown = [variable.name for variable, value in values.items() if is_hole(value)]
    text = instance.formula.origin.text
    if known:
        text += f" with {', '.join(known)}"
    if unknown:
        text += f" for {how_many} {', '.join(unknown)}"
    return text
