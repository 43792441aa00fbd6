"""The name of a claim, which is the same in every process that has loaded the same model and formula."""

import json
import re
from typing import Any

from worker_client.languages.algebra.data.codec import decode, encode
from worker_client.languages.algebra.data.terms import Symbol, Term, Value
from worker_client.languages.formulas.meaning.claims import (
    ABSENT,
    Claim,
    Combination,
    Doubt,
    Instance,
    Pending,
    Range,
    Refutation,
    hole_of,
)
from worker_client.languages.formulas.reading.subformulas import Quantifier, Subformula

_WORD_WITHOUT_TAG = re.compile(rb"(^| ):")


def has_a_name(value: Value) -> bool:
    """A recursion that waits for holes is held by a symbol with no tag, which no other process could find."""
    return not _WORD_WITHOUT_TAG.search(encode(value))


def key_of(claim: Claim) -> str:
    return json.dumps(_written(claim), separators=(",", ":"))


def _written(claim: Claim) -> list[Any]:
    match claim:
        case Combination(is_conjunctive, parts, priority):
            return ["all" if is_conjunctive else "any", priority, *map(_written, parts)]
        case Refutation(cause):
            return ["false", _written_instance(cause)]
        case Doubt(reason):
            return ["doubt", reason]
        case Pending(instance, Range(is_conjunctive, guards, facts)):
            written_range = [is_conjunctive, list(map(_written_instance, guards)), encode(facts).decode()]
            return ["open", _written_instance(instance), *written_range]
    return ["closed", _written_instance(claim.instance)]


def _written_instance(instance: Instance) -> list[Any]:
    return [instance.formula.number, encode(instance.values).decode()]


class _HoleSymbol(Symbol):
    """Gives the codec a hole where it reads that hole's code."""

    def __init__(self, hole: Term) -> None:
        super().__init__("?", encode(hole).decode().removesuffix(":0"))
        self._hole = hole

    def build(self, *args: Value) -> Term:
        return self._hole


class KeyReader:
    def __init__(self, subformulas: list[Subformula], symbols: dict[str, Symbol]) -> None:
        self._subformulas = subformulas
        quantifiers = [formula for formula in subformulas if isinstance(formula, Quantifier)]
        holes = [_HoleSymbol(hole_of(variable)) for quantifier in quantifiers for variable in quantifier.variables]
        self._symbols = symbols | {symbol.tag: symbol for symbol in (ABSENT.symbol, *holes)}

    def claim_of(self, key: str) -> Claim:
        """Raises `ValueError`, `TypeError` or `LookupError` on a text that `key_of` did not make."""
        return self._claim(json.loads(key))

    def _claim(self, written: list[Any]) -> Claim:
        match written:
            case ["all" | "any" as kind, int(priority), *parts]:
                return Combination(kind == "all", tuple(map(self._claim, parts)), priority)
            case ["false", cause]:
                return Refutation(self._instance(*cause))
            case ["doubt", str(reason)]:
                return Doubt(reason)
            case ["closed", instance]:
                return Pending(self._instance(*instance), None)
            case ["open", instance, bool(is_conjunctive), guards, str(facts)]:
                read_guards = tuple([self._instance(*guard) for guard in guards])
                return Pending(self._instance(*instance), Range(is_conjunctive, read_guards, self._values(facts)))
        raise ValueError(written)

    def _instance(self, number: int, code: str) -> Instance:
        instance = Instance(self._subformulas[number], self._values(code))
        if len(instance.values) != len(instance.formula.free):
            raise ValueError(code)
        return instance

    def _values(self, code: str) -> tuple[Value, ...]:
        return tuple(decode(str(code).encode(), self._symbols))
