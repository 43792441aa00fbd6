"""`hive explore`: a plain breadth-first search in one process."""

from hive_service.cli.terminal import printer
from hive_service.runs.explore import explore
from hive_service.settings.models import ExploreSettings
from hive_service.settings.output import Printing

EXAMPLE = "hive explore docs/examples/peterson.dve -o peterson.aut"


class Arguments(ExploreSettings, Printing):
    pass


def run(arguments: Arguments) -> int:
    return explore(arguments, printer(arguments.json, arguments.short))
