"""`hive replay`: check a saved counterexample on the model, and show it."""

from hive_service.cli.terminal import printer
from hive_service.runs.replay import replay_result
from hive_service.settings.models import ReplaySettings
from hive_service.settings.output import Printing

EXAMPLE = "hive check --json model.dve > result.json; hive replay model.dve result.json"


class Arguments(ReplaySettings, Printing):
    pass


def run(arguments: Arguments) -> int:
    return replay_result(arguments, printer(arguments.json, arguments.short))
