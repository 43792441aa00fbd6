"""`hive submit`: prepare a run here, and queue it on a Hive."""

import json

from hive_service.cli.terminal import printer
from hive_service.runs.submit import submit
from hive_service.settings.models import SubmitSettings
from hive_service.settings.output import Printing

EXAMPLE = "hive submit docs/examples/drm.mcrl2 --hive head:7433 --token-file token --wait"


class Arguments(SubmitSettings, Printing):
    pass


def run(arguments: Arguments) -> int:
    def print_id(run_id: str) -> None:
        if not arguments.wait:
            print(json.dumps({"run": run_id}) if arguments.json else run_id)

    return submit(arguments, printer(arguments.json, arguments.short), print_id)
