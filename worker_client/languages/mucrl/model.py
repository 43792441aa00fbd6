"""Loads a µCRL specification."""

from worker_client.languages.algebra.model import load_with
from worker_client.languages.algebra.specification import Action, Names, Specification
from worker_client.languages.mucrl.data import DataChecker
from worker_client.languages.mucrl.processes import ProcessChecker
from worker_client.languages.mucrl.syntax import SpecificationParser
from worker_client.model import Model
from worker_client.text.source import Source


def load(source: Source) -> Model:
    return load_with(read, source)


def read(source: Source) -> Specification:
    parsed = SpecificationParser(source)
    data = DataChecker(parsed)
    processes = ProcessChecker(data, parsed)
    functions = {name: list(overloads.values()) for name, overloads in data.functions.items()}
    actions = [Action(name, domain) for name, domains in processes.actions.items() for domain in domains]
    return Specification(
        source,
        data.signature,
        Names(data.sorts, functions, actions, structs={}, completed=set(), completions={}),
        processes.initial,
        list(processes.actions),
        booleans=("F", "T"),
        communications=processes.communications,
        termination=None,
        definitions=processes.definitions,
    )
