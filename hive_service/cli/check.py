"""`hive check`: the whole of a run on this machine."""

from hive_service.cli.terminal import printer
from hive_service.runs.check import check
from hive_service.settings.models import CheckSettings
from hive_service.settings.output import Printing

EXAMPLE = "hive check docs/examples/drm.mcrl2 --workers 4"


class Arguments(CheckSettings, Printing):
    pass


def run(arguments: Arguments) -> int:
    return check(arguments, printer(arguments.json, arguments.short))
