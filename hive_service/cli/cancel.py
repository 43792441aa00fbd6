"""`hive cancel`: stop a run on a Hive. Its result is then inconclusive."""

from hive_service.cli.terminal import print_status
from hive_service.runs.endpoints import hive_endpoint
from hive_service.runs.remote.connection import Remote
from hive_service.settings.output import Printing
from hive_service.settings.remote import RemoteRun
from protocol.requests import Cancel, RunReply

EXAMPLE = "hive cancel 5f0c2a91 --hive head:7433 --token-file token"


class Arguments(RemoteRun, Printing):
    pass


def run(arguments: Arguments) -> int:
    with Remote(hive_endpoint(arguments)) as remote:
        print_status(remote.ask(Cancel(run=arguments.run_id), RunReply).status, arguments.json)
    return 0
