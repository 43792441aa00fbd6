"""Loads a µCRL specification."""

from worker_client.languages.algebra.model import load_with
from worker_client.languages.algebra.specification import Specification
from worker_client.languages.mucrl.data import DataChecker
from worker_client.languages.mucrl.processes import ProcessChecker
from worker_client.languages.mucrl.syntax import SpecificationParser
from worker_client.languages.source import Source
from worker_client.model import Model


def load(source: Source) -> Model:
    return load_with(read, source)


def read(source: Source) -> Specification:
    parsed = SpecificationParser(source)
    data = DataChecker(parsed)
    processes = ProcessChecker(data, parsed)
    return Specification(
        source,
        data.signature,
        processes.initial,
        list(processes.actions),
        booleans=("F", "T"),
        communications=processes.communications,
        termination=None,
    )
