"""`hive simulate`: random runs of a model, or one that the user steers."""

from functools import partial

from hive_service.cli.terminal.simulation import print_simulation
from hive_service.runs.simulate import simulate
from hive_service.settings.models import SimulateSettings
from hive_service.settings.output import Printing
from hive_service.streams import say_json

EXAMPLE = "hive simulate docs/examples/bank-locks.dve --steps 20"


class Arguments(SimulateSettings, Printing):
    pass


def run(arguments: Arguments) -> int:
    return simulate(
        arguments, say_json if arguments.json else partial(print_simulation, with_steps=not arguments.interactive)
    )
