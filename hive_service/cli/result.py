"""`hive result`: print the result of a run on a Hive."""

from hive_service.cli.terminal import printer
from hive_service.runs.fetch import fetch_result
from hive_service.settings.output import Printing
from hive_service.settings.remote import FetchSettings

EXAMPLE = "hive result 5f0c2a91 --hive head:7433 --token-file token --wait"


class Arguments(FetchSettings, Printing):
    pass


def run(arguments: Arguments) -> int:
    return fetch_result(arguments, printer(arguments.json, arguments.short))
