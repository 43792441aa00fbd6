"""`hive remove`: delete ended runs, with their results, from a Hive."""

import json

from hive_service.runs.endpoints import hive_endpoint
from hive_service.runs.remote.connection import Remote
from hive_service.settings.output import Printing
from hive_service.settings.remote import RemoveSettings
from protocol.requests import Remove, Removed

EXAMPLE = "hive remove --older-than 30d --hive head:7433 --token-file token"


class Arguments(RemoveSettings, Printing):
    pass


def run(arguments: Arguments) -> int:
    with Remote(hive_endpoint(arguments)) as remote:
        removed = remote.ask(Remove(runs=list(arguments.run_ids), older_than=arguments.older_than), Removed).runs
    print(json.dumps({"removed": removed}) if arguments.json else f"removed: {', '.join(removed) or 'nothing'}")
    return 0
