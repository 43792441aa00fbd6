"""Loads an mCRL2 specification."""

from worker_client.languages.algebra.model import load_with
from worker_client.languages.algebra.specification import Names, Signature, Specification
from worker_client.languages.mcrl2.data import DataChecker
from worker_client.languages.mcrl2.equations import add_equations, order_equations
from worker_client.languages.mcrl2.processes import ProcessChecker
from worker_client.languages.mcrl2.sorts import Declarations
from worker_client.languages.mcrl2.syntax import SpecificationParser
from worker_client.model import Model
from worker_client.text.source import ModelError, Source


def load(source: Source) -> Model:
    return load_with(read, source)


def read(source: Source) -> Specification:
    parsed = SpecificationParser(source)
    try:
        return _checked(source, parsed)
    except ModelError as error:
        raise parsed.with_notes(error) from None


def _checked(source: Source, parsed: SpecificationParser) -> Specification:
    declarations = Declarations(source, parsed.declared, Signature())
    data = DataChecker(declarations)
    notes = add_equations(data, parsed.equations)
    processes = ProcessChecker(data, parsed)
    order_equations(data)
    actions = [action for overloads in processes.actions.values() for action in overloads]
    sorts, functions = declarations.named_sorts, declarations.functions
    return Specification(
        source,
        declarations.signature,
        Names(sorts, functions, actions, declarations.structs, data.completed, data.completions),
        processes.initial,
        list(processes.actions),
        booleans=("false", "true"),
        communications=None,
        termination="Terminate",
        declared_actions=frozenset(actions),
        notes=(*parsed.notes(), *notes),
        definitions=processes.definitions,
    )
