"""Loads a formula about a model."""

from worker_client.equations import Equations
from worker_client.languages.algebra.ceilings import deep_recursion
from worker_client.languages.algebra.data.terms import TRUE
from worker_client.languages.algebra.model import AlgebraModel
from worker_client.languages.algebra.network.system import System
from worker_client.languages.algebra.specification import Action, Constant
from worker_client.languages.formulas.checking import FormulaChecker
from worker_client.languages.formulas.instantiation.instances import Instances
from worker_client.languages.formulas.reading.actions import Test
from worker_client.languages.formulas.reading.subformulas import Modality
from worker_client.languages.formulas.reading.syntax import FormulaParser
from worker_client.languages.formulas.values.data import FormulaData
from worker_client.languages.formulas.values.declared_actions import DeclaredActions
from worker_client.languages.formulas.values.text_actions import TextActions
from worker_client.languages.mcrl2.model import read
from worker_client.model import Model
from worker_client.text.source import ModelError, Source

# Labels that are only text come with no data of their own.
_NO_DATA = Source("no data", "init delta;")

_EACH_FIRST_STATE = (
    "a distribution chooses the initial state, so the formula has to hold in each state that it can draw"
)


def load_formula(model: Model, source: Source) -> Equations:
    has_declarations = isinstance(model, AlgebraModel)
    system = model.system if isinstance(model, AlgebraModel) else System(read(_NO_DATA))
    names = system.specification.names
    parsed = FormulaParser(source, [*names.sorts, *names.functions, *system.specification.action_names])
    try:
        with deep_recursion():
            return _checked(parsed, system, has_declarations)
    except RecursionError:
        raise source.error(0, "the formula is nested more deeply than the limit allows") from None
    except ModelError as error:
        raise parsed.with_notes(error) from None


def _checked(parsed: FormulaParser, system: System, has_declarations: bool) -> Equations:
    formula = parsed.whole_formula()
    data = FormulaData(parsed, system.specification, system.rewriter)
    actions = [
        Action(node.text, data.declarations.sorts(node.parts[0]) if node.parts else ())
        for node in parsed.declared["act"]
    ]
    vocabulary = DeclaredActions(system, data, actions) if has_declarations else TextActions(data, actions, formula)
    root = FormulaChecker(parsed, data, vocabulary).check(formula)
    notes = [*parsed.notes(), *data.notes]
    if system.first_draw is not None:
        root = Modality(root.origin, True, Test(Constant(TRUE)), root)
        notes.append(_EACH_FIRST_STATE)
    return Instances(root, data, vocabulary, notes)
