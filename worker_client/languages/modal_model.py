"""What the models of all languages with modal formulas share."""

from worker_client.equations import Equations
from worker_client.model import Model
from worker_client.text.source import Source


class ModalModel(Model):
    """A formula's data is part of what a search stores, so it may be what grows."""

    _formulas: tuple[Equations, ...] = ()

    def formula(self, source: Source) -> Equations:
        self._formulas = (*self._formulas, super().formula(source))
        return self._formulas[-1]

    def growth(self) -> str | None:
        return next(filter(None, (formula.growth() for formula in self._formulas)), None)
