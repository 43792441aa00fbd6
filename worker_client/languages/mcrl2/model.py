"""Loads an mCRL2 specification."""

from worker_client.languages.algebra.model import load_with
from worker_client.languages.algebra.specification import Specification
from worker_client.languages.mcrl2.data import DataChecker
from worker_client.languages.mcrl2.equations import add_equations, order_equations
from worker_client.languages.mcrl2.processes import ProcessChecker
from worker_client.languages.mcrl2.sorts import Declarations
from worker_client.languages.mcrl2.syntax import SpecificationParser
from worker_client.languages.source import Source
from worker_client.model import Model


def load(source: Source) -> Model:
    return load_with(read, source)


def read(source: Source) -> Specification:
    parsed = SpecificationParser(source)
    declarations = Declarations(source, parsed.declared)
    data = DataChecker(declarations)
    add_equations(data, parsed.equations)
    processes = ProcessChecker(data, parsed)
    order_equations(data)
    return Specification(
        source,
        declarations.signature,
        processes.initial,
        list(processes.actions),
        booleans=("false", "true"),
        communications=None,
        termination="Terminate",
    )
