"""What the models of all languages with modal formulas share."""

from worker_client.abilities.built import Discovering
from worker_client.abilities.parsed import Preserved, ReadingFormulas
from worker_client.equations import Equations
from worker_client.model import Model
from worker_client.text.source import Source


class ModalModel(Discovering, ReadingFormulas):
    """A formula changes no state, so the parsed model is the built one. A formula's data may be what grows."""

    _formulas: tuple[Equations, ...] = ()

    def formula(self, source: Source) -> Equations:
        self._formulas = (*self._formulas, self.read_formula(self, source))
        return self._formulas[-1]

    def build(self, preserved: Preserved) -> Model:
        return self

    def growth(self) -> str | None:
        return next(filter(None, (formula.growth() for formula in self._formulas)), None)
