"""`hive replay`: checks a saved counterexample on the model, and shows it."""

import argparse

from pydantic import ValidationError

from hive_service.cli import options, terminal
from hive_service.runs.models import engine_of
from protocol.errors import InputError
from protocol.results import Result
from worker_client.languages.source import read_source
from worker_client.searches.counterexample import replay

EXAMPLE = "hive check --json model.dve > result.json; hive replay model.dve result.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_model(parser)
    parser.add_argument("result", metavar="RESULT.json", help="what check, explore or result printed with --json")
    terminal.add_output(parser)


def run(arguments: argparse.Namespace) -> int:
    try:
        result = Result.model_validate_json(read_source(arguments.result).text)
    except ValidationError as error:
        problem = error.errors()[0]
        place = "".join(f"{key}: " for key in problem["loc"])
        raise InputError(f"{arguments.result} is not a result of Hive ({place}{problem['msg']})") from None
    if result.violation is None:
        raise InputError(f"{arguments.result} has no counterexample: its verdict is {result.verdict}")
    replay(engine_of(arguments, result.properties.invariant), result.properties, result.violation)
    return terminal.report(result, arguments)
