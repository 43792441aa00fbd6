"""Adapts a language whose `load` gives a plain `Model`, as all did in release 0.2.0.

There every ability was a method of `Model`, with a default. Such a model may override any of those, and call the
others, so the defaults are put between its class and `Model`.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import TYPE_CHECKING, cast

from protocol.errors import InputError
from worker_client.abilities import parsed
from worker_client.abilities.built import Abstracting, Discovering, Narrating, Observing
from worker_client.model import Abstraction, Model, Objection

if TYPE_CHECKING:
    from protocol.standing import Round
    from worker_client.equations import Equations
    from worker_client.temporal import Formula, Property
    from worker_client.text.source import Source


class _Released(Narrating, Abstracting, Discovering, Observing):
    read_formula: "Callable[[Model, Source], Equations] | None" = None
    reduces_by_default = False

    def abstraction(self, components: Sequence[str], level: int) -> Abstraction | None:
        return None

    def watching(self, round: "Round") -> bytes:
        return self.initial_state()

    def objection(self, number: int) -> Objection:
        raise NotImplementedError

    def require(self, invariant: str) -> None:
        raise InputError(parsed.NO_INVARIANTS)

    def formula(self, source: "Source") -> "Equations":
        if self.read_formula is None:
            raise InputError(f"{source.name}: {parsed.NO_FORMULAS}")
        return self.read_formula(self, source)

    def own_properties(self) -> Sequence[str]:
        return ()

    def own_property(self, name: str) -> "Property":
        raise NotImplementedError

    def ltl_formula(self, text: str) -> "Formula":
        raise InputError(parsed.NO_LTL)

    def variant_for(self, property: str) -> Model | None:
        return None

    def preserve_runs(self, every_step: bool, fair: bool) -> None:
        return

    def reduce(self, action: str | None) -> bool:
        return False


@cache
def _with_defaults(kind: type[Model]) -> type[Model]:
    return kind if issubclass(kind, _Released) else type(kind.__name__, (kind, _Released), {})


class PlainModel(parsed.ReadingInvariants, parsed.ReadingFormulas, parsed.ReadingLtl, parsed.Reducing):
    """Makes its calls in the order that release 0.2.0 promised."""

    def __init__(self, model: Model, read_formula: "Callable[[Model, Source], Equations] | None" = None) -> None:
        object.__setattr__(model, "__class__", _with_defaults(type(model)))
        self._model = cast(_Released, model)
        if read_formula is not None:
            self._model.read_formula = read_formula
        self._separate: dict[Model, PlainModel] = {}
        self._knows_what_to_preserve = False

    @property
    def reduces_by_default(self) -> bool:  # type: ignore[override]
        return self._model.reduces_by_default

    def require(self, invariant: str) -> None:
        self._model.require(invariant)

    def formula(self, source: "Source") -> "Equations":
        return self._model.formula(source)

    def own_properties(self) -> Sequence[str]:
        return self._model.own_properties()

    def own_property(self, name: str) -> "Property":
        return self._model.own_property(name)

    def ltl_formula(self, text: str) -> "Formula":
        return self._model.ltl_formula(text)

    def separate_model(self, property: str) -> parsed.ParsedModel | None:
        model = self._model.variant_for(property)
        return None if model is None else self._separate.setdefault(model, PlainModel(model))

    def build(self, preserved: parsed.Preserved) -> Model:
        if preserved.runs and not self._knows_what_to_preserve:
            self._knows_what_to_preserve = True
            self._model.preserve_runs(every_step=preserved.every_step, fair=preserved.fair)
        return self._model

    def build_reduced(self, preserved: parsed.Preserved) -> Model | None:
        model = self.build(preserved)
        return model if self._model.reduce(preserved.action) else None
