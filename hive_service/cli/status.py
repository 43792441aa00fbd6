"""`hive status`: show a Hive's runs and workers, or one run."""

from hive_service.cli.terminal import print_status
from hive_service.runs.endpoints import hive_endpoint
from hive_service.runs.remote.connection import Remote
from hive_service.settings.output import Printing
from hive_service.settings.remote import StatusSettings
from protocol.requests import HiveReply, Inquire, RunReply, Survey

EXAMPLE = "hive status --hive head:7433 --token-file token"


class Arguments(StatusSettings, Printing):
    pass


def run(arguments: Arguments) -> int:
    with Remote(hive_endpoint(arguments)) as remote:
        if arguments.run_id is None:
            print_status(remote.ask(Survey(), HiveReply).status, arguments.json)
        else:
            print_status(remote.ask(Inquire(run=arguments.run_id), RunReply).status, arguments.json)
    return 0
